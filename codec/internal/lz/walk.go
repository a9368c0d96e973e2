package lz

import "math"

// A walk finds the cheapest path of literals and matches through a block. At each position in turn it settles the cheapest way
// to get there, and then offers each length of each match from there to the position where it would end.

const (
	// maxEnough is the most that walkJob.enough can be, since an edge has one byte for its length.
	maxEnough = 256
	// ampleLength is that of a match after which no other candidate is measured, since in a run all of them are as long.
	ampleLength = 2 << 10
	// keptPerPosition limits the list that a walk leaves. Text has about three matches at each position.
	keptPerPosition = 5
	// offerWidth is how many lengths the kernels offer at once. They touch up to that many elements beside those that count.
	offerWidth = 8
	noOffer    = math.MaxInt32
	// neverSkip is the walkJob.skipMargin with which every position is searched.
	neverSkip = -1 << 30
)

// match is a candidate for the bytes at some position. The kernels know its layout.
type match struct {
	length, distance uint32
}

// step is the end of the cheapest path to a position. The kernels know its layout.
type step struct {
	length        uint32 // of the match that ends here, or 0 after a literal
	run           uint32 // literals since the last match
	first, second uint32 // the recent distances
}

// after returns the step that a match leads to.
func (s step) after(m match) step {
	if m.distance != s.first {
		s.second = s.first
	}
	return step{m.length, 0, m.distance, s.second}
}

// matchSource is where a walk gets its matches from.
type matchSource int

const (
	fromTables     matchSource = iota
	fromTablesKept             // the same, and the walk leaves them as a list
	fromList
)

// walkJob is one walk. The kernels know its layout. Its positions count from the start of the block.
type walkJob struct {
	prices      prices
	window      []byte
	start, size int // of the block
	from, limit int // matches start at from or later, and before limit
	bound       int // they are measured up to here
	enough      int // a match of this length is taken without weighing others, which keeps repetitive input linear
	// A position is not searched if the next one has an offer that is at most this much dearer. That is so inside a match,
	// and what starts there can mostly be found at the next position too.
	skipMargin int32

	source matchSource
	tables rowTables
	// In a list, the matches at position i are matches[listed[i]:listed[i+1]].
	matches []match
	listed  []uint32
	// A search of the tables puts its matches after the first kept ones, of which there are at most mostKept.
	kept, mostKept int

	offers []int32  // for each position, the lowest price so far of a path that ends with a match there
	edges  []uint32 // that match's length above its distance
	steps  []step   // the result, for the positions on the cheapest path
}

// walk fills steps.
func (j *walkJob) walk() {
	j.steps = sized(j.steps, j.size+1)
	j.offers, j.edges = sized(j.offers, j.size+1+offerWidth), sized(j.edges, j.size+1+offerWidth)
	j.offers[0] = noOffer
	for done := 1; done < len(j.offers); {
		done += copy(j.offers[done:], j.offers[:min(done, 2048)])
	}
	j.steps[0] = step{first: initialFirst, second: initialSecond}
	if j.source == fromList {
		walkBulk(j)
		return
	}

	j.kept, j.mostKept = 0, 0
	if j.source == fromTablesKept {
		j.mostKept, j.listed = keptPerPosition*j.size, sized(j.listed, j.limit+1)
		clear(j.listed)
	}
	j.matches = sized(j.matches, j.mostKept+1+rowSize)
	walkBulk(j)
	for i := 1; i < len(j.listed); i++ { // Positions that were not searched get no matches.
		j.listed[i] = max(j.listed[i], j.listed[i-1])
	}
}

// walkPortable is the twin of the kernels behind walkBulk.
func walkPortable(j *walkJob) {
	block, steps, offers := j.window[j.start:][:j.size], j.steps, j.offers
	price := int32(0) // of the path to position i
	for i := 0; i < len(block); {
		s := steps[i]
		if i >= j.from && i < j.limit && offers[i+1] > price+j.skipMargin {
			if m := j.offerAll(i, price, j.matchesAt(i)); int(m.length) >= j.enough {
				// All paths now go through this match, so prices can start anew.
				i, price = i+int(m.length), 0
				steps[i] = s.after(m)
				continue
			}
		}
		price += j.prices.ofLiteral[block[i]] + j.prices.ofLongerRun[min(s.run, longestPricedRun)]
		i++
		if offers[i] < price {
			m := match{j.edges[i] >> positionBits, j.edges[i] % MaxWindowSize}
			price, steps[i] = offers[i], steps[i-int(m.length)].after(m)
		} else {
			steps[i] = step{0, s.run + 1, s.first, s.second}
		}
	}
}

// matchesAt returns matches of rising length for position i.
func (j *walkJob) matchesAt(i int) []match {
	if j.source == fromList {
		return j.matches[j.listed[i]:j.listed[i+1]]
	}
	var candidates [2 * rowSize]uint32
	j.tables.catchUp(j.start + i)
	found, longest := j.matches[j.kept:j.kept], uint32(MinMatch-1)
	for _, distance := range j.tables.gather(&candidates) {
		if length := j.measure(i, distance); length > longest {
			found, longest = append(found, match{length, distance}), length
		}
		if longest >= ampleLength {
			break
		}
	}
	if j.source == fromTablesKept {
		j.kept = min(j.kept+len(found), j.mostKept)
		j.listed[i+1] = uint32(j.kept)
	}
	return found
}

func (j *walkJob) measure(i int, distance uint32) uint32 {
	at := j.start + i
	return uint32(min(boundedLength(j.window, at-int(distance), at, j.start+j.bound), j.size-i))
}

// offerAll offers the recent distances and then the given matches, each for the lengths that none before it had.
// It returns the longest match.
func (j *walkJob) offerAll(i int, price int32, matches []match) match {
	longest, at := match{length: MinMatch - 1}, j.start+i
	for code, distance := range [...]uint32{j.steps[i].first, j.steps[i].second} {
		if (load32(j.window, at)^load32(j.window, at-int(distance)))<<8 != 0 {
			continue
		}
		if m := (match{j.measure(i, distance), distance}); m.length > longest.length {
			j.offer(i, longest.length, m, price+j.prices.ofOffset[code])
			longest = m
		}
	}
	for _, m := range matches {
		if m.length = min(m.length, uint32(j.size-i)); m.length > longest.length {
			code, _ := offsetCode(m.distance)
			j.offer(i, longest.length, m, price+j.prices.ofOffset[code])
			longest = m
		}
	}
	return longest
}

// offer offers a match at position i with each of its lengths above covered. The price is for all but its token and length.
func (j *walkJob) offer(i int, covered uint32, m match, price int32) {
	if int(m.length) >= j.enough {
		return
	}
	ofLength := j.prices.ofLength[min(j.steps[i].run, runEscape)][offerWidth:]
	offers, edges := j.offers[i:], j.edges[i:]
	for length := covered + 1; length <= m.length; length++ {
		if total := price + ofLength[length]; total < offers[length] {
			offers[length], edges[length] = total, length<<positionBits|m.distance
		}
	}
}
