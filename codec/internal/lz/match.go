package lz

import (
	"encoding/binary"
	"math/bits"
)

// readMargin is how many bytes of the window follow the last position at which a match may start.
const readMargin = 48

// compareWidth is how many bytes the kernels compare at once.
const compareWidth = 32

// hashMultiplier is odd, with bits that look random: 2^64 divided by the golden ratio.
const hashMultiplier = 0x9E3779B97F4A7C15

// A finder parses the blocks of a window, in order.
type finder interface {
	// reset forgets all earlier windows.
	reset(window []byte)
	// parse appends the sequences of window[start:end] to dst, which has room for as many as there can be.
	parse(dst []sequence, start, end int) []sequence
}

// A finisher is a finder that goes on to improve its parse.
type finisher interface {
	// finish appends to dst, which is empty, the blocks as which to store the range that was parsed last. They are several only
	// if mayCut allows.
	finish(dst []Block, whole Block, mayCut bool) []Block
}

func load32(b []byte, at int) uint32 { return binary.LittleEndian.Uint32(b[at : at+4 : at+4]) }
func load64(b []byte, at int) uint64 { return binary.LittleEndian.Uint64(b[at : at+8 : at+8]) }

// hash mixes the low n bytes of v into the high bits of the result.
func hash(v uint64, n uint) uint64 { return v * (hashMultiplier << (64 - 8*n)) }

// matchLength returns how many bytes of window[at:end] equal those from the earlier position from.
func matchLength(window []byte, from, at, end int) int {
	n := 0
	for ; at+n+8 <= end; n += 8 {
		if x := load64(window, from+n) ^ load64(window, at+n); x != 0 {
			return n + bits.TrailingZeros64(x)>>3
		}
	}
	for at+n < end && window[from+n] == window[at+n] {
		n++
	}
	return n
}

// backLength returns how many bytes before at, down to anchor, equal those that distance earlier.
func backLength(window []byte, at, distance, anchor int) int {
	i := at
	for i > anchor && i > distance && window[i-1] == window[i-1-distance] {
		i--
	}
	return at - i
}

// matchStart extends a match at the position at backwards by up to compareWidth bytes, if its source has that many before it.
func matchStart(window []byte, at, distance int) int {
	if at-distance < compareWidth {
		return at
	}
	for back := 8; back <= compareWidth; back += 8 {
		if x := load64(window, at-back) ^ load64(window, at-back-distance); x != 0 {
			return at - back + 8 - bits.LeadingZeros64(x)>>3
		}
	}
	return at - compareWidth
}

// extendLast lengthens the last of the sequences, whose match ends at anchor, as far as it goes on before end. Finders that
// compare whole vectors need it, since they stop short of the window's end.
func extendLast(sequences []sequence, window []byte, anchor, end int) {
	if len(sequences) > 0 {
		last := &sequences[len(sequences)-1]
		last.length += uint32(matchLength(window, anchor-int(last.distance), anchor, end))
	}
}
