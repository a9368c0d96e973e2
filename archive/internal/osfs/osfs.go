// Package osfs is the system-call layer for files and directories.
//
// Every operation takes an open directory and one name in it, and follows a symbolic link only when asked to. So
// a path can be of any length, and a link that appears on the way cannot redirect it. Errors carry the cause alone;
// the caller knows the name. A call that a signal interrupts is repeated.
package osfs

import (
	"io/fs"
	"time"
)

// The extended attributes in which Linux keeps a file's ACL, the ACL that a directory hands down, and a program's
// capabilities.
const (
	AccessACL    = "system.posix_acl_access"
	DefaultACL   = "system.posix_acl_default"
	Capabilities = "security.capability"
)

// ID tells one file from all others on the machine.
type ID struct {
	Device, Inode uint64
	InodeHigh     uint64 // the upper half of a file id of 128 bits, as ReFS has
}

// Info is the status of a file.
type Info struct {
	Type         fs.FileMode // only the bits of fs.ModeType
	Mode         uint32      // the twelve POSIX permission bits
	UID, GID     uint32
	Major, Minor uint32
	Size         int64
	Links        uint64
	ModTime      time.Time
	ChangeTime   time.Time // of the content or the status; programs cannot set it. It is zero if the system does not tell.
	ID           ID
	MayHaveHoles bool // the file takes less room than its size
}

// File returns the file that has the given name in d, without opening it or checking that it exists.
// If it is a symbolic link, its methods apply to the link unless follow is set.
func (d *Dir) File(name string, follow bool) *File {
	return &File{dir: d, name: name, follow: follow, handle: noHandle}
}

// File is a name in a directory, which must stay open while the File is in use. One that comes from [Dir.Open] or
// [Dir.Stage] is open: its methods use the handle, and so cannot reach another file that takes the name.
type File struct {
	dir    *Dir
	name   string
	follow bool
	handle handle
}

// unlessRefused drops the error of a call that was only a precaution, if the system does not offer it.
func unlessRefused(err error) error {
	if IsRefusal(err) {
		return nil
	}
	return err
}
