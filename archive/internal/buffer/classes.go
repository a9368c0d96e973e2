package buffer

import (
	"math/bits"
	"sync"
)

// stepBits divides each doubling of the size into four classes.
const stepBits = 2

// Classes shares buffers whose sizes vary widely. A [Stack] would give each of them the memory of the largest. The zero
// value is empty. It is safe for concurrent use.
type Classes struct {
	small [22 << stepBits]sync.Pool // of *[]byte, by class, up to a huge page
	large Stack
}

// classOf returns the class of a size up to a huge page, and the capacity of that class's buffers.
func classOf(size int) (class, capacity int) {
	shift := max(bits.Len(uint(size-1))-1-stepBits, 0)
	steps := (size-1)>>shift + 1
	return shift<<stepBits + steps, steps << shift
}

// Get returns a buffer of n bytes with any content.
func (c *Classes) Get(n int) []byte {
	if n > hugePageSize {
		return c.large.Get(n)
	}
	class, capacity := classOf(max(n, 1))
	if spare, ok := c.small[class].Get().(*[]byte); ok {
		return (*spare)[:n]
	}
	return make([]byte, n, capacity)
}

// Put takes back a buffer from Get, or nil.
func (c *Classes) Put(b []byte) {
	switch {
	case cap(b) > hugePageSize:
		c.large.Put(b)
	case cap(b) > 0:
		class, _ := classOf(cap(b))
		c.small[class].Put(&b)
	}
}
