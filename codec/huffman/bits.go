package huffman

import (
	"encoding/binary"
	"math/bits"
)

// load64 returns the eight bytes at src[at] as a little-endian number. Bytes past the end of src read as zero.
func load64(src []byte, at uint) uint64 {
	if at+8 <= uint(len(src)) {
		return binary.LittleEndian.Uint64(src[at : at+8])
	}
	var word uint64
	for i := uint(len(src)); i > at; i-- {
		word = word<<8 | uint64(src[i-1])
	}
	return word
}

// peekPacked returns at least 57 packed bits from the given bit of src on, the first in bit 0.
func peekPacked(src []byte, bit uint) uint64 { return load64(src, bit/8) >> (bit % 8) }

// zeroPadded reports whether the packed bits of src are zero from the given one to the end of its byte.
func zeroPadded(src []byte, bit uint) bool { return peekPacked(src, bit)&(1<<(-bit&7)-1) == 0 }

// peekLane returns at least 57 bits of a lane from the given bit of src on, the first in bit 63.
func peekLane(src []byte, bit uint) uint64 {
	return bits.ReverseBytes64(load64(src, bit/8)) << (bit % 8)
}

// packedWriter appends packed bits (FORMAT.md section 2) to a slice.
type packedWriter struct {
	dst     []byte
	pending uint64
	count   uint // of pending bits, below 32
}

// write appends a field of at most 32 bits.
func (w *packedWriter) write(value uint32, width uint) {
	w.pending |= uint64(value) << w.count
	if w.count += width; w.count >= 32 {
		w.dst = binary.LittleEndian.AppendUint32(w.dst, uint32(w.pending))
		w.pending >>= 32
		w.count -= 32
	}
}

// finish pads the last byte and returns the slice.
func (w *packedWriter) finish() []byte {
	for range (w.count + 7) / 8 {
		w.dst = append(w.dst, byte(w.pending))
		w.pending >>= 8
	}
	return w.dst
}
