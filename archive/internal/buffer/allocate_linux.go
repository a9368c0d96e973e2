package buffer

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// allocate returns an empty buffer whose capacity is size. Its first huge bytes, a
// multiple of hugePageSize, are in huge pages.
func allocate(size, huge int) []byte {
	b := make([]byte, size+hugePageSize)
	start := int(-uintptr(unsafe.Pointer(&b[0])) % hugePageSize)
	b = b[start : start+size : start+size]
	_ = unix.Madvise(b[:huge], unix.MADV_HUGEPAGE) // only advice: ordinary pages work too
	return b[:0]
}
