package lz

import "slices"

// pathParser parses blocks by the cheapest path through their matches. It is what pathFinder and refiningFinder share.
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

// pathFinder walks each block once, at the prices of the blocks before it, and searches the row tables on the way.
type pathFinder struct {
	pathParser
	unpriced int // bytes parsed since the prices were set
}

const (
	// primingSize is how much of a window's first block is parsed beforehand, to learn prices from.
	primingSize = 32 << 10
	// repricingSize is how many bytes pass before the prices are set again, which takes longer than parsing a tiny file.
	repricingSize = 1 << 10
)

func newPathFinder(shape rowShape, skipMargin int32) *pathFinder {
	f := new(pathFinder)
	f.job.tables.shape, f.job.enough, f.job.skipMargin = shape, shape.enough, skipMargin
	return f
}

func (f *pathFinder) reset(window []byte) {
	f.job.window, f.primed, f.counts = window, false, symbolCounts{}
	f.job.tables.reset(window)
}

func (f *pathFinder) parse(dst []sequence, start, end int) []sequence {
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

func (f *pathFinder) reprice() {
	f.job.prices.estimate(&f.counts, &f.history, f.job.enough, 0)
	f.unpriced = 0
}

func (f *pathFinder) finish(dst []Block, whole Block, mayCut bool) []Block {
	return f.split(dst, f.job.window, whole, mayCut)
}
