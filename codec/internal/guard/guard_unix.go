//go:build unix

package guard

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// fenced returns whole pages that hold at least n bytes, between two pages that cannot be accessed.
func fenced(tb testing.TB, n int) []byte {
	tb.Helper()
	page := os.Getpagesize()
	size := (n/page + 1) * page
	mapping, err := unix.Mmap(-1, 0, page+size+page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		tb.Fatalf("mapping %d bytes: %v", size, err)
	}
	tb.Cleanup(func() {
		if err := unix.Munmap(mapping); err != nil {
			tb.Errorf("unmapping %d bytes: %v", size, err)
		}
	})
	inner := mapping[page : page+size : page+size]
	if err := unix.Mprotect(inner, unix.PROT_READ|unix.PROT_WRITE); err != nil {
		tb.Fatalf("opening %d bytes for access: %v", size, err)
	}
	return inner
}
