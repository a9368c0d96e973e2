// Package buffer allocates the large buffers that frames pass through.
//
// Faulting in a frame's window page by page costs about as much as decoding it, so
// large buffers ask for huge pages where the system has them.
package buffer

import (
	"os"
	"slices"
	"sync"
)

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
	// A full frame is a little more than a whole number of huge pages. That rest goes
	// in ordinary pages.
	huge := (size + hugePageSize - minHugeSize) / hugePageSize * hugePageSize
	return append(allocate(huge+minHugeSize, huge), b...)
}

// Huge returns an empty buffer with a capacity of exactly size, all of it in huge pages.
func Huge(size int) []byte { return allocate(size, size) }

// Sized returns a buffer of n bytes with any content, in b if that has room.
func Sized(b []byte, n int) []byte { return Grow(b[:0], n)[:n] }

// SizedAhead is like [Sized]. If the buffer is new and large, another core has the system supply its pages, while the
// caller does something else. The caller must not use the buffer before wait has returned.
func SizedAhead(b []byte, n int) (sized []byte, wait func()) {
	var touching sync.WaitGroup
	sized = Sized(b, n)
	if n > cap(b) && n >= minHugeSize {
		touching.Go(func() {
			for i := 0; i < n; i += os.Getpagesize() {
				sized[i] = 0
			}
		})
	}
	return sized, touching.Wait
}

// Stack shares buffers between jobs. A job takes one only when its work starts, so few are in use, and it gets the one that
// was put back last, which is likely still in the CPU's cache. The zero value is empty.
// It is safe for concurrent use.
type Stack struct {
	mu   sync.Mutex
	free [][]byte
}

// Get returns a buffer of n bytes with any content.
func (s *Stack) Get(n int) []byte {
	var b []byte
	s.mu.Lock()
	if last := len(s.free) - 1; last >= 0 {
		b, s.free = s.free[last], s.free[:last]
	}
	s.mu.Unlock()
	return Sized(b, n)
}

// Put takes a buffer back.
func (s *Stack) Put(b []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free = append(s.free, b)
}
