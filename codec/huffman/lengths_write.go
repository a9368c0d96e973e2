package huffman

import (
	"encoding/binary"
	"math/bits"
)

// lengthCounts holds the number of codes of each length.
type lengthCounts [16]uint16

// lengthsLayout is a choice among the ways in which FORMAT.md section 9.1 can store the lengths of a code.
type lengthsLayout struct {
	top    uint8  // the longest length
	k      uint   // bits in a remainder
	groups uint32 // bit i is set when one of the symbols 8i to 8i+7 has a code
	size   int    // in bytes
}

// chooseLayout returns the smallest layout.
func chooseLayout(a *alphabet, counts *lengthCounts) lengthsLayout {
	l := lengthsLayout{top: MaxCodeLength}
	for counts[l.top] == 0 {
		l.top--
	}
	var quotients [4]int // for each k, the sum over all symbols
	for drop := range int(l.top) {
		n := int(counts[int(l.top)-drop])
		quotients[0] += n * drop
		quotients[1] += n * (drop >> 1)
		quotients[2] += n * (drop >> 2)
		quotients[3] += n * (drop >> 3)
	}
	best := a.count + quotients[0]
	for k := 1; k < len(quotients); k++ {
		if size := a.count*(k+1) + quotients[k]; size < best {
			best, l.k = size, uint(k)
		}
	}
	for i, word := range a.present {
		l.groups |= uint32(nonzeroBytes(word)) << (8 * i)
	}
	l.size = 1 + l.groupBytes() + bits.OnesCount32(l.groups) + (best+7)/8
	return l
}

func (l *lengthsLayout) groupBytes() int { return (bits.Len32(l.groups) + 7) / 8 }

// nonzeroBytes returns a mask whose bit i is set when byte i of word is not zero.
func nonzeroBytes(word uint64) uint8 {
	const low7 = 0x7f7f7f7f7f7f7f7f
	high := (word&low7 + low7 | word) &^ low7
	return uint8(high >> 7 * 0x0102040810204080 >> 56)
}

// appendLengths appends the code lengths of the symbols of a.
func (l *lengthsLayout) appendLengths(dst []byte, a *alphabet, lengths *[alphabetSize]uint8) []byte {
	var groups [4]byte
	binary.LittleEndian.PutUint32(groups[:], l.groups)
	dst = append(dst, l.top|uint8(l.k)<<4|uint8(l.groupBytes()-1)<<6)
	dst = append(dst, groups[:l.groupBytes()]...)
	for rest := l.groups; rest != 0; rest &= rest - 1 {
		group := bits.TrailingZeros32(rest)
		dst = append(dst, byte(a.present[group/8]>>(group%8*8)))
	}
	w := packedWriter{dst: dst}
	symbols := a.symbols[:a.count]
	if l.k > 0 {
		for _, symbol := range symbols {
			w.write(uint32(l.top-lengths[symbol])&(1<<l.k-1), l.k)
		}
	}
	for _, symbol := range symbols {
		q := uint(l.top-lengths[symbol]) >> l.k
		w.write(1<<q, q+1)
	}
	return w.finish()
}
