package stripe

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePageSize = 2 << 20

// allocate returns memory on huge pages where the kernel grants them. Faulting in
// small pages would cost more than computing the parity of their content.
func allocate(size int) []byte {
	b := make([]byte, size+hugePageSize)
	skip := int(-uintptr(unsafe.Pointer(&b[0])) % hugePageSize)
	b = b[skip : skip+size : skip+size]
	_ = unix.Madvise(b, unix.MADV_HUGEPAGE) // only a hint
	return b
}

// free returns memory from allocate to the system now. A program that makes little
// garbage would keep it for long.
func free(b []byte) {
	_ = unix.Madvise(b, unix.MADV_DONTNEED) // the collector gets it in any case
}
