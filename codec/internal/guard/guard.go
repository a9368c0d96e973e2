// Package guard gives tests buffers that touch unmapped pages, so that a stray access by assembly faults at once.
// On systems other than Unix the buffers are ordinary memory.
package guard

import "testing"

// Bytes returns n zero bytes that end where an unmapped page starts. They are valid until the test ends.
func Bytes(tb testing.TB, n int) []byte {
	tb.Helper()
	pages := fenced(tb, n)
	return pages[len(pages)-n:]
}

// BytesAtStart returns n zero bytes that start where an unmapped page ends. They are valid until the test ends.
func BytesAtStart(tb testing.TB, n int) []byte {
	tb.Helper()
	return fenced(tb, n)[:n:n]
}
