// Package lz finds matches, writes them as the byte streams of FORMAT.md section 8.1, and executes such streams.
package lz

import "math/bits"

// Limits of the format.
const (
	MaxWindowSize = 1 << positionBits
	MinMatch      = 3
	positionBits  = 24
)

// The streams of a block, in their stored order.
const (
	LiteralStream = iota
	TokenStream
	OffsetStream
	LengthStream
	streamCount
)

// A token is a run above a match length. The top value of each escapes to the length bytes.
const (
	runShift     = 5
	runEscape    = 7
	lengthEscape = 31
	longEscape   = 255 // a length byte that three more follow
)

// Offset codes below recentCodes stand for the recent distances, which start each block at these values.
const (
	recentCodes   = 2
	maxOffsetCode = 90
	initialFirst  = 1
	initialSecond = 4
)

// sequence is a run of literals and the match that follows it. The kernels know its layout.
type sequence struct {
	run, length, distance uint32
}

// Counts is the numbers that a block states before its streams.
type Counts struct {
	Sequences, Literals, Lengths int
}

// StreamSizes returns the number of bytes in each stream.
func (c Counts) StreamSizes() [streamCount]int {
	return [...]int{LiteralStream: c.Literals, TokenStream: c.Sequences, OffsetStream: c.Sequences, LengthStream: c.Lengths}
}

// offsetCode returns the code of a distance that is not a recent one, and how many extra bits it takes.
func offsetCode(distance uint32) (code, extraBits uint32) {
	v := distance + 3
	extraBits = uint32(bits.Len32(v)) - 3
	return recentCodes + extraBits*4 + v>>(extraBits&31)&3, extraBits
}

// ExtraBitsSize returns the number of bytes that the extra bits of these offset codes fill.
func ExtraBitsSize(codes []byte) int {
	total := 0
	for _, c := range codes {
		total += max(int(c)-recentCodes, 0) / 4
	}
	return (total + 7) / 8
}

// sized returns a slice of length n, with the storage of s if that is enough. Its content is undefined.
func sized[T any](s []T, n int) []T {
	if cap(s) >= n {
		return s[:n]
	}
	return make([]T, n, max(n, 2*cap(s)))
}
