package osfs

import (
	"cmp"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

const (
	// BranchDescriptors is the most handles that a [Dir.Branch] and the directories opened below it hold between calls.
	BranchDescriptors = 0
	// TypedSymlinks says whether a symbolic link must be made either for a file or for a directory.
	TypedSymlinks = true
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

// IsReadOnly reports whether a failure to write comes from a file system that is read-only.
func IsReadOnly(err error) bool { return errors.Is(err, windows.ERROR_WRITE_PROTECT) }

// IsRefusal reports whether a file system has turned down a kind of call, so that another way to the same end is worth
// trying.
func IsRefusal(err error) bool {
	switch errno, _ := errors.AsType[windows.Errno](err); errno {
	case windows.ERROR_INVALID_FUNCTION, windows.ERROR_INVALID_PARAMETER, windows.ERROR_ACCESS_DENIED,
		windows.ERROR_NOT_SAME_DEVICE, windows.ERROR_TOO_MANY_LINKS:
		return true
	}
	return errors.Is(err, errors.ErrUnsupported)
}

// Umask returns 0, since Windows has none.
func Umask() uint32 { return 0 }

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

// Branch returns the same directory for another goroutine.
func (d *Dir) Branch() *Dir { return d }

// IsReadOnly is always true. It is asked after a write has met a write-protected volume, and that can only be this
// directory's own: other volumes are mounted at junctions, and nothing is written through one.
func (d *Dir) IsReadOnly() bool { return true }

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

// create ignores the mode, since a file that is read-only from the start cannot be given its time everywhere.
func (d *Dir) create(name string, _ uint32) (handle, error) {
	h, err := os.OpenFile(d.join(name), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	return h, cause(err)
}

func (d *Dir) symlink(target, name string) error {
	path := d.join(name)
	if err := os.Symlink(target, path); err != nil || !d.File(name, false).IsMistypedLink() {
		return cause(err)
	}
	// Package os could not see the directory, because another link on the way is still one for a file.
	link, linkErr := widePath(path)
	wideTarget, targetErr := windows.UTF16PtrFromString(filepath.FromSlash(target))
	if err := cmp.Or(linkErr, targetErr, d.Remove(name)); err != nil {
		return err
	}
	const allowUnprivileged = 2 // SYMBOLIC_LINK_FLAG_ALLOW_UNPRIVILEGED_CREATE, which older systems reject
	if windows.CreateSymbolicLink(link, wideTarget, windows.SYMBOLIC_LINK_FLAG_DIRECTORY|allowUnprivileged) == nil {
		return nil
	}
	return windows.CreateSymbolicLink(link, wideTarget, windows.SYMBOLIC_LINK_FLAG_DIRECTORY)
}

func (d *Dir) link(target *File, name string) error {
	return cause(os.Link(target.path(), d.join(name)))
}

func (d *Dir) mknod(string, fs.FileMode, uint32, uint32) error { return errors.ErrUnsupported }

func (d *Dir) rename(from, to string, replace bool) error {
	if replace {
		return d.renameOver(from, to)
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

// renameOver also replaces what Windows protects from that: a read-only file, and a link to a directory.
func (d *Dir) renameOver(from, to string) error {
	source, destination := d.join(from), d.join(to)
	err := os.Rename(source, destination)
	if !errors.Is(err, fs.ErrPermission) {
		return cause(err)
	}
	obstacle, statErr := os.Lstat(destination)
	if statErr != nil || obstacle.IsDir() {
		return cause(err)
	}
	// Moving the obstacle aside leaves its attributes alone, so it can come back as it was.
	aside := temporaryName()
	if d.rename(to, aside, false) != nil {
		return cause(err)
	}
	if err := d.rename(from, to, false); err != nil {
		return errors.Join(err, d.rename(aside, to, false))
	}
	_ = d.Remove(aside) // a program that is running can be moved and not removed, and the new file is in place
	return nil
}
