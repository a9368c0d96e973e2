//go:build unix

package memory

import "golang.org/x/sys/unix"

// canMap asks the system for memory and gives it back untouched. That tests ulimit -v and -d, and the limit on overcommitting.
func canMap(size int) bool {
	mapped, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	return err == nil && unix.Munmap(mapped) == nil
}
