package lz

import (
	"bytes"
	"math/bits"

	"github.com/harc-format/harc/codec/internal/sample"
)

const (
	minRandomSize = 2 << 10
	// LooksRandom reads up to randomParts parts of a block, and takes partSamples samples from each.
	randomParts = 8
	partSamples = 16
	partBytes   = partSamples * sample.Width
)

// LooksRandom reports whether a sample of the block has all byte values about equally often, in the whole and in each part, as
// compressed and encrypted data do. Huffman coding would then save less than 1%.
func LooksRandom(block []byte) bool {
	if len(block) < minRandomSize {
		return false
	}
	// Most blocks fail a cheaper test: that about half of 128 bytes have their top bit set.
	high := 0
	for i := range 16 {
		high += bits.OnesCount64(load64(block, sample.Offset(i, 16, 8, len(block))) & 0x8080808080808080)
	}
	if high < 36 || high > 92 {
		return false
	}

	parts := min(len(block)/partBytes, randomParts)
	var samples [randomParts * partSamples][sample.Width]byte
	sample.Gather(samples[:parts*partSamples], block)
	var whole [256]uint32
	for part := range parts {
		counts := sample.Histogram(samples[part*partSamples:][:partSamples])
		if !isEven(&counts, partBytes, 30) {
			return false
		}
		for value, n := range &counts {
			whole[value] += n
		}
	}
	return isEven(&whole, parts*partBytes, 10)
}

// isEven reports whether the n counted bytes have at most so many percent more equal pairs than random bytes, of whose pairs
// 1 in 256 are equal.
func isEven(counts *[256]uint32, n, percent int) bool {
	squares := 0
	for _, count := range counts {
		squares += int(count) * int(count)
	}
	return squares-n < n*(n-1)/256*(100+percent)/100
}

const (
	landmark     = 0xA7 // any value serves: random data has it every 256 bytes
	landmarkBits = 16
	// landmarkGap is how many bytes are passed over after a landmark, which bounds the work on data that is full of them.
	landmarkGap = 96
)

// repeatFinder finds long repeats in random-looking data, such as a second copy of a compressed file. It looks only at the
// places where one byte value stands, so it runs at the speed of a byte search.
type repeatFinder struct {
	window []byte
	table  []uint32
	bits   uint
	next   int // the first position that it has not seen
}

func (f *repeatFinder) reset(window []byte) {
	f.window, f.bits = window, tableBits(window[:len(window)/128], landmarkBits)
	f.table, f.next = cleared(f.table, 1<<f.bits), 0
}

// enter enters the landmarks of window[at:limit], up to one that repeats eight earlier bytes. It returns the position and the
// distance of that, or limit and 0. An entry has a tag above its position, as in the greedy finders.
func (f *repeatFinder) enter(at, limit int) (found, distance int) {
	window, table, shift := f.window, f.table, (56-f.bits)&63
	for ; at < limit; at += landmarkGap {
		skip := bytes.IndexByte(window[at:limit], landmark)
		if skip < 0 {
			break
		}
		at += skip
		v := load64(window, at)
		h := hash(v, 8) >> shift
		slot, entry := &table[h>>8], uint32(h)<<positionBits|uint32(at)
		d := entry - *slot
		*slot = entry
		if d-1 < uint32(at) && load64(window, at-int(d)) == v {
			return at, int(d)
		}
	}
	return limit, 0
}

func (f *repeatFinder) parse(dst []sequence, start, end int) []sequence {
	window := f.window
	limit := min(end-8, len(window)-readMargin)
	// Any earlier block may be a source, even one that did not look random.
	for at, seen := f.next, min(start, limit); at < seen; at += landmarkGap {
		at, _ = f.enter(at, seen)
	}
	f.next = end
	for anchor := start; ; {
		at, distance := f.enter(anchor, limit)
		if distance == 0 {
			return dst
		}
		back, length := backLength(window, at, distance, anchor), matchLength(window, at-distance, at, end)
		dst = append(dst, sequence{uint32(at - back - anchor), uint32(back + length), uint32(distance)})
		anchor = at + length
	}
}

// manyShortRepeats reports whether a repeatFinder's matches in a block of the given size are so many and so short that it must
// have missed most others.
func manyShortRepeats(sequences []sequence, size int) bool {
	short := 0
	for _, q := range sequences {
		if q.length < 512 {
			short++
		}
	}
	return short > size/(16*256)
}

// matched returns the number of bytes that the matches stand for.
func matched(sequences []sequence) (total int) {
	for _, q := range sequences {
		total += int(q.length)
	}
	return total
}
