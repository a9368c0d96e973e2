package huffman

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"
)

// Encoder encodes streams. The zero value is ready for use. It holds only scratch space, which stops growing at the
// longest stream, so one Encoder serves any number of streams, one at a time.
type Encoder struct {
	alphabet  alphabet
	builder   lengthBuilder
	table     encodeTable
	lanes     []byte // a region for each lane
	positions lanePositions
}

// AppendRaw appends src to dst as a stream in the raw form. It panics if src is longer than [MaxStreamSize].
func AppendRaw(dst, src []byte) []byte {
	checkSize(src)
	if len(src) == 0 {
		return dst
	}
	return append(append(dst, tagRaw), src...)
}

// Encode appends src to dst as a stream in the form that suits it best, which is at most one byte longer than src.
// The two must not overlap. Encode panics if src is longer than [MaxStreamSize].
func (e *Encoder) Encode(dst, src []byte) []byte {
	checkSize(src)
	switch {
	case len(src) < 2:
		return AppendRaw(dst, src)
	case bytes.Equal(src[1:], src[:len(src)-1]):
		return append(dst, tagRun, src[0])
	case len(src) < minOwnCodeSize:
		return e.appendTiny(dst, src)
	}
	a := &e.alphabet
	countBytes(&a.counts, src)
	a.sort()
	counts := e.builder.build(a.keys[:a.count])
	ownBits, englishBits := e.assignLengths(&counts)
	layout := chooseLayout(a, &counts)
	ownBits += 8 * layout.size

	codedBits := min(ownBits, englishBits)
	switch {
	case !repays(codedBits, src):
		return AppendRaw(dst, src)
	case englishBits == codedBits:
		return e.EncodeEnglish(dst, src)
	}
	e.table.assignCodes(a.symbols[:a.count], &counts)
	return e.finish(layout.appendLengths(append(dst, tagOwnCode), a, &e.table.lengths), len(dst), src, &e.table)
}

// minOwnCodeSize is the size of the smallest stream with a code of its own: its first byte, four of code lengths,
// a lane size and a lane.
const minOwnCodeSize = 7

// appendTiny encodes too few bytes for a code of their own.
func (e *Encoder) appendTiny(dst, src []byte) []byte {
	englishBits := 0
	for _, symbol := range src {
		englishBits += int(englishLengths[symbol])
	}
	if repays(englishBits, src) {
		return e.EncodeEnglish(dst, src)
	}
	return AppendRaw(dst, src)
}

// repays reports whether a coded form of so many bits, and at least a byte of lane sizes, can be smaller than src.
func repays(codedBits int, src []byte) bool { return (codedBits+7)/8+1 < len(src) }

// EncodeEnglish is like [Encoder.Encode], but takes one pass and counts nothing. The stream is in the English form,
// or in the raw form if that is no larger.
func (e *Encoder) EncodeEnglish(dst, src []byte) []byte {
	checkSize(src)
	if len(src) == 0 {
		return dst
	}
	return e.finish(append(dst, tagEnglish), len(dst), src, &english().encode)
}

func checkSize(src []byte) {
	if len(src) > MaxStreamSize {
		panic("huffman: a stream cannot hold more than MaxStreamSize bytes")
	}
}

// assignLengths hands out code lengths, and returns the size of the stream's codes with those and with English ones.
func (e *Encoder) assignLengths(counts *lengthCounts) (ownBits, englishBits int) {
	// Element i says by how much the length drops from the key before. A loop for each length would mispredict.
	var drops [alphabetSize + 1]uint8
	at := 0
	for length := MaxCodeLength; length > 1; length-- {
		at += int(counts[length])
		drops[at]++
	}
	length := uint8(MaxCodeLength)
	for i, key := range e.alphabet.keys[:e.alphabet.count] {
		length -= drops[uint8(i)]
		e.table.lengths[uint8(key)] = length
		ownBits += int(key>>8) * int(length)
		englishBits += int(key>>8) * int(englishLengths[uint8(key)])
	}
	return ownBits, englishBits
}

// laneThresholds holds the stream sizes from which the number of lanes doubles. Each lane costs a little over a byte, and the
// vector kernels are at their fastest only with all of them.
var laneThresholds = [maxLaneShift]int{40, 160, 640, 1536, 3072, 6144}

// laneShift returns the logarithm of the number of lanes for a stream of n bytes.
func laneShift(n int) (shift int) {
	for _, threshold := range laneThresholds {
		if n >= threshold {
			shift++
		}
	}
	return shift
}

// finish completes the coded stream that starts at dst[start] and lacks its lane sizes and lanes, or replaces it with
// a raw one if that is no larger.
func (e *Encoder) finish(dst []byte, start int, src []byte, table *encodeTable) []byte {
	shift := laneShift(len(src))
	region := e.encodeLanes(src, table, shift)
	sizes := e.positions[:1<<shift]
	payload := 0
	for lane, bit := range sizes {
		sizes[lane] = (bit+7)/8 - uint32(lane*region)
		payload += int(sizes[lane])
	}
	base := slices.Min(sizes)
	width := bits.Len32(slices.Max(sizes) - base)
	dst[start] += byte(width<<4 | shift)
	w := packedWriter{dst: binary.AppendUvarint(dst, uint64(base))}
	for _, size := range sizes {
		w.write(size-base, uint(width))
	}
	dst = w.finish()
	if len(dst)-start+payload > len(src) {
		return AppendRaw(dst[:start], src)
	}
	dst = slices.Grow(dst, payload)
	for lane, size := range sizes {
		dst = append(dst, e.lanes[lane*region:][:size]...)
	}
	return dst
}

// encodeLanes writes each lane to its own region of e.lanes, leaves the ends in e.positions, and returns the size of
// a region.
func (e *Encoder) encodeLanes(src []byte, table *encodeTable, shift int) (region int) {
	// An odd number of cache lines spreads the ends of the lanes over all sets of the cache.
	const cacheLine = 64
	region = (laneReach(len(src), shift)/cacheLine + 1 | 1) * cacheLine
	e.lanes = slices.Grow(e.lanes[:0], region<<shift)[:region<<shift]
	for lane := range 1 << shift {
		e.positions[lane] = uint32(8 * lane * region)
	}
	table.encode(e.lanes, src, e.positions[:1<<shift])
	return region
}
