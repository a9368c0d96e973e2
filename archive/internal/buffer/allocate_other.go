//go:build !linux

package buffer

func allocate(size, _ int) []byte { return make([]byte, 0, size) }
