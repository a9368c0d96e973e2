// Package build writes archives field by field and checks nothing, so that it can write every valid form and
// break any one rule. Sizes, checksums, the index and parity are derived from whatever it is given.
package build

import (
	"encoding/binary"
	"slices"
)

var le = binary.LittleEndian

// Varints returns the values as consecutive varints.
func Varints(values ...uint64) (b []byte) {
	for _, v := range values {
		b = binary.AppendUvarint(b, v)
	}
	return b
}

func appendString(b []byte, s string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}

func appendDelta(b []byte, value, previous uint64) []byte {
	return binary.AppendVarint(b, int64(value-previous))
}

// packedBits collects packed bits.
type packedBits struct {
	bytes []byte
	count int
}

func (p *packedBits) put(value uint64, width int) {
	for i := range width {
		if p.count%8 == 0 {
			p.bytes = append(p.bytes, 0)
		}
		p.bytes[p.count/8] |= byte(value>>i&1) << (p.count % 8)
		p.count++
	}
}

// padded returns the bytes, with the highest padding bit set if dirty.
func (p *packedBits) padded(dirty bool) []byte {
	b := slices.Clone(p.bytes)
	if dirty {
		if p.count%8 == 0 {
			panic("build: there is no padding to set")
		}
		b[len(b)-1] |= 0x80
	}
	return b
}
