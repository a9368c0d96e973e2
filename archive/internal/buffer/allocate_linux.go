package buffer

import (
	"os"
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

// Supply has the system supply the pages of b in the background, which costs much less than a fault for each. It changes no
// byte, so b may be used meanwhile.
func Supply(b []byte) {
	if start := int(-uintptr(unsafe.Pointer(unsafe.SliceData(b))) % uintptr(os.Getpagesize())); start < len(b) {
		go unix.Madvise(b[start:], unix.MADV_POPULATE_WRITE) //nolint:errcheck // before Linux 5.14, the pages come by faults
	}
}
