//go:build unix && !linux

package osfs

import (
	"errors"

	"golang.org/x/sys/unix"
)

const (
	searchOnly    = unix.O_RDONLY
	readOnlyMount = unix.MNT_RDONLY
)

func peekUmask() (mask uint32, known bool) { return 0, false }

func setDescriptorTimes(int, *[2]unix.Timespec) error { return errors.ErrUnsupported }
