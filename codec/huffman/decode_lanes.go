package huffman

import "math/bits"

// lanesPerGroup is the number of lanes whose look-ups the portable decoder overlaps.
const lanesPerGroup = 4

// decodePortable fills dst from the lanes in src and advances their positions. A lane that is too short runs on into
// the bytes after it, and into zeros after src. The table has an index of MaxCodeLength bits.
func (t *decodeTable) decodePortable(dst, src []byte, positions []uint32) {
	lanes := len(positions)
	for ; lanes >= lanesPerGroup && len(dst) >= rowsPerRound*lanes; dst = dst[rowsPerRound*lanes:] {
		for lane := 0; lane < lanes; lane += lanesPerGroup {
			t.decodeGroup(dst[lane:], src, (*[lanesPerGroup]uint32)(positions[lane:]), lanes)
		}
	}
	for i := range dst {
		position := &positions[i&(lanes-1)]
		entry := t.entries[peekLane(src, uint(*position))>>(64-MaxCodeLength)]
		dst[i] = entry.symbol
		*position += uint32(entry.length)
	}
}

// decodeGroup decodes one round of four lanes. The rows lie stride bytes apart in dst.
func (t *decodeTable) decodeGroup(dst, src []byte, positions *[lanesPerGroup]uint32, stride int) {
	// The lowest bit is a marker: how far it has moved up is how many bits were used.
	a := peekLane(src, uint(positions[0])) | 1
	b := peekLane(src, uint(positions[1])) | 1
	c := peekLane(src, uint(positions[2])) | 1
	d := peekLane(src, uint(positions[3])) | 1
	for at := 0; at < rowsPerRound*stride; at += stride {
		row := (*[lanesPerGroup]byte)(dst[at : at+lanesPerGroup])
		row[0], a = t.next(a)
		row[1], b = t.next(b)
		row[2], c = t.next(c)
		row[3], d = t.next(d)
	}
	positions[0] += uint32(bits.TrailingZeros64(a))
	positions[1] += uint32(bits.TrailingZeros64(b))
	positions[2] += uint32(bits.TrailingZeros64(c))
	positions[3] += uint32(bits.TrailingZeros64(d))
}

// next decodes the code at the top of window and shifts it out.
func (t *decodeTable) next(window uint64) (symbol byte, rest uint64) {
	entry := &t.entries[window>>(64-MaxCodeLength)]
	return entry.symbol, window << (entry.length & 63)
}
