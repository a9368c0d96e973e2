package lz

import (
	"bytes"
	"math/bits"
)

const (
	minRandomSize = 2 << 10
	randomChunks  = 64
	randomChunk   = 64
)

// LooksRandom reports whether a sample of the block has all byte values about equally often, as compressed and encrypted
// data do. Huffman coding would then save less than 1%.
func LooksRandom(block []byte) bool {
	if len(block) < minRandomSize {
		return false
	}
	// Most blocks fail a cheaper test: that about half of 128 bytes have their top bit set.
	high := 0
	for i := range 16 {
		high += bits.OnesCount64(load64(block, i*(len(block)/16)) & 0x8080808080808080)
	}
	if high < 36 || high > 92 {
		return false
	}

	// Of the pairs of sampled bytes, 1 in 256 are equal when all values are equally likely. Allow a tenth more.
	var seen [256]uint16
	n, equalPairs := 0, 0
	for at := 0; at+randomChunk <= len(block); at += max(len(block)/randomChunks, randomChunk) {
		for _, b := range block[at : at+randomChunk] {
			equalPairs += int(seen[b])
			seen[b]++
		}
		n += randomChunk
	}
	return equalPairs*10 < n*(n-1)/2/256*11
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
