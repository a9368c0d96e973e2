package lz

import (
	"slices"

	"github.com/harc-format/harc/codec/huffman"
)

// pathParser parses blocks by the cheapest path through their matches. It is what the two finders below share.
type pathParser struct {
	job     walkJob
	counts  symbolCounts // of the parses that history does not yet have
	history symbolCounts // of the window's earlier blocks
	primed  bool         // whether history is for this window
	streams Streams      // of the parse counted last
	splitter
}

// aim points the walk at window[start:end], and reports whether a match can start there.
func (p *pathParser) aim(start, end int) bool {
	j := &p.job
	j.start, j.size = start, end-start
	j.from, j.limit = max(initialSecond-start, 0), min(end-MinMatch+1, len(j.window)-readMargin)-start
	j.bound = min(end, len(j.window)-compareWidth) - start
	return j.from < j.limit
}

// cheapest walks the block, and returns its sequences in the storage of dst.
func (p *pathParser) cheapest(dst []sequence) []sequence {
	j := &p.job
	j.walk()
	dst = dst[:0]
	anchor := j.size - int(j.steps[j.size].run)
	for i := uint32(anchor); i > 0; {
		s := &j.steps[i]
		run := j.steps[i-s.length].run
		dst = append(dst, sequence{run, s.length, s.first})
		i -= s.length + run
	}
	slices.Reverse(dst)
	extendLast(dst, j.window, j.start+anchor, j.start+j.size)
	return dst
}

// count adds a parse of the block to counts.
func (p *pathParser) count(sequences []sequence) {
	p.streams.pack(p.job.window[p.job.start:], p.job.size, sequences)
	p.counts.add(&p.streams)
}

// remember moves counts into history.
func (p *pathParser) remember() {
	p.history.absorb(&p.counts)
	p.counts = symbolCounts{}
}

// rowPathFinder walks each block once, at the prices of the blocks before it, and searches the row tables on the way.
type rowPathFinder struct {
	pathParser
	unpriced int // bytes parsed since the prices were set
}

const (
	// primingSize is how much of a window's first block is parsed beforehand, to learn prices from.
	primingSize = 32 << 10
	// repricingSize is how many bytes pass before the prices are set again, which takes longer than parsing a tiny file.
	repricingSize = 1 << 10
)

func newRowPathFinder(shape rowShape, skipMargin int32) *rowPathFinder {
	f := new(rowPathFinder)
	f.job.tables.shape, f.job.enough, f.job.skipMargin = shape, shape.enough, skipMargin
	return f
}

func (f *rowPathFinder) reset(window []byte) {
	f.job.window, f.primed, f.counts = window, false, symbolCounts{}
	f.job.tables.reset(window)
}

func (f *rowPathFinder) parse(dst []sequence, start, end int) []sequence {
	if !f.primed && f.aim(start, min(end, start+primingSize)) {
		f.history.guess(f.job.window[start:end])
		f.reprice()
		f.count(f.cheapest(dst))
		f.job.tables.forget()
		f.primed, f.unpriced = true, repricingSize
	}
	if !f.aim(start, end) {
		return dst
	}
	if f.unpriced >= repricingSize {
		f.remember()
		f.reprice()
	}
	dst = f.cheapest(dst)
	f.count(dst)
	f.unpriced += end - start
	return dst
}

func (f *rowPathFinder) reprice() {
	f.job.prices.estimate(&f.counts, &f.history, f.job.enough, 0)
	f.unpriced = 0
}

func (f *rowPathFinder) finish(dst []Block, whole Block, mayCut bool) []Block {
	return f.split(dst, f.job.window, whole, mayCut)
}

// treePathFinder lists the matches at every position of a block, and then walks it several times, each at the prices of the
// walk before. A last walk is for each of the blocks that it is cut into.
type treePathFinder struct {
	pathParser
	tree treeSearch
	// surcharges has an addition to the price of a sequence for each walk but the last. Walks that start with too many short
	// matches make those look cheap, and never get rid of them.
	surcharges []int32

	listed  []uint32 // the job's, for the whole block
	refined []sequence
	coder   huffman.Encoder
	stored  []byte
}

func newTreePathFinder(tree treeSearch, surcharges ...int32) *treePathFinder {
	f := &treePathFinder{tree: tree, surcharges: surcharges}
	f.job.enough, f.job.skipMargin = tree.enough, neverSkip
	return f
}

func (f *treePathFinder) reset(window []byte) {
	f.job.window, f.primed = window, false
	f.tree.reset(window)
}

func (f *treePathFinder) parse(dst []sequence, start, end int) []sequence {
	if !f.aim(start, end) {
		return dst
	}
	if !f.primed {
		f.history.guess(f.job.window[start:end])
		f.primed = true
	}
	f.list()
	f.counts = symbolCounts{}
	for _, surcharge := range f.surcharges {
		dst = f.parseAgain(dst, surcharge)
	}
	f.remember()
	return dst
}

// parseAgain parses the block at the prices that counts suggests, and replaces counts by those of the result.
func (f *treePathFinder) parseAgain(dst []sequence, surcharge int32) []sequence {
	f.job.prices.estimate(&f.counts, &f.history, f.job.enough, surcharge)
	dst = f.cheapest(dst)
	f.counts = symbolCounts{}
	f.count(dst)
	return dst
}

// list fills the job's matches and listed.
func (f *treePathFinder) list() {
	j := &f.job
	matches, listed := j.matches[:0], sized(f.listed, j.limit+1)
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
	j.matches, j.listed, f.listed = matches, listed, listed
}

func (f *treePathFinder) finish(dst []Block, whole Block, mayCut bool) []Block {
	dst = f.split(dst, f.job.window, whole, mayCut)
	f.refined = sized(f.refined, whole.Size/MinMatch+1)
	free := f.refined
	for i := range dst {
		b := &dst[i]
		if len(b.sequences) == 0 || !f.aim(b.Start, b.Start+b.Size) {
			continue
		}
		f.job.listed, f.counts = f.listed[b.Start-whole.Start:], symbolCounts{}
		f.count(b.sequences)
		size := f.storedSize()
		if other := f.parseAgain(free, 0); f.storedSize() < size {
			b.sequences, free = other, free[len(other):]
		}
	}
	return dst
}

// storedSize returns the size of the parse counted last, after Huffman coding.
func (f *treePathFinder) storedSize() int {
	size := len(f.streams.ExtraBits)
	for _, stream := range f.streams.Bytes {
		f.stored = f.coder.Encode(f.stored[:0], stream)
		size += len(f.stored)
	}
	return size
}
