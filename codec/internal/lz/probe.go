package lz

import "math/bits"

// The finder of levels 1 to 3 probes hash tables at two positions a step. Its speed is set by one chain of loads, from
// the hash to the table to the match to the next position, so it does what else it can while waiting for those:
//
//   - A table entry is eight more bits of the hash above a position. Subtracting the old entry from the new one gives the
//     distance if those bits agree, and 2^24 or more if not, so a false candidate costs no look at the window.
//   - The candidates at both positions are measured and the better is taken, which is lazy matching by one byte.
//   - A match is extended backwards, and replaces the previous one if it then covers nearly all of that.

// probeShape is what sets the three levels apart. The kernel generators have the same table, in asmgen/probe.
type probeShape struct {
	shortBytes, shortBits uint // bytes hashed for the short table, and log2 of its size
	longBits              uint // log2 of the size of the table of 8-byte hashes; 0 without one
	lazy                  bool // whether to measure both positions
}

var probeShapes = [...]probeShape{
	1: {shortBytes: 7, shortBits: 14},
	2: {shortBytes: 6, shortBits: 16, lazy: true},
	3: {shortBytes: 5, shortBits: 15, longBits: 17, lazy: true},
}

const (
	probeMinMatch = 4
	probeWidth    = 32 // bytes compared at once, forwards or backwards
	probeSkipLog  = 7  // the step grows by one for each 2^7 bytes without a match
	probeSlack    = 2  // bytes of the previous match that a replacement may leave as literals
	probeBias     = 3  // what the literal costs that a match at the second position leaves, in quarter bytes
)

// probeJob is the parse of one block. The kernels know its layout.
type probeJob struct {
	window              []byte
	table               []uint32 // the short table, and at its full size from the start, the long one
	shortMask, longMask uint64
	sequences           []sequence
	anchor              int // the block's start
	at, limit           int // probes start at at, which is at least initialSecond, and stop before limit
	end                 int
	count               int // sequences found
}

type probeFinder struct {
	level int
	job   probeJob
}

func (f *probeFinder) reset(window []byte) {
	shape, j := &probeShapes[f.level], &f.job
	j.window = window
	j.shortMask, j.longMask = 1<<tableBits(window, shape.shortBits)-1, 1<<tableBits(window, shape.longBits)-1
	j.table = sized(j.table, 1<<shape.shortBits+int(j.longMask)+1)
	clear(j.table[:j.shortMask+1])
	clear(j.table[1<<shape.shortBits:])
}

func (f *probeFinder) parse(dst []sequence, start, end int) []sequence {
	f.startBlock(dst, start, end)
	probeBulk(&f.job, f.level)
	return dst[:f.job.count]
}

// startBlock sets the job to find the sequences of window[start:end], and to write them to dst.
func (f *probeFinder) startBlock(dst []sequence, start, end int) {
	j := &f.job
	j.sequences, j.anchor, j.end = dst[:cap(dst)], start, end
	j.at, j.limit = max(start, initialSecond), min(end-probeMinMatch, len(j.window)-readMargin)
}

// probeTable is one hash table of a probeJob.
type probeTable struct {
	slots []uint32
	mask  uint64
	shift uint // of the hash, down to the eight bits that stand below the index
}

// swap enters the position at, whose bytes have the hash h. It returns the distance to the slot's previous position,
// which is MaxWindowSize or more if that had other bytes.
func (t *probeTable) swap(h uint64, at int) uint32 {
	h >>= t.shift & 63
	slot, entry := &t.slots[h>>8&t.mask], uint32(h)<<positionBits|uint32(at)
	distance := entry - *slot
	*slot = entry
	return distance
}

// probePortable is the twin of the kernels behind probeBulk.
func probePortable(j *probeJob, shape *probeShape) {
	window, end, hasLong := j.window, j.end, shape.longBits > 0
	short := probeTable{j.table, j.shortMask, 8*shape.shortBytes - shape.shortBits - 8}
	long := probeTable{j.table[1<<shape.shortBits:], j.longMask, 64 - shape.longBits - 8}
	enter := func(at int) uint32 {
		h := load64(window, at) * hashMultiplier
		distance := short.swap(h, at)
		if hasLong {
			if d := long.swap(h, at); d < MaxWindowSize {
				distance = d
			}
		}
		return distance
	}

	first, second := initialFirst, initialSecond
	anchor, count := j.anchor, 0
	previousAnchor, previousStart := 0, -MaxWindowSize
	for at := j.at; at < j.limit; {
		a, b := enter(at), enter(at+1)
		repeats := load32(window, at+1) == load32(window, at+1-first)
		if repeats {
			b = uint32(first)
		}
		if load32(window, at) == load32(window, at-second) {
			a = uint32(second)
		}
		if min(a, b) >= MaxWindowSize {
			at += 2 + (at-anchor)>>probeSkipLog
			continue
		}
		start, distance := at, int(a)
		if prefersSecond(window, at, a, b, repeats, shape.lazy) {
			start, distance = at+1, int(b)
		}
		stop := start + matchLength(window, start-distance, start, end)
		if stop-start < probeMinMatch {
			at += 2
			continue
		}

		if start-distance >= probeWidth {
			start -= backLength(window, start, distance, start-probeWidth)
		}
		if start <= previousStart+probeSlack {
			count, anchor = count-1, previousAnchor
		}
		start = max(start, anchor)
		j.sequences[count] = sequence{uint32(start - anchor), uint32(stop - start), uint32(distance)}
		count++
		if distance != first {
			first, second = distance, first
		}
		previousAnchor, previousStart, anchor = anchor, start, stop

		if stop < j.limit {
			if shape.lazy {
				enter(at + 2)
			}
			if h := load64(window, stop-2) * hashMultiplier; hasLong {
				long.swap(h, stop-2)
				short.swap(load64(window, stop-1)*hashMultiplier, stop-1)
			} else {
				short.swap(h, stop-2)
			}
		}
		at = stop
	}
	j.count = count
}

// prefersSecond chooses between the distance a at the position at, and b at the next. At least one is a candidate.
// Each scores four for a byte of length, less one for a bit of distance; b has no such cost if it repeats the last one.
func prefersSecond(window []byte, at int, a, b uint32, repeats, lazy bool) bool {
	switch {
	case a >= MaxWindowSize || b >= MaxWindowSize:
		return a >= MaxWindowSize
	case !lazy:
		return repeats
	}
	scoreA := 4*matchLength(window, at-int(a), at, at+probeWidth) + bits.LeadingZeros32(a) + probeBias
	scoreB := 4 * matchLength(window, at+1-int(b), at+1, at+1+probeWidth)
	if repeats {
		b = 1
	}
	return scoreB+bits.LeadingZeros32(b) > scoreA
}
