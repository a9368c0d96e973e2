//go:build darwin || freebsd

package memory

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// systemAvailable returns half of the machine's memory, since these systems have no one figure for what is free.
func systemAvailable() int64 {
	name := "hw.physmem"
	if runtime.GOOS == "darwin" {
		name = "hw.memsize"
	}
	total, err := unix.SysctlUint64(name)
	if err != nil {
		return unlimited
	}
	return int64(total / 2)
}
