package stripe

import "golang.org/x/sys/unix"

// free returns memory from buffer.Huge to the system now. A program that makes little
// garbage would keep it for long.
func free(b []byte) {
	_ = unix.Madvise(b, unix.MADV_DONTNEED) // the collector gets it in any case
}
