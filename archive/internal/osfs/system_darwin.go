package osfs

import (
	"io/fs"

	"golang.org/x/sys/unix"
)

func renameExclusive(fd int, from, to string) error {
	return unix.RenameatxNp(fd, from, fd, to, unix.RENAME_EXCL)
}

func (d *Dir) mknod(name string, mode fs.FileMode, major, minor uint32) error {
	if major >= 1<<8 || minor >= 1<<24 {
		return unix.EOVERFLOW
	}
	return d.File(name, false).atPath(func(path string) error {
		if mode.Type() == fs.ModeNamedPipe {
			return unix.Mkfifo(path, uint32(mode.Perm()))
		}
		return unix.Mknod(path, nodeMode(mode), int(unix.Mkdev(major, minor)))
	})
}

// syncDescriptor prefers F_FULLFSYNC, since on macOS fsync alone leaves the data in the drive's cache.
func syncDescriptor(fd int) error {
	err := retry(func() error {
		_, err := unix.FcntlInt(uintptr(fd), unix.F_FULLFSYNC, 0)
		return err
	})
	if err == nil {
		return nil
	}
	return retry(func() error { return unix.Fsync(fd) })
}

// atPath calls op with the path of f, for system calls that take no directory.
func (f *File) atPath(op func(path string) error) error {
	return retry(func() error { return op(f.path()) })
}

// listXattrsInDir has no system call here.
func (f *File) listXattrsInDir([]byte) (n int, ok bool) { return 0, false }
