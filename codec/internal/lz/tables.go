package lz

import (
	"math/bits"
	"unsafe"
)

const hugePageSize = 2 << 20

// largeTable returns a table of n elements with any content, in the storage of table if that is enough. T holds no pointers,
// and its size is a power of two.
//
// A large table is in huge pages where the system has them. It is read at random, so with ordinary pages nearly every access
// would also miss the TLB. Its capacity is a power of two, so that a slightly longer window needs no new one.
func largeTable[T any](table []T, n int) []T {
	if cap(table) >= n {
		return table[:n]
	}
	var element T
	capacity, size := 1<<bits.Len(uint(n-1)), int(unsafe.Sizeof(element))
	if capacity*size < hugePageSize/2 {
		return make([]T, n, capacity)
	}
	pages := max(capacity*size, hugePageSize)
	table = make([]T, (pages+hugePageSize)/size)
	table = table[int(-uintptr(unsafe.Pointer(&table[0]))%hugePageSize)/size:]
	adviseHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&table[0])), pages))
	return table[:n:capacity]
}

// cleared is like largeTable, but the table is all zeros.
func cleared[T any](table []T, n int) []T {
	if cap(table) < n {
		return largeTable(table, n)
	}
	clear(table[:n])
	return table[:n]
}

// tableBits returns the size of a hash table for a window: at most 2^most slots, and fewer if clearing them would dominate.
func tableBits(window []byte, most uint) uint {
	return min(uint(bits.Len(uint(len(window))))+1, most)
}
