package lz

import (
	"encoding/binary"
	"math/bits"
)

// The finder of levels 2 and 3 enters every position in one hash table. A finder that probes only where a match has ended waits
// for two cache misses at each step, one in the table and one in the window. This one looks up a whole chunk of positions first,
// so that their misses overlap, and then chooses among the candidates.

const (
	chunkSize = 512
	// Chunks start and end at multiples of chunkUnit.
	chunkUnit = 32
	// So many positions are looked up before any of them is entered. That spares the decoder most matches that overlap their source.
	swapGroup = 8
	// After sparseAfter bytes without a match, chunks are short and have gaps between them. A gap has one byte for each
	// 2^gapLog of those bytes, up to largestGap.
	sparseAfter, sparseChunkSize = 2 << 10, 64
	gapLog, largestGap           = 5, 1 << 10

	// Text, whose literals are cheap, is hashed by seven bytes and other data by five. That is decided for each position:
	// it has text if none of its first four bytes is below leastText as a signed number.
	leastText = '\t'
	// A window below shortWindow has few long matches to find, so next to nothing in it counts as text.
	shortWindow, leastInShortWindow = 256 << 10, 127
	// The hash is a sum of two products, of the first four bytes and of the rest. Its index is at the top, above the tag.
	denseLowFactor, denseHighFactor = 0x9E3779B1, 0x85EBCA77
	denseMostBits                   = 17
	denseTagShift                   = positionBits - (32 - denseMostBits - 8)

	denseNearGap   = 8 // see choosePortable
	denseLookAhead = 2 // how far the second candidate of a step is from the first
	denseBias      = 4 // by how much the second must score more
)

// chunk is the candidates of a range of positions. The kernels know its layout.
type chunk struct {
	start, size int
	// distances has an element for each position, and for denseLookAhead more. That of a position without a candidate leads
	// to the start of the window, which is safe to measure and stays in the cache.
	distances [chunkSize + chunkUnit]uint32
	// found has a bit for each position, which is set if it has a candidate. Eight bytes of zeros follow.
	found [chunkSize/8 + 8]uint8
}

// gap returns how many positions from at on have no candidate. Above 56, it may return more.
func (c *chunk) gap(at int) int {
	return bits.TrailingZeros64(load64(c.found[:], (at-c.start)>>3) >> (at & 7))
}

// denseTable is the hash table of a denseFinder. The kernels know its layout.
type denseTable struct {
	window  []byte
	entries []uint32
	shift   uint // of a hash, down to its index
	least   uint // in each of its four bytes: the least value of text
}

type denseFinder struct {
	bits  uint // log2 of the size of the table, at most denseMostBits
	table denseTable
	chunk chunk
	job   greedyJob
}

func (f *denseFinder) reset(window []byte) {
	size := tableBits(window, f.bits)
	least := uint(leastText)
	if len(window) < shortWindow {
		least = leastInShortWindow
	}
	f.table = denseTable{window, cleared(f.table.entries, 1<<size), 32 - size, least * 0x0101_0101}
	f.chunk.start, f.chunk.size = 0, 0
}

// parse keeps the last chunk for the next block, since chunks take no notice of where a block ends.
func (f *denseFinder) parse(dst []sequence, start, end int) []sequence {
	j, c := &f.job, &f.chunk
	*j = newGreedyJob(dst, f.table.window, start, end)
	for limit := j.limit; j.at < limit; {
		if j.at >= c.start+c.size {
			size, run := chunkSize, j.at-j.anchor
			if run >= sparseAfter {
				size, j.at = sparseChunkSize, min(j.at+min(run>>gapLog, largestGap), limit-1)
			}
			f.lookUp(j.at, size)
		}
		j.limit = min(limit, c.start+c.size)
		chooseBulk(j, c)
	}
	return dst[:j.count]
}

func (f *denseFinder) finish(dst []Block, whole Block, _ bool) []Block {
	return append(dst, joinRuns(f.table.window, whole))
}

