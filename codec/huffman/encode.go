package huffman

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// Encoder encodes streams. The zero value is ready for use. It holds only scratch space, so one Encoder serves any
// number of streams, one at a time.
type Encoder struct {
	lanes []byte
}

// AppendRaw appends src to dst as a stream in the raw form.
func AppendRaw(dst, src []byte) []byte {
	if len(src) == 0 {
		return dst
	}
	return append(append(dst, tagRaw), src...)
}

// Encode appends src to dst as a stream in the smallest form, which is at most one byte longer than src.
func (e *Encoder) Encode(dst, src []byte) []byte {
	var h Histogram
	h.Add(src)
	if len(src) < 2 {
		return AppendRaw(dst, src)
	}
	if h[src[0]] == uint64(len(src)) {
		return append(dst, tagRun, src[0])
	}
	lengths, _ := LimitedLengths(h[:], MaxCodeLength)
	stored := appendLengths(nil, lengths)
	own, english := uint64(len(stored))*8, uint64(0)
	for symbol, count := range h {
		own += count * uint64(lengths[symbol])
		english += count * uint64(englishLengths[symbol])
	}
	if english <= own {
		return e.EncodeEnglish(dst, src)
	}
	return e.appendCoded(dst, src, tagOwnCode, stored, lengths)
}

// EncodeEnglish appends src to dst as a stream in the English form, or in the raw form if that is no larger.
func (e *Encoder) EncodeEnglish(dst, src []byte) []byte {
	return e.appendCoded(dst, src, tagEnglish, nil, englishLengths[:])
}

func (e *Encoder) appendCoded(dst, src []byte, tag byte, stored, lengths []byte) []byte {
	codes, _ := CanonicalCodes(lengths)
	shift := min(bits.Len(uint(len(src)/128)), maxLaneShift)
	sizes := make([]int, 1<<shift)
	e.lanes = e.lanes[:0]
	for lane := range sizes {
		start, pending, count := len(e.lanes), uint64(0), uint8(0)
		for i := lane; i < len(src); i += len(sizes) {
			code := codes[src[i]]
			pending = pending<<code.Length | code.Bits
			for count += code.Length; count >= 8; count -= 8 {
				e.lanes = append(e.lanes, byte(pending>>(count-8)))
			}
		}
		if count > 0 {
			e.lanes = append(e.lanes, byte(pending<<(8-count)))
		}
		sizes[lane] = len(e.lanes) - start
	}
	base := slices.Min(sizes)
	width := bits.Len(uint(slices.Max(sizes) - base))
	w := packedWriter{dst: binary.AppendUvarint(append(append(dst, tag+byte(shift|width<<4)), stored...), uint64(base))}
	for _, size := range sizes {
		w.write(uint32(size-base), uint(width))
	}
	out := append(w.finish(), e.lanes...)
	if len(out)-len(dst) > len(src) {
		return AppendRaw(dst, src)
	}
	return out
}

func appendLengths(dst, lengths []byte) []byte {
	top := slices.Max(lengths)
	var members [32]byte
	var groups uint32
	var drops []byte
	var costs [4]int
	for symbol, length := range lengths {
		if length > 0 {
			members[symbol/8] |= 1 << (symbol % 8)
			groups |= 1 << (symbol / 8)
			drops = append(drops, top-length)
			for k := range costs {
				costs[k] += k + int(top-length)>>k
			}
		}
	}
	k, g := slices.Index(costs[:], slices.Min(costs[:])), (bits.Len32(groups)+7)/8
	w := packedWriter{dst: append(dst, top|byte(k<<4|(g-1)<<6))}
	w.write(groups, uint(8*g))
	for _, m := range members {
		if m != 0 {
			w.write(uint32(m), 8)
		}
	}
	for _, drop := range drops {
		w.write(uint32(drop)&(1<<k-1), uint(k))
	}
	for _, drop := range drops {
		w.write(1<<(drop>>k), uint(drop>>k)+1)
	}
	return w.finish()
}
