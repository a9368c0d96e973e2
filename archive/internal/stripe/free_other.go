//go:build !linux

package stripe

func free([]byte) {}
