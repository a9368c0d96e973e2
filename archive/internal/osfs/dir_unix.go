//go:build unix

package osfs

import (
	"errors"
	"io/fs"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	// TreeDescriptors is the most descriptors that a directory and those opened below it hold between calls.
	TreeDescriptors = 5
	// BranchDescriptors is the same for a tree that starts with [Dir.Branch].
	BranchDescriptors = 2
)

var (
	// ErrNotDir means that a name stands for something other than a directory, such as a link to one.
	ErrNotDir error = unix.ENOTDIR
	// ErrMoved means that a directory was moved or replaced while it was in use.
	ErrMoved = errors.New("a directory on its path was moved")
)

// Dir is an open directory. One from [OpenRoot] or [Dir.Clone] and all that are opened below it form a tree, which is
// for one goroutine at a time. However deep a tree is, it holds only [TreeDescriptors]: it closes the oldest, and opens
// them again when they are needed. Close a directory before its parent.
type Dir struct {
	parent *Dir
	name   string // in the parent; for a root, the path
	follow bool
	fd     int     // noHandle while suspended
	id     ID      // known once it has been suspended
	active *[]*Dir // the tree's directories that hold a descriptor, oldest first, without the root
	branch bool    // the tree comes from Branch, and so does not own its root's descriptor
}

// OpenRoot opens the directory at a path of any length, following symbolic links.
func OpenRoot(path string) (*Dir, error) {
	fd, err := openPath(unix.AT_FDCWD, path)
	if err != nil {
		return nil, err
	}
	return &Dir{name: path, fd: fd, active: new([]*Dir)}, nil
}

// openPath halves a path until the system takes it.
func openPath(from int, path string) (int, error) {
	fd, err := openDirectory(from, path, true)
	cut := strings.LastIndexByte(path[:len(path)/2], '/')
	if !errors.Is(err, unix.ENAMETOOLONG) || cut <= 0 {
		return fd, err
	}
	middle, err := openPath(from, path[:cut])
	if err != nil {
		return noHandle, err
	}
	defer release(middle)
	return openPath(middle, strings.TrimLeft(path[cut:], "/"))
}

// OpenDir opens a directory in d. Anything else under that name gives [ErrNotDir].
func (d *Dir) OpenDir(name string, follow bool) (*Dir, error) {
	child := &Dir{parent: d, name: name, follow: follow, active: d.active, branch: d.branch}
	fd, err := child.openInParent()
	if err != nil {
		return nil, err
	}
	child.activate(fd)
	return child, nil
}

// Clone returns the same directory as the root of a new tree.
func (d *Dir) Clone() (*Dir, error) {
	clone := &Dir{parent: d.parent, name: d.name, active: new([]*Dir)}
	err := d.at(func(fd int) (err error) {
		clone.fd, err = unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
		return err
	})
	if err != nil {
		return nil, err
	}
	return clone, nil
}

// Branch returns a directory from [OpenRoot] as the root of a new tree that holds only [BranchDescriptors]. It shares
// the descriptor of d, which must stay open.
func (d *Dir) Branch() *Dir {
	return &Dir{name: d.name, fd: d.fd, active: new([]*Dir), branch: true}
}

// Close releases the directory.
func (d *Dir) Close() {
	if d.fd == noHandle || d.branch && d.parent == nil {
		return
	}
	if i := slices.Index(*d.active, d); i >= 0 {
		*d.active = slices.Delete(*d.active, i, i+1)
		// Going up by ".." takes one call, where coming down from the root again would take one for each level.
		if d.parent.fd == noHandle {
			if fd, err := openDirectory(d.fd, "..", false); err == nil {
				_ = d.parent.resume(fd) // if ".." is not the parent, it is opened by name later
			}
		}
	}
	release(d.fd)
	d.fd = noHandle
}

// at calls op with the directory's descriptor.
func (d *Dir) at(op func(fd int) error) error {
	if d.fd == noHandle {
		fd, err := d.openInParent()
		if err != nil {
			return err
		}
		if err := d.resume(fd); err != nil {
			return err
		}
	}
	return retry(func() error { return op(d.fd) })
}

func (d *Dir) openInParent() (fd int, err error) {
	err = d.parent.at(func(parent int) error {
		fd, err = openDirectory(parent, d.name, d.follow)
		return err
	})
	return fd, err
}