// lookUp makes a chunk that has the position at, and at most the given size.
func (f *denseFinder) lookUp(at, size int) {
	c := &f.chunk
	c.start = at &^ (chunkUnit - 1)
	c.size = min(size, (len(f.table.window)-readMargin-c.start+chunkUnit-1)&^(chunkUnit-1))
	lookUpBulk(c, &f.table)
	clear(c.found[c.size/8:][:8])
	for i := c.size; i < c.size+denseLookAhead; i++ {
		c.distances[i] = uint32(c.start + i)
	}
}

// lookUpPortable enters the positions of a chunk in the table, and finds their candidates. It is the twin of the kernels behind
// lookUpBulk.
func lookUpPortable(c *chunk, t *denseTable) {
	entries, shift := t.entries, t.shift&31
	for i := 0; i < c.size; i += swapGroup {
		b, at := (*[2 * swapGroup]byte)(t.window[c.start+i:]), uint32(c.start+i)
		var hashes, old [swapGroup]uint32
		for k := range hashes {
			hashes[k] = denseHash(binary.LittleEndian.Uint64(b[k:k+8]), uint32(t.least))
			old[k] = entries[hashes[k]>>shift]
		}
		distances, found := (*[swapGroup]uint32)(c.distances[i:]), uint32(0)
		for k, h := range &hashes {
			entry := h<<denseTagShift&^(MaxWindowSize-1) | at
			distance := min(entry-old[k], at)
			entries[h>>shift], distances[k] = entry, distance
			found = found>>1 | (distance-at)&(1<<31)
			at++
		}
		c.found[i/swapGroup] = uint8(found >> 24)
	}
}

// denseHash returns the hash of a position, given the bytes there.
func denseHash(bytes uint64, least uint32) uint32 {
	low, high := uint32(bytes), uint32(bytes>>24)
	other := (low - least | low) & 0x8080_8080
	high <<= (uint64(other) + (1<<32 - 1)) >> 32 << 4 & 16 // by 16 unless other is 0, without a branch
	return low*denseLowFactor + high*denseHighFactor
}

// choosePortable takes matches from the candidates of a chunk. It is the twin of the kernels behind chooseBulk.
//
// A step goes to the next position at which the table or a recent distance has a candidate. If the table has one within
// denseNearGap, the step looks for recent distances only where it starts, so that it need not wait for more comparisons.
func choosePortable(j *greedyJob, c *chunk) {
	for j.at < j.limit {
		resumes, returns := j.recentMatches()
		if gap := c.gap(j.at); gap >= denseNearGap {
			for !resumes && !returns && j.at < j.limit && int(c.distances[j.at-c.start]) == j.at {
				j.at++
				resumes, returns = j.recentMatches()
			}
		} else if !resumes && !returns {
			j.at = min(j.at+gap, j.limit)
		}
		if j.at < j.limit && !j.take(c.weigh(j, resumes, returns)) {
			j.at += 2
		}
	}
}

// weigh returns the better of two candidates, with its shortLength: that at j.at, and that denseLookAhead further on. A recent
// distance that matches stands in for either. Each scores four for a byte of length, less one for a bit of a new distance.
func (c *chunk) weigh(j *greedyJob, resumes, returns bool) (start, distance, length int) {
	start, distance = j.at, int(c.distances[j.at-c.start])
	cost := bits.Len(uint(distance))
	if returns {
		distance, cost = j.second, 0
	}
	later, laterDistance := start+denseLookAhead, int(c.distances[start+denseLookAhead-c.start])
	laterCost := bits.Len(uint(laterDistance))
	if resumes {
		later, laterDistance, laterCost = start+1, j.first, 0
	}
	length, laterLength := shortLength(j.window, start, distance), shortLength(j.window, later, laterDistance)
	if 4*laterLength-laterCost > 4*length-cost+denseBias {
		start, distance, length = later, laterDistance, laterLength
	}
	return start, distance, length
}
