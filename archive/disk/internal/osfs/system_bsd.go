//go:build unix && !linux

package osfs

import (
	"errors"

	"golang.org/x/sys/unix"
)

const (
	searchOnly = unix.O_RDONLY
	omitTime   = -2 // UTIME_OMIT on macOS and FreeBSD
)

func setDescriptorTimes(int, *[2]unix.Timespec) error { return errors.ErrUnsupported }
