//go:build !linux

package buffer

func allocate(size, _ int) []byte { return make([]byte, 0, size) }

// Supply does nothing here: the pages come by faults.
func Supply([]byte) {}
