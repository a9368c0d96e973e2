//go:build !linux

package memory

// backingStore sets no limit on systems that add swap space as they need it, or that do not overcommit.
func backingStore() int64 { return unlimited }
