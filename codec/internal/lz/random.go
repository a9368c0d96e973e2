package lz

import (
	"bytes"
	"math/bits"

	"github.com/harc-format/harc/codec/internal/sample"
)

const (
	minRandomSize = 2 << 10
	// LooksRandom reads up to randomParts parts of a block, and partWords words of 8 bytes from each.
	randomParts = 8
	partWords   = 64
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

	parts := min(len(block)/(8*partWords), randomParts)
	var whole [256]uint16
	for part := range parts {
		var words [partWords]uint64 // Loading them all before counting lets the cache misses overlap.
		for i := range words {
			words[i] = load64(block, sample.Offset(part*partWords+i, parts*partWords, 8, len(block)))
		}
		var counts [256]uint16
		for _, w := range &words {
			counts[byte(w)]++
			counts[byte(w>>8)]++
			counts[byte(w>>16)]++
			counts[byte(w>>24)]++
			counts[byte(w>>32)]++
			counts[byte(w>>40)]++
			counts[byte(w>>48)]++
			counts[byte(w>>56)]++
		}
		if !isEven(&counts, 8*partWords, 30) {
			return false
		}
		for value, n := range &counts {
			whole[value] += n
		}
	}
	return isEven(&whole, parts*8*partWords, 10)
}

// isEven reports whether the n counted bytes have at most so many percent more equal pairs than random bytes, of whose pairs
// 1 in 256 are equal.
func isEven(counts *[256]uint16, n, percent int) bool {
	squares := 0
	for _, count := range counts {
		squares += int(count) * int(count)
	}
	return squares-n < n*(n-1)/256*(100+percent)/100
}

const (
	landmark     = 0xA7 // any value serves: random data has it every 256 bytes
	landmarkBits = 16
)

// repeatFinder finds long repeats in random-looking data, such as a second copy of a compressed file. It looks only at the
// places where one byte value stands, so it runs at the speed of a byte search.
type repeatFinder struct {
	window []byte
	table  []uint32
	bits   uint
}

func (f *repeatFinder) reset(window []byte) {
	f.window, f.bits = window, tableBits(window[:len(window)/128], landmarkBits)
	f.table = cleared(f.table, 1<<f.bits)
}

func (f *repeatFinder) parse(dst []sequence, start, end int) []sequence {
	window := f.window
	limit := min(end-8, len(window)-readMargin)
	anchor := start
	for at := start; at < limit; {
		skip := bytes.IndexByte(window[at:limit], landmark)
		if skip < 0 {
			break
		}
		at += skip
		v := load64(window, at)
		slot := &f.table[hash(v, 8)>>(64-f.bits)]
		from := int(*slot)
		*slot = uint32(at)
		if from >= at || load64(window, from) != v {
			at++
			continue
		}
		back := backLength(window, at, at-from, anchor)
		length := matchLength(window, from, at, end)
		dst = append(dst, sequence{uint32(at - back - anchor), uint32(back + length), uint32(at - from)})
		at += length
		anchor = at
	}
	return dst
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
