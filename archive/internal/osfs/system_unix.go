//go:build unix

package osfs

import (
	"errors"
	"io/fs"
	"math"

	"golang.org/x/sys/unix"
)

const (
	// ModeMask holds the permission bits that this system keeps.
	ModeMask = 0o7777
	// TypedSymlinks says whether a symbolic link must be made either for a file or for a directory.
	TypedSymlinks = false
)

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

// IsReadOnly reports whether a failure to write comes from a file system that is read-only.
func IsReadOnly(err error) bool { return errors.Is(err, unix.EROFS) }

// IsRefusal reports whether a file system or a sandbox has turned down a kind of call, so that another way to the same
// end is worth trying. Systems do not agree on an error for that.
func IsRefusal(err error) bool {
	switch errno, _ := errors.AsType[unix.Errno](err); errno {
	case unix.EPERM, unix.EACCES, unix.EINVAL, unix.ENOTTY, unix.EXDEV, unix.EMLINK:
		return true
	}
	return errors.Is(err, errors.ErrUnsupported)
}

// Umask returns the permission bits that new files do not get.
func Umask() uint32 {
	if mask, known := peekUmask(); known {
		return mask
	}
	// Only setting the mask tells its value. A file that another goroutine makes in that moment is private.
	mask := unix.Umask(0o077)
	unix.Umask(mask)
	return uint32(mask)
}

// CheckPath refuses a path from an archive that would mean something else on this system. On Unix none does.
func CheckPath(string) error { return nil }

// retry repeats a call for as long as a signal interrupts it, which is common on network and FUSE file systems.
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

// nodeMode converts the mode of a FIFO or device to the form that mknod takes.
func nodeMode(mode fs.FileMode) uint32 {
	switch {
	case mode&fs.ModeCharDevice != 0:
		return unix.S_IFCHR | uint32(mode.Perm())
	case mode&fs.ModeDevice != 0:
		return unix.S_IFBLK | uint32(mode.Perm())
	}
	return unix.S_IFIFO | uint32(mode.Perm())
}
