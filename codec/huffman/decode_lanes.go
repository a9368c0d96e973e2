package huffman

import "math/bits"

// lanesPerGroup is the number of lanes whose look-ups the portable decoder overlaps.
const lanesPerGroup = 4

// decodePortable fills dst from the lanes in src and advances their positions. A lane that is too short runs on into
// the bytes after it, and into zeros after src. The table has an index of MaxCodeLength bits.
func (t *decodeTable) decodePortable(dst, src []byte, positions []uint32) {
	lanes := len(positions)
	for ; lanes >= lanesPerGroup && len(dst) >= rowsPerRound*lanes; dst = dst[rowsPerRound*lanes:] {
		t.decodeRound(dst, src, positions)
	}
	for i := range dst {
		position := &positions[i&(lanes-1)]
		entry := t.entries[peekLane(src, uint(*position))>>(64-MaxCodeLength)]
		dst[i] = byte(entry >> 8)
		*position += uint32(byte(entry))
	}
}

// decodeRound decodes one round, a group of lanes at a time.
func (t *decodeTable) decodeRound(dst, src []byte, positions []uint32) {
	lanes := len(positions)
	for lane := 0; lane < lanes; lane += lanesPerGroup {
		group := (*[lanesPerGroup]uint32)(positions[lane : lane+lanesPerGroup])
		// The lowest bit is a marker: how far it has moved up is how many bits were used.
		a := peekLane(src, uint(group[0])) | 1
		b := peekLane(src, uint(group[1])) | 1
		c := peekLane(src, uint(group[2])) | 1
		d := peekLane(src, uint(group[3])) | 1
		decodeRow := func(at int) {
			out := (*[lanesPerGroup]byte)(dst[at : at+lanesPerGroup])
			out[0], a = t.next(a)
			out[1], b = t.next(b)
			out[2], c = t.next(c)
			out[3], d = t.next(d)
		}
		decodeRow(lane)
		decodeRow(lane + lanes)
		decodeRow(lane + 2*lanes)
		decodeRow(lane + 3*lanes)
		decodeRow(lane + 4*lanes)
		group[0] += uint32(bits.TrailingZeros64(a))
		group[1] += uint32(bits.TrailingZeros64(b))
		group[2] += uint32(bits.TrailingZeros64(c))
		group[3] += uint32(bits.TrailingZeros64(d))
	}
}

// next decodes the code at the top of window and shifts it out.
func (t *decodeTable) next(window uint64) (symbol byte, rest uint64) {
	entry := t.entries[window>>(64-MaxCodeLength)]
	return byte(entry >> 8), window << (entry & 63)
}
