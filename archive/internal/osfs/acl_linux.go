package osfs

import (
	"errors"

	"golang.org/x/sys/unix"
)

// HasDefaultACL reports whether new files in the directory inherit an ACL.
func (d *Dir) HasDefaultACL() bool {
	return d.at(func(fd int) error {
		_, err := unix.Fgetxattr(fd, DefaultACL, nil)
		return err
	}) == nil
}

// RemoveACLs takes from a file that is not a symbolic link the ACLs that it has.
func (f *File) RemoveACLs() error {
	for _, name := range [...]string{AccessACL, DefaultACL} {
		err := f.RemoveXattr(name)
		if err != nil && !errors.Is(err, unix.ENODATA) && !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	return nil
}
