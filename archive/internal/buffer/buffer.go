// Package buffer allocates the large buffers that frames pass through.
//
// Faulting in a frame's window page by page costs about as much as decoding it, so
// large buffers ask for huge pages where the system has them.
package buffer

import "slices"

const (
	hugePageSize = 2 << 20
	// Below this size, clearing a huge page costs more than the faults it saves.
	minHugeSize = hugePageSize / 4
)

// Grow returns b with room for n more bytes.
func Grow(b []byte, n int) []byte {
	size := len(b) + n
	if size <= cap(b) || size < minHugeSize {
		return slices.Grow(b, n)
	}
	pages := (size + hugePageSize - 1) / hugePageSize
	return append(allocate(pages*hugePageSize), b...)
}

// Sized returns a buffer of n bytes with any content, in b if that has room.
func Sized(b []byte, n int) []byte { return Grow(b[:0], n)[:n] }
