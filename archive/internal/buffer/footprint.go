package buffer

import "runtime"

// Footprint returns the memory that a buffer from this package takes. That is more than its capacity if it is large,
// because it is cut from a longer allocation to start at a huge page.
func Footprint(b []byte) int {
	if runtime.GOOS == "linux" && cap(b) >= minHugeSize {
		return cap(b) + hugePageSize
	}
	return cap(b)
}
