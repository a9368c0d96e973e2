package edit

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cespare/xxhash/v2"
	"github.com/harc-format/harc/archive/internal/osfs"
)

// ErrBusy means that another process is changing the same archive, or has just changed it.
var ErrBusy = errors.New("another process is changing it")

// Lock keeps two changes of one archive file from undoing each other. Take it before the archive is opened, and call
// [Lock.Check] just before the new file takes its name.
//
// At first the archive itself is locked. It must not be open while it is replaced, so Check moves the lock to a guard:
// an empty file beside the archive, which [Lock.Release] removes. A guard that a killed process leaves behind is harmless.
type Lock struct {
	path      string
	guardPath string
	info      fs.FileInfo
	// These hold the system's locks. They are nil where there are none.
	file, guard *os.File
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
	resolved, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil, err
	}
	dir, name := filepath.Split(resolved)
	// Case does not count, because it may not in the file system.
	l := &Lock{path: path, info: info, guardPath: fmt.Sprintf("%s.harc-%016x.lock", dir, xxhash.Sum64String(strings.ToLower(name)))}
	if _, err := os.Lstat(l.guardPath); err == nil {
		err := l.takeGuard()
		l.Release()
		if errors.Is(err, ErrBusy) {
			return nil, err
		}
	}
	if l.file, err = osfs.Lock(path, 0); err != nil {
		return nil, l.busy()
	}
	if l.file != nil {
		l.info, err = l.file.Stat()
	}
	if err == nil {
		// The last holder may have replaced the file that is now locked. On Windows, this first comparison is also what
		// reads the file's identity.
		err = l.compare()
	}
	if err != nil {
		l.Release()
		return nil, err
	}
	return l, nil
}

// Check returns [ErrBusy] unless the path still names the file that was locked, with the same size and time.
// From then on the lock no longer holds that file open.
func (l *Lock) Check() error {
	if l.file != nil {
		if err := l.takeGuard(); err != nil {
			return err
		}
		_ = l.file.Close() // nothing was written to it
		l.file = nil
	}
	return l.compare()
}

func (l *Lock) compare() error {
	now, err := os.Stat(l.path)
	if err == nil && (!os.SameFile(l.info, now) || now.Size() != l.info.Size() || !now.ModTime().Equal(l.info.ModTime())) {
		return l.busy()
	}
	return err
}

func (l *Lock) busy() error { return &fs.PathError{Op: "lock", Path: l.path, Err: ErrBusy} }

// takeGuard makes and locks the guard. Where it cannot be made, the comparison in Check is the only protection left.
func (l *Lock) takeGuard() error {
	guard, err := osfs.Lock(l.guardPath, os.O_CREATE)
	if err != nil {
		return l.busy()
	}
	if guard == nil {
		return nil
	}
	held, heldErr := guard.Stat()
	named, namedErr := os.Lstat(l.guardPath)
	if heldErr != nil || namedErr != nil || !os.SameFile(held, named) { // its last holder has removed it meanwhile
		_ = guard.Close() // nothing was written to it
		return l.busy()
	}
	l.guard = guard
	return nil
}

// Release ends the lock. The system does that too when the process ends.
func (l *Lock) Release() {
	// Nothing was written to these files, so no failure matters.
	if l.guard != nil {
		_ = os.Remove(l.guardPath)
		_ = l.guard.Close()
	}
	if l.file != nil {
		_ = l.file.Close()
	}
	l.file, l.guard = nil, nil
}
