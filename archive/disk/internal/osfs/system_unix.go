//go:build unix

package osfs

import (
	"errors"
	"io/fs"
	"math"

	"golang.org/x/sys/unix"
)

// ModeMask holds the permission bits that this system keeps.
const ModeMask = 0o7777

// DescriptorLimit returns how many files the process may have open.
func DescriptorLimit() int {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return math.MaxInt32
	}
	return int(min(limit.Cur, math.MaxInt32))
}

// IsFatal reports whether a failure to write lies with the system, and not with the one file.
func IsFatal(err error) bool {
	switch errno, _ := errors.AsType[unix.Errno](err); errno {
	case unix.ENOSPC, unix.EDQUOT, unix.EROFS, unix.EIO, unix.EMFILE, unix.ENFILE:
		return true
	case unix.EFBIG: // either one file is too long for the file system, or the process has passed its limit
		var limit unix.Rlimit
		return unix.Getrlimit(unix.RLIMIT_FSIZE, &limit) == nil && limit.Cur < math.MaxInt64
	}
	return false
}

// CheckPath refuses a path from an archive that would mean something else on this system. On Unix none does.
func CheckPath(string) error { return nil }

func retry(call func() error) error {
	for {
		if err := call(); err != unix.EINTR { //nolint:errorlint // system calls give bare errors
			return err
		}
	}
}

func openAt(dir int, name string, flags int, mode uint32) (fd int, err error) {
	err = retry(func() error {
		fd, err = unix.Openat(dir, name, flags|unix.O_CLOEXEC, mode)
		return err
	})
	return fd, err
}

// release closes a descriptor through which nothing was written.
func release(fd int) { _ = unix.Close(fd) }

func noFollowFlag(follow bool) int {
	if follow {
		return 0
	}
	return unix.O_NOFOLLOW
}

// isLinkRefusal reports whether err is how O_NOFOLLOW turns down a symbolic link. FreeBSD has its own way.
func isLinkRefusal(err error) bool { return errors.Is(err, unix.ELOOP) || errors.Is(err, unix.EMLINK) }

// privateNodeMode is the mode with which mknod makes a FIFO or device of the given type.
func privateNodeMode(typ fs.FileMode) uint32 {
	switch {
	case typ&fs.ModeCharDevice != 0:
		return unix.S_IFCHR | 0o600
	case typ&fs.ModeDevice != 0:
		return unix.S_IFBLK | 0o600
	}
	return unix.S_IFIFO | 0o600
}
