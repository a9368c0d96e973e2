//go:build linux || darwin || freebsd || netbsd || openbsd || dragonfly

package osfs

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// Lock returns a file or a directory with an exclusive lock on it, or nil if the file system has no locks. The flags are 0 or
// [os.O_CREATE]. Its only error says that another process holds the lock.
func Lock(path string, flags int) (*os.File, error) {
	if flags != 0 {
		flags |= unix.O_NOFOLLOW | unix.O_NONBLOCK // whatever else has the name must not be followed or waited for
	}
	file, err := tryLock(path, flags|os.O_RDONLY)
	if errors.Is(err, unix.EBADF) { // NFS grants this lock only on a file that is open for writing
		file, err = tryLock(path, flags|os.O_RDWR)
	}
	if errors.Is(err, unix.EWOULDBLOCK) {
		return nil, err
	}
	return file, nil // a file that cannot be opened fails when it is read
}

func tryLock(path string, flags int) (*os.File, error) {
	file, err := os.OpenFile(path, flags, 0o666)
	if err != nil {
		return nil, err
	}
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
