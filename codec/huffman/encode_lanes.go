package huffman

import (
	"encoding/binary"
	"slices"
)

// encodeTable holds the code of each symbol. The elements of symbols without a code are undefined.
type encodeTable struct {
	lengths [alphabetSize]uint8
	// lowBits holds the last 8 bits of a code. The bits before those are ones: a canonical code ends at all ones, and
	// no more than 256 codes, or their prefixes, have any one length.
	lowBits [alphabetSize]uint8
	// words holds a code in its top bits and the length in its low 4 bits.
	words [alphabetSize]uint64
	// entries holds a code right above the 4 bits of its length. Its first element is zero, and those of the symbols follow.
	entries [1 + alphabetSize]uint64
}

// assignCodes gives canonical codes to symbols, which are in rising order and have their t.lengths set.
func (t *encodeTable) assignCodes(symbols []uint8, counts *lengthCounts) {
	var next, step [16]uint64
	code := uint64(0)
	for length := 1; length <= MaxCodeLength; length++ {
		next[length], step[length] = code|uint64(length), 1<<(64-length)
		code += uint64(counts[length]) * step[length]
	}
	for _, symbol := range symbols {
		length := t.lengths[symbol] & 15
		word := next[length]
		next[length] += step[length]
		code := word >> (-length & 63)
		t.words[symbol], t.lowBits[symbol], t.entries[1+int(symbol)] = word, uint8(code), code<<4|uint64(length)
	}
}

// tileSize is the number of bytes that encodePortable, which takes one lane at a time, can read over and over from the
// first-level cache. It is a whole number of rounds.
const tileSize = 64 * rowsPerRound * maxLanes

// encodePortable writes the codes of src to the lanes in dst and advances their positions. Each lane needs room for
// its laneReach. The bits of a lane's last byte that follow its new position are zero.
func (t *encodeTable) encodePortable(dst, src []byte, positions []uint32) {
	for tile := range slices.Chunk(src, tileSize) {
		for lane := range min(len(positions), len(tile)) {
			positions[lane] = uint32(t.encodeLane(dst, tile[lane:], uint(len(positions)), uint(positions[lane])))
		}
	}
}

// encodeLane writes the code of every stride'th byte of src from the given bit of dst on, and returns where it ends.
func (t *encodeTable) encodeLane(dst, src []byte, stride, bit uint) uint {
	pending := uint64(dst[bit/8]&^(0xff>>(bit%8))) << 56
	for i := uint(0); i < uint(len(src)); {
		// Going backwards leaves the codes at the top of the word, and only debris of the lengths in its low 4 bits.
		codes := t.words[src[i]]
		total := codes
		if i+(rowsPerRound-1)*stride < uint(len(src)) {
			w1, w2 := t.words[src[i+stride]], t.words[src[i+2*stride]]
			w3, w4 := t.words[src[i+3*stride]], t.words[src[i+4*stride]]
			codes |= (w1 | (w2|(w3|w4>>(w3&63))>>(w2&63))>>(w1&63)) >> (codes & 63)
			total += w1 + w2 + w3 + w4
			i += (rowsPerRound - 1) * stride
		}
		i += stride
		pending |= codes &^ 15 >> (bit % 8)
		binary.BigEndian.PutUint64(dst[bit/8:], pending)
		pending <<= (bit%8 + uint(total)) & 56
		bit += uint(total & 63)
	}
	return bit
}
