package osfs

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

const (
	// TreeDescriptors is the most handles that a directory and those opened below it hold between calls.
	TreeDescriptors = 0
	// ModeMask holds the permission bits that this system keeps: whether the owner may write.
	ModeMask = 0o200
)

// ErrNotDir means that a name stands for something other than a directory, such as a link to one.
var ErrNotDir = errors.New("not a directory")

// DescriptorLimit returns how many files the process may have open.
func DescriptorLimit() int { return math.MaxInt32 }

// IsFatal reports whether a failure to write lies with the system, and not with the one file.
func IsFatal(err error) bool {
	return errors.Is(err, windows.ERROR_DISK_FULL) || errors.Is(err, windows.ERROR_HANDLE_DISK_FULL) ||
		errors.Is(err, windows.ERROR_WRITE_PROTECT)
}

// CheckPath refuses a path from an archive that would mean something else on this system.
func CheckPath(path string) error { return checkWindowsPath(path) }

// Dir is a directory. On Windows it is a path, each part of which was checked when it was entered.
type Dir struct{ path string }

// OpenRoot opens the directory at a path of any length, following symbolic links.
func OpenRoot(path string) (*Dir, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	return (&Dir{path}).OpenDir(".", true)
}

// OpenDir opens a directory in d. Anything else under that name gives [ErrNotDir].
func (d *Dir) OpenDir(name string, follow bool) (*Dir, error) {
	info, err := d.File(name, follow).Stat()
	if err != nil {
		return nil, err
	}
	if info.Type != fs.ModeDir {
		return nil, ErrNotDir
	}
	return &Dir{d.join(name)}, nil
}

// Clone returns the same directory for another goroutine.
func (d *Dir) Clone() (*Dir, error) { return d, nil }

// Close releases the directory.
func (d *Dir) Close() {}

// Sync does nothing, since Windows cannot sync a directory.
func (d *Dir) Sync() error { return nil }

// Mkdir creates a directory.
func (d *Dir) Mkdir(name string, mode uint32) error {
	return cause(os.Mkdir(d.join(name), fs.FileMode(mode).Perm()))
}

// Remove removes a name that is not a directory's.
func (d *Dir) Remove(name string) error { return cause(os.Remove(d.join(name))) }

// RemoveDir removes an empty directory. One that is not empty gives [fs.ErrExist].
func (d *Dir) RemoveDir(name string) error { return d.Remove(name) }

func (d *Dir) join(name string) string { return filepath.Join(d.path, name) }

func (d *Dir) openStream() (*os.File, error) {
	stream, err := os.Open(d.path)
	return stream, cause(err)
}

func (d *Dir) create(name string, mode uint32) (handle, error) {
	h, err := os.OpenFile(d.join(name), os.O_RDWR|os.O_CREATE|os.O_EXCL, fs.FileMode(mode).Perm())
	return h, cause(err)
}

func (d *Dir) symlink(target, name string) error { return cause(os.Symlink(target, d.join(name))) }

func (d *Dir) link(target *File, name string) error {
	return cause(os.Link(target.path(), d.join(name)))
}

func (d *Dir) mknod(string, fs.FileMode, uint32, uint32) error { return errors.ErrUnsupported }

func (d *Dir) rename(from, to string, replace bool) error {
	if replace {
		return cause(os.Rename(d.join(from), d.join(to)))
	}
	source, err := widePath(d.join(from))
	if err != nil {
		return err
	}
	destination, err := widePath(d.join(to))
	if err != nil {
		return err
	}
	return windows.MoveFileEx(source, destination, 0)
}
