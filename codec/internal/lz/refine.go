package lz

import (
	"slices"

	"github.com/harc-format/harc/codec/huffman"
)

// refiningFinder lists the matches of a block and walks it several times, each at the prices of the walk before. A last walk is
// for each of the blocks that it is cut into.
type refiningFinder struct {
	pathParser
	tree *treeSearch // lists the matches; without one, the first walk does, from the row tables
	// surcharges has an addition to the price of a sequence for each walk but the last. Walks that start with too many short
	// matches make those look cheap, and never get rid of them.
	surcharges []int32

	refined []sequence
	coder   huffman.Encoder
	stored  []byte
}

func newRowRefiningFinder(shape rowShape, surcharges ...int32) *refiningFinder {
	f := &refiningFinder{surcharges: surcharges}
	f.job.tables.shape, f.job.enough, f.job.skipMargin = shape, shape.enough, neverSkip
	return f
}

func newTreeRefiningFinder(depth int, surcharges ...int32) *refiningFinder {
	f := &refiningFinder{tree: &treeSearch{depth: depth, enough: maxEnough}, surcharges: surcharges}
	f.job.enough, f.job.skipMargin = maxEnough, neverSkip
	return f
}

func (f *refiningFinder) reset(window []byte) {
	f.job.window, f.primed = window, false
	f.reserve(min(len(window), huffman.MaxStreamSize))
	if f.tree != nil {
		f.tree.reset(window)
	} else {
		f.job.tables.reset(window)
	}
}

// reserve sizes the buffers for the largest block at once. Pages that stay untouched cost nothing, whereas growing step by step
// would leave several times as much garbage.
func (f *refiningFinder) reserve(size int) {
	j, room := &f.job, size+1+offerWidth
	j.steps, j.offers, j.edges = sized(j.steps, room), sized(j.offers, room), sized(j.edges, room)
	j.listed, j.matches = sized(j.listed, room), sized(j.matches, keptPerPosition*room)
	f.refined = sized(f.refined, size/MinMatch+1)
}

func (f *refiningFinder) parse(dst []sequence, start, end int) []sequence {
	if !f.aim(start, end) {
		return dst
	}
	if !f.primed {
		f.history.guess(f.job.window[start:end])
		f.primed = true
	}
	if f.tree != nil {
		f.list()
	} else {
		f.job.source = fromTablesKept
	}
	f.counts = symbolCounts{}
	for _, surcharge := range f.surcharges {
		dst = f.parseAgain(dst, surcharge)
		f.job.source = fromList
	}
	f.remember()
	return dst
}

// parseAgain parses the block at the prices that counts suggests, and replaces counts by those of the result.
func (f *refiningFinder) parseAgain(dst []sequence, surcharge int32) []sequence {
	f.job.prices.estimate(&f.counts, &f.history, f.job.enough, surcharge)
	dst = f.cheapest(dst)
	f.counts = symbolCounts{}
	f.count(dst)
	return dst
}

// list gives the job its matches from the tree.
func (f *refiningFinder) list() {
	j := &f.job
	matches, listed := j.matches[:0], sized(j.listed, j.limit+1)
	clear(listed[:j.from+1])
	for i := j.from; i < j.limit; {
		before := len(matches)
		matches = f.tree.find(matches, j.start+i, j.start+j.size)
		i++
		listed[i] = uint32(len(matches))
		if len(matches) == before || int(matches[len(matches)-1].length) < j.enough {
			continue
		}
		// Nothing is searched for inside a match that is long enough, except near its end. A walk that gets there takes its rest.
		long := matches[len(matches)-1]
		inside := min(int(long.length)-j.enough/4, j.limit-i)
		matches = slices.Grow(matches, inside)
		for range inside {
			long.length--
			matches = append(matches, long)
			i++
			listed[i] = uint32(len(matches))
		}
	}
	j.source, j.matches, j.listed = fromList, matches, listed
}

func (f *refiningFinder) finish(dst []Block, whole Block, mayCut bool) []Block {
	dst = f.split(dst, f.job.window, whole, mayCut)
	free, listed := f.refined, f.job.listed
	for i := range dst {
		b := &dst[i]
		if len(b.sequences) == 0 || !f.aim(b.Start, b.Start+b.Size) {
			continue
		}
		f.job.listed, f.counts = listed[b.Start-whole.Start:], symbolCounts{}
		f.count(b.sequences)
		size := f.storedSize()
		if other := f.parseAgain(free, 0); f.storedSize() < size {
			b.sequences, free = other, free[len(other):]
		}
	}
	f.job.listed = listed
	return dst
}

// storedSize returns the size of the parse counted last, after Huffman coding.
func (f *refiningFinder) storedSize() int {
	size := len(f.streams.ExtraBits)
	for _, stream := range f.streams.Bytes {
		f.stored = f.coder.Encode(f.stored[:0], stream)
		size += len(f.stored)
	}
	return size
}
