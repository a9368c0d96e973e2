//go:build !linux

package stripe

func allocate(size int) []byte { return make([]byte, size) }

func free([]byte) {}
