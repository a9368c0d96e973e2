//go:build linux || darwin || freebsd || netbsd || openbsd || dragonfly

package edit

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// lockFile returns the file with an exclusive lock on it, or nil if the file system has no locks.
func lockFile(path string) (*os.File, error) {
	file, err := tryLock(path, os.O_RDONLY)
	if errors.Is(err, unix.EBADF) { // NFS grants this lock only on a file that is open for writing
		file, err = tryLock(path, os.O_RDWR)
	}
	if errors.Is(err, unix.EWOULDBLOCK) {
		return nil, &fs.PathError{Op: "lock", Path: path, Err: ErrBusy}
	}
	return file, nil // a file that cannot be opened fails when it is read
}

func tryLock(path string, mode int) (*os.File, error) {
	file, err := os.OpenFile(path, mode, 0)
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
