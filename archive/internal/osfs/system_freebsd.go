package osfs

import (
	"errors"
	"io/fs"

	"golang.org/x/sys/unix"
)

func renameExclusive(int, string, string) error { return errors.ErrUnsupported }

func (d *Dir) mknod(name string, mode fs.FileMode, major, minor uint32) error {
	return d.at(func(fd int) error { return unix.Mknodat(fd, name, nodeMode(mode), unix.Mkdev(major, minor)) })
}

func syncDescriptor(fd int) error { return retry(func() error { return unix.Fsync(fd) }) }
