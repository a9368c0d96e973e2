//go:build !linux && !darwin && !freebsd && !windows

package memory

func systemAvailable() int64 { return unlimited }
