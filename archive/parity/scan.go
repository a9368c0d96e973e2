package parity

import (
	"container/heap"
	"context"
	"errors"
	"io"
	"math"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/resync"
	"github.com/harc-format/harc/archive/internal/stripe"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

const (
	// scanStep is how much further back a finder looks when it knows of no group.
	scanStep = 8 << 20
	// maxKnownGroups bounds the groups whose parity has been seen but not yet used.
	// An archive needs about three.
	maxKnownGroups = 1 << 18
	// tailSize is how much of the end of a source is searched for the last group's parity.
	tailSize = 1 << 20
)

// layoutOf returns the layout that r implies, if it is a usable parity record.
func layoutOf(r *records.Record) (stripe.Layout, bool) {
	p, ok := parseParity(r.Record, r.Head)
	if !ok {
		return stripe.Layout{}, false
	}
	return stripe.LayoutOf(p, r.Offset)
}

// hasOriginalSize reports whether a parity record near the end of src says that the archive ends exactly where src does.
func hasOriginalSize(src *source.Source) (fits bool, err error) {
	err = records.Scan(src, max(0, src.Size()-tailSize), src.Size(), func(r *records.Record) bool {
		l, ok := layoutOf(r)
		fits = ok && l.Last && l.RecordsEnd()+format.TrailerSize == src.Size()
		return !fits
	})
	return fits, err
}

// A surveyResult is what a walk over a damaged archive shows.
type surveyResult struct {
	parity bool  // whether there is a parity record
	end    int64 // the offset at which the archive ended, or else at which it ends now
	moves  moves
}

// survey follows the records up to the archive's end. It ignores any after that, which may be the rest of an older and longer
// archive that was overwritten.
func survey(src *source.Source) (found surveyResult, err error) {
	const unknown = math.MaxInt64
	found.end = unknown
	var bodies []byte
	for walker := resync.NewWalker(src, resync.Options{}); ; bodies = bodies[:0] {
		r, err := walker.Next(&bodies)
		if err != nil && !errors.Is(err, io.EOF) {
			return found, err
		}
		// Parity can make up for little more than as many bytes as are left, so a greater loss ends the survey.
		if err != nil || r.Offset >= found.end || r.Offset-r.Position > 2*src.Size()+format.MaxCellSize {
			break
		}
		found.parity = found.parity || r.Kind == format.KindParity
		if r.Offset == format.HeaderSize {
			found.moves.set(0, r.Offset-r.Position) // the header has moved with it
		} else {
			found.moves.set(r.Offset, r.Offset-r.Position)
		}
		if l, ok := layoutOf(&r); ok && l.Last {
			found.end = min(found.end, l.RecordsEnd()+format.TrailerSize)
		} else if r.Kind == format.KindTrailer {
			found.end = min(found.end, r.Offset+format.TrailerSize)
		}
	}
	if found.end == unknown {
		found.end = src.Size() + found.moves.shiftAt(unknown)
	}
	return found, nil
}

// A finder yields an archive's groups from the last to the first. It scans backwards for parity records. Those of a group
// stand after it, so once the scan has reached a group's end, no later group can be unknown.
type finder struct {
	ctx     context.Context
	view    *overlay
	scanned int64 // the records from here on have been seen
	limit   int64 // the start of the group yielded last
	known   latestFirst
}

// previous returns the latest group that ends before the one that it returned last.
func (f *finder) previous() (stripe.Layout, bool, error) {
	for {
		if err := f.dropUnusable(); err != nil {
			return stripe.Layout{}, false, err
		}
		if len(f.known) > 0 && f.known[0].End() >= f.scanned {
			f.limit = f.known[0].Start
			return f.known[0].Layout, true, nil
		}
		if f.scanned == 0 || f.limit == 0 {
			return stripe.Layout{}, false, nil
		}
		from := max(0, f.scanned-scanStep)
		if err := f.learn(from, f.scanned); err != nil {
			return stripe.Layout{}, false, err
		}
		f.scanned = from
	}
}

// dropUnusable forgets the latest groups as long as they reach past the limit, or mending has removed the record that
// described them. Such a record was left from an older version of the archive.
func (f *finder) dropUnusable() error {
	for len(f.known) > 0 {
		latest, usable := f.known[0], false
		if f.isBeforeLimit(latest.Layout) {
			err := f.scan(latest.record, latest.record+1, func(s sighting) bool {
				usable = s == latest
				return false
			})
			if err != nil || usable {
				return err
			}
		}
		heap.Pop(&f.known)
	}
	return nil
}

// isBeforeLimit reports whether all that mending l may change lies before the limit,
// and its records lie in the archive.
func (f *finder) isBeforeLimit(l stripe.Layout) bool {
	if l.Last {
		return l.RecordsEnd()+format.TrailerSize == f.view.size && f.limit == f.view.size
	}
	return l.End() <= f.limit && l.RecordsEnd() <= f.view.size
}

// A sighting is a group, and the offset of a parity record that describes it.
type sighting struct {
	stripe.Layout
	record int64
}

// scan calls visit, until it returns false, for each parity record that starts between two offsets.
func (f *finder) scan(from, to int64, visit func(sighting) bool) error {
	return records.Scan(source.NewAt(f.ctx, f.view, f.view.size), from, to, func(r *records.Record) bool {
		l, ok := layoutOf(r)
		return !ok || visit(sighting{l, r.Offset})
	})
}

// learn notes the groups that have a parity record between two offsets.
func (f *finder) learn(from, to int64) error {
	var latest stripe.Layout
	return f.scan(from, to, func(s sighting) bool {
		if s.Layout != latest && f.isBeforeLimit(s.Layout) {
			latest = s.Layout
			heap.Push(&f.known, s)
		}
		return len(f.known) < maxKnownGroups
	})
}

// latestFirst is a heap of groups.
type latestFirst []sighting

func (h *latestFirst) Len() int           { return len(*h) }
func (h *latestFirst) Less(i, j int) bool { return (*h)[i].End() > (*h)[j].End() }
func (h *latestFirst) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *latestFirst) Push(l any)         { *h = append(*h, l.(sighting)) }

func (h *latestFirst) Pop() any {
	l := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return l
}
