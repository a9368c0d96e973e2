package remote

import "slices"

const (
	maxSequences = 16
	// maxStride is how far a sequence may always skip. The cells of a parity stripe lie closer together than this.
	maxStride = 1 << 20
	// growth is how many times its own length is fetched ahead of a sequence.
	growth = 4
)

// readAhead decides how far to fetch beyond what is being read.
type readAhead struct {
	maxLead   int64       // the most that is fetched ahead; it does not change once reading has begun
	sequences []*sequence // the one used last comes last
}

// A sequence is some reads that move forward through the file. They may skip bytes, and come somewhat out of order, as
// those of several workers do.
type sequence struct {
	start   int64
	reached int64 // the end of the farthest read
	fetched int64 // the end of what has been asked for
	end     int64 // where it was announced to stop, or 0 if the sequence is a guess
}

// lead returns how much should be on its way beyond the farthest read, given a read that starts at from.
func (r *readAhead) lead(s *sequence, from int64) int64 {
	if s.end > 0 {
		return r.maxLead
	}
	return growth * min(from-s.start, r.maxLead/growth)
}

// announce notes a range that will be read, and returns where to stop fetching for now.
func (r *readAhead) announce(from, to int64) int64 {
	if to-from <= r.maxLead {
		return to
	}
	// The first read will ask for the other half.
	s := &sequence{start: from, reached: from, fetched: from + r.maxLead/2, end: to}
	r.add(s)
	return s.fetched
}

// follow notes a read, and returns where to stop fetching, and whether all up to there was announced. It makes no guess from
// a read that was itself announced.
func (r *readAhead) follow(from, to int64, announced bool) (until int64, certain bool) {
	s := r.take(from, announced)
	switch {
	case s == nil && announced:
		return to, true
	case s == nil:
		r.add(&sequence{start: from, reached: to, fetched: to})
		return to, false
	}
	until, s.reached = to, max(s.reached, to)
	// Waiting until half of the lead is used up keeps the requests large.
	if lead := r.lead(s, from); lead >= 2*minFetch && s.fetched-s.reached <= lead/2 {
		s.fetched = s.reached + lead
		if s.end > 0 {
			s.fetched = min(s.fetched, s.end)
		}
		until = max(to, s.fetched)
	}
	if s.fetched != s.end {
		r.add(s)
	}
	return until, s.end > 0
}

// take removes and returns the sequence that a read at from continues, or nil. An announced sequence goes before a guess, and an
// earlier start before a later one.
func (r *readAhead) take(from int64, onlyAnnounced bool) (best *sequence) {
	for _, s := range r.sequences {
		near := from >= max(s.start, s.reached-r.maxLead) && from <= s.reached+max(maxStride, r.lead(s, s.reached))
		switch {
		case !near:
		case s.end > from:
			if best == nil || best.end == 0 || s.start < best.start {
				best = s
			}
		case s.end == 0 && !onlyAnnounced && (best == nil || best.end == 0 && s.start < best.start):
			best = s
		}
	}
	r.sequences = slices.DeleteFunc(r.sequences, func(s *sequence) bool { return s == best })
	return best
}

func (r *readAhead) add(s *sequence) {
	if len(r.sequences) == maxSequences {
		r.sequences = slices.Delete(r.sequences, 0, 1)
	}
	r.sequences = append(r.sequences, s)
}
