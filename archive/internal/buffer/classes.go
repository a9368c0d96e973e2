package buffer

import (
	"math/bits"
	"sync"
)

// stepBits divides each doubling of the size into four classes.
const stepBits = 2

// Classes shares buffers whose sizes vary widely. A [Stack] would give each of them the memory of the largest. The zero
// value is empty. It is safe for concurrent use.
type Classes struct{ pools [26 << stepBits]sync.Pool } // of *[]byte, by class, for up to 32 MiB

// classOf returns the class of a size, and the capacity of that class's buffers.
func classOf(size int) (class, capacity int) {
	shift := max(bits.Len(uint(size-1))-1-stepBits, 0)
	steps := (size-1)>>shift + 1
	return shift<<stepBits + steps, steps << shift
}

// Get returns a buffer of n bytes with any content.
func (c *Classes) Get(n int) []byte {
	class, capacity := classOf(max(n, 1))
	if spare, ok := c.pools[class].Get().(*[]byte); ok {
		return (*spare)[:n]
	}
	if capacity < hugePageSize {
		return make([]byte, n, capacity)
	}
	return allocate(capacity, capacity/hugePageSize*hugePageSize)[:n]
}

// Put takes back a buffer from Get, or nil.
func (c *Classes) Put(b []byte) {
	if cap(b) > 0 {
		class, _ := classOf(cap(b))
		c.pools[class].Put(&b)
	}
}