// resume takes over fd, and keeps it if it is the directory that was suspended.
func (d *Dir) resume(fd int) error {
	if info, err := statDescriptor(fd); err != nil || info.ID != d.id {
		release(fd)
		return ErrMoved
	}
	d.activate(fd)
	return nil
}

func (d *Dir) activate(fd int) {
	room := TreeDescriptors - 1 // the root has the other one
	if d.branch {
		room = BranchDescriptors
	}
	if len(*d.active) == room {
		oldest := (*d.active)[0]
		*d.active = slices.Delete(*d.active, 0, 1)
		info, _ := statDescriptor(oldest.fd) // without an ID it fails to resume
		release(oldest.fd)
		oldest.fd, oldest.id = noHandle, info.ID
	}
	d.fd = fd
	*d.active = append(*d.active, d)
}

// openDirectory opens a directory for reading, or else only to look up names in it.
func openDirectory(from int, name string, follow bool) (fd int, err error) {
	flags := unix.O_DIRECTORY | noFollowFlag(follow)
	fd, err = openAt(from, name, flags|unix.O_RDONLY, 0)
	if errors.Is(err, unix.EACCES) {
		fd, err = openAt(from, name, flags|searchOnly, 0)
	}
	if !follow && isLinkRefusal(err) {
		err = ErrNotDir
	}
	return fd, err
}

// Sync makes the directory's entries durable, as far as its permissions and file system allow.
func (d *Dir) Sync() error {
	fd, err := d.open(".", unix.O_RDONLY|unix.O_DIRECTORY, 0) // its own descriptor may allow only lookups
	if errors.Is(err, fs.ErrPermission) {
		return nil
	}
	if err != nil {
		return err
	}
	defer release(fd)
	// Some systems sync only what is open for writing, which a directory never is.
	if err := syncDescriptor(fd); !errors.Is(err, unix.EBADF) {
		return unlessRefused(err)
	}
	return nil
}

// IsReadOnly reports whether the directory lies on a file system that is mounted read-only.
func (d *Dir) IsReadOnly() bool {
	var status unix.Statfs_t
	err := d.at(func(fd int) error { return unix.Fstatfs(fd, &status) })
	return err == nil && status.Flags&readOnlyMount != 0
}

// Mkdir creates a directory with the given mode less the umask.
func (d *Dir) Mkdir(name string, mode uint32) error {
	return d.at(func(fd int) error { return unix.Mkdirat(fd, name, mode) })
}

// Remove removes a name that is not a directory's.
func (d *Dir) Remove(name string) error {
	return d.at(func(fd int) error { return unix.Unlinkat(fd, name, 0) })
}

// RemoveDir removes an empty directory. One that is not empty gives [fs.ErrExist].
func (d *Dir) RemoveDir(name string) error {
	return d.at(func(fd int) error { return unix.Unlinkat(fd, name, unix.AT_REMOVEDIR) })
}

func (d *Dir) open(name string, flags int, mode uint32) (h handle, err error) {
	err = d.at(func(fd int) error {
		h, err = openAt(fd, name, flags, mode)
		return err
	})
	return h, err
}

func (d *Dir) create(name string, mode uint32) (handle, error) {
	return d.open(name, unix.O_RDWR|unix.O_CREAT|unix.O_EXCL, mode)
}

func (d *Dir) symlink(target, name string) error {
	return d.at(func(fd int) error { return unix.Symlinkat(target, fd, name) })
}

func (d *Dir) link(target *File, name string) error {
	return target.dir.at(func(from int) error {
		return d.at(func(to int) error { return unix.Linkat(from, target.name, to, name, 0) })
	})
}

func (d *Dir) rename(from, to string, replace bool) error {
	if replace {
		return d.at(func(fd int) error { return unix.Renameat(fd, from, fd, to) })
	}
	if err := d.at(func(fd int) error { return renameExclusive(fd, from, to) }); !IsRefusal(err) {
		return err
	}
	return d.renameByLink(from, to)
}

// renameByLink renames without replacing, on file systems that have no call for it. If they have no hard links
// either, there is a moment between the check and the rename.
func (d *Dir) renameByLink(from, to string) error {
	switch err := d.link(d.File(from, false), to); {
	case err == nil:
		return d.Remove(from)
	case errors.Is(err, unix.EEXIST):
		return err
	}
	switch _, err := d.File(to, false).Stat(); {
	case err == nil:
		return unix.EEXIST
	case !errors.Is(err, unix.ENOENT):
		return err
	}
	return d.rename(from, to, true)
}
