//go:build !linux

package buffer

func allocate(size int) []byte { return make([]byte, 0, size) }
