package edit

import (
	"errors"
	"io/fs"
	"os"
)

// ErrBusy means that another process is changing the same archive, or has just changed it.
var ErrBusy = errors.New("another process is changing it")

// Lock keeps two changes of one archive file from undoing each other. Take it before the archive is opened, and call
// [Lock.Check] just before the new file takes its name.
type Lock struct {
	path string
	info fs.FileInfo
	file *os.File // holds the system's lock; nil where there is none
}

// NewLock locks the archive at path, or fails at once with [ErrBusy]. On a system or file system without advisory locks,
// it can only notice afterwards that the file has changed.
func NewLock(path string) (*Lock, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, &fs.PathError{Op: "lock", Path: path, Err: errors.New("not a regular file")}
	}
	l := &Lock{path: path, info: info}
	if l.file, err = lockFile(path); err != nil {
		return nil, err
	}
	if l.file != nil {
		l.info, err = l.file.Stat()
	}
	if err == nil {
		// The last holder may have replaced the file that is now locked. On Windows, this first comparison is also what
		// reads the file's identity.
		err = l.Check()
	}
	if err != nil {
		l.Release()
		return nil, err
	}
	return l, nil
}

// Check returns [ErrBusy] unless the path still names the file that was locked, with the same size and time.
func (l *Lock) Check() error {
	now, err := os.Stat(l.path)
	if err == nil && (!os.SameFile(l.info, now) || now.Size() != l.info.Size() || !now.ModTime().Equal(l.info.ModTime())) {
		err = &fs.PathError{Op: "lock", Path: l.path, Err: ErrBusy}
	}
	return err
}

// Release ends the lock. The system does that too when the process ends.
func (l *Lock) Release() {
	if l.file != nil {
		_ = l.file.Close() // nothing was written to it
		l.file = nil
	}
}
