package lz

import "math/bits"

// The lazy finder weighs all candidates of two neighbouring positions at each step, and takes the cheapest. It measures each
// both forwards and backwards. One that reaches back over nearly all of the previous match replaces that match, which undoes
// most choices that were made too early.

const (
	lazyPositions       = 2 // at which a step searches the tables
	lazyRecentPositions = 4 // at which it tries the recent distances
	lazySkipLog         = 8 // the step grows by one for each 2^8 bytes without a match
)

// Costs are estimates in quarters of a bit.
const (
	lazyBitCost      = 4  // for each bit of a distance that is not a recent one
	lazySecondCost   = 4  // for the second recent distance; the first is free
	lazyLiteralCost  = 28 // for each literal
	lazyByteCost     = 13 // for each byte that a match leaves to later steps
	lazySequenceCost = 32 // for a sequence, apart from its distance
	lazyThreshold    = 20 // by how much a match may be dearer than leaving its bytes to later steps
)

// lazyJob is the parse of one block. The kernels know its layout.
type lazyJob struct {
	tables    rowTables
	sequences []sequence
	count     int // sequences found
	at, limit int // steps start at at, which is at least initialSecond, and stop before limit
	end       int
	bound     int // matches are measured up to here

	now, before lazyState // after the last sequence, and before it
	// A match replaces the last one if lazyLiteralCost times its start is below this.
	replaceBelow int
}

// lazyState is where a parse stands between two sequences.
type lazyState struct {
	anchor        int // the end of the last match
	first, second int // the recent distances
}

type lazyFinder struct{ job lazyJob }

func newLazyFinder(shape rowShape) *lazyFinder {
	return &lazyFinder{lazyJob{tables: rowTables{shape: shape}}}
}

func (f *lazyFinder) reset(window []byte) { f.job.tables.reset(window) }

func (f *lazyFinder) parse(dst []sequence, start, end int) []sequence {
	j, window := &f.job, f.job.tables.window
	j.sequences, j.count = dst[:cap(dst)], 0
	lastStep := end - MinMatch - (lazyRecentPositions - 1) // leaves room for a match at each of its positions
	j.at, j.limit = max(start, initialSecond), min(lastStep+1, len(window)-readMargin)
	j.end, j.bound = end, min(end, len(window)-compareWidth)
	j.now = lazyState{start, initialFirst, initialSecond}
	j.before, j.replaceBelow = j.now, -MaxWindowSize
	lazyBulk(j)
	extendLast(dst[:j.count], window, j.now.anchor, end)
	return dst[:j.count]
}

// A choice is a cost in the high half, and in the low half the candidate's position within its step above its distance.
// The least choice is the best.
type choice int64

func (c choice) offset() int   { return int(uint32(c) >> positionBits) }
func (c choice) distance() int { return int(c & (MaxWindowSize - 1)) }

// lazyPortable is the twin of lazyAVX2.
func lazyPortable(j *lazyJob) {
	var candidates [2 * rowSize]uint32
	for j.at < j.limit {
		j.tables.catchUp(j.at)
		best := choice((lazyLiteralCost-lazyByteCost)*j.at+lazyThreshold) << 32
		best = min(best, j.weighRecent(j.now.first, 0), j.weighRecent(j.now.second, lazySecondCost))
		for offset := range lazyPositions {
			for _, distance := range j.tables.gather(&candidates) {
				best = min(best, j.weigh(offset, int(distance), lazyBitCost*bits.Len32(distance)))
			}
		}
		if best.distance() == 0 {
			j.at += lazyPositions + (j.at-j.now.anchor)>>lazySkipLog
		} else {
			j.take(j.at+best.offset(), best.distance())
		}
	}
}

const noChoice = choice(1<<63 - 1)

// weighRecent weighs a recent distance at the first position of the step where it matches.
func (j *lazyJob) weighRecent(distance, cost int) choice {
	differences := load64(j.tables.window, j.at) ^ load64(j.tables.window, j.at-distance)
	for offset := range lazyRecentPositions {
		if uint32(differences>>(8*offset))<<8 == 0 {
			return j.weigh(offset, distance, cost)
		}
	}
	return noChoice
}

// weigh returns the choice of a candidate whose distance has the given cost. To that it adds the literals that the match leaves
// before it, less the sequence that it replaces if any, and it deducts the bytes up to the match's end.
func (j *lazyJob) weigh(offset, distance, cost int) choice {
	window, at := j.tables.window, j.at+offset
	length := boundedLength(window, at-distance, at, min(j.at+j.tables.shape.enough, j.bound))
	if length < MinMatch {
		return noChoice
	}
	start := matchStart(window, at, distance)
	keeping := lazyLiteralCost * max(start, j.now.anchor)
	replacing := lazyLiteralCost*(max(start, j.before.anchor)+j.now.anchor) - j.replaceBelow
	cost += min(keeping, replacing) - lazyByteCost*(at+length)
	return choice(cost)<<32 | choice(offset<<positionBits|distance)
}

// take writes the sequence of a match at the position at, and moves to its end.
func (j *lazyJob) take(at, distance int) {
	window := j.tables.window
	start, stop := matchStart(window, at, distance), min(at+boundedLength(window, at-distance, at, j.bound), j.end)
	if lazyLiteralCost*start < j.replaceBelow {
		j.count--
	} else {
		j.before = j.now
	}
	start = max(start, j.before.anchor)
	j.sequences[j.count] = sequence{uint32(start - j.before.anchor), uint32(stop - start), uint32(distance)}
	j.count++

	j.at, j.now = stop, lazyState{stop, distance, j.before.first}
	j.replaceBelow = lazyLiteralCost*start + lazySequenceCost
	if distance == j.before.first {
		j.now.second = j.before.second
	} else if distance != j.before.second {
		j.replaceBelow += lazyBitCost * bits.Len32(uint32(distance))
	}
}
