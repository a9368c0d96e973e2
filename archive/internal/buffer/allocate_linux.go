package buffer

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// allocate returns an empty buffer whose capacity is size, a multiple of hugePageSize.
func allocate(size int) []byte {
	b := make([]byte, size+hugePageSize)
	start := int(-uintptr(unsafe.Pointer(&b[0])) % hugePageSize)
	b = b[start : start+size : start+size]
	_ = unix.Madvise(b, unix.MADV_HUGEPAGE) // only advice: ordinary pages work too
	return b[:0]
}
