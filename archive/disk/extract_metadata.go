package disk

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/harc-format/harc/archive/disk/internal/osfs"
	"github.com/harc-format/harc/archive/internal/owner"
	"github.com/harc-format/harc/format"
)

const (
	setUserID  = 0o4000
	setGroupID = 0o2000
)

var errPrivilegedXattrs = errors.New("extended attributes that only root may set are left out")

// metadata is what is restored of an entry besides its content.
type metadata struct {
	attributes
	xattrs []format.Xattr
}

type attributes struct {
	seconds     int64
	nanoseconds int32
	uid, gid    uint32
	mode        uint16
	inherits    bool // the file may have got an ACL from its directory, and is not to keep it
}

// restorer gives files their metadata. It never changes, so workers share it.
type restorer struct {
	owners, xattrs bool
	uid, gid       int // of the process
}

func newRestorer(opts *ExtractOptions) restorer {
	uid := os.Geteuid()
	return restorer{owners: uid == 0 && !opts.NoSameOwner, xattrs: !opts.NoXattrs, uid: uid, gid: os.Getegid()}
}

func (r restorer) metadataOf(it *format.Item, inherits bool) metadata {
	m := metadata{attributes: attributes{seconds: it.Seconds, nanoseconds: it.Nanoseconds, mode: uint16(it.Mode)}}
	if r.owners {
		m.uid, m.gid = owner.Users().LocalID(it.User, it.UID), owner.Groups().LocalID(it.Group, it.GID)
	}
	if r.xattrs {
		m.xattrs, m.inherits = it.Xattrs, inherits && it.Type != format.TypeSymlink
	}
	return m
}

// initialMode returns the mode with which to create a file. That is the final one, which saves a call, unless it would
// admit the wrong people before the owner and the ACL are set, or keep the creator from setting extended attributes.
func (r restorer) initialMode(m *metadata) uint32 {
	if len(m.xattrs) > 0 || m.inherits || r.owners && (int(m.uid) != r.uid || int(m.gid) != r.gid) {
		return 0o600
	}
	return uint32(m.mode) & 0o777
}

// restore sets the owner, the extended attributes, the mode and the time, in that order because each of the first three
// can undo part of what follows it. It skips what info shows to be right, goes on past a failure, and returns the first.
func (r restorer) restore(f *osfs.File, info osfs.Info, m *metadata) error {
	var ownerErr, modeErr error
	if r.owners && (info.UID != m.uid || info.GID != m.gid) {
		ownerErr = cannotSet("the owner", f.Chown(m.uid, m.gid))
	}
	xattrErr := r.restoreXattrs(f, m)

	mode := uint32(m.mode)
	if !r.owners || ownerErr != nil {
		mode &^= setUserID | setGroupID
		if info.Type.IsDir() {
			mode |= info.Mode & setGroupID // handed down by the destination
		}
	}
	if info.Type != fs.ModeSymlink && (info.Mode&osfs.ModeMask != mode&osfs.ModeMask || len(m.xattrs) > 0) {
		modeErr = cannotSet("the mode", f.Chmod(mode))
	}
	timeErr := cannotSet("the time", restoreTime(f, m.seconds, m.nanoseconds))
	return cmp.Or(ownerErr, modeErr, timeErr, xattrErr)
}

// restoreXattrs sets the access ACL last, since it may take away the right to set the others.
func (r restorer) restoreXattrs(f *osfs.File, m *metadata) error {
	var failure, notice error
	if m.inherits {
		failure = cannotSet("the ACL", f.RemoveACLs())
	}
	for _, last := range [...]bool{false, true} {
		for _, x := range m.xattrs {
			if (x.Name == osfs.AccessACL) != last {
				continue
			}
			switch err := f.SetXattr(x.Name, x.Value); {
			case err == nil:
			case r.uid != 0 && (strings.HasPrefix(x.Name, "security.") || strings.HasPrefix(x.Name, "trusted.")):
				notice = errPrivilegedXattrs
			case failure == nil:
				failure = cannotSet("the extended attribute "+x.Name, err)
			}
		}
	}
	return cmp.Or(failure, notice)
}

// restoreTime checks a time that not every file system can hold, since the system would store the nearest without a word.
func restoreTime(f *osfs.File, seconds int64, nanoseconds int32) error {
	const (
		year1981, year2038 = 347_155_200, 1<<31 - 1
		coarsestSeconds    = 2
	)
	t := time.Unix(seconds, int64(nanoseconds))
	if t.IsZero() {
		return nil // the header was written without one
	}
	err := f.SetModTime(t)
	if err != nil || seconds == 0 || year1981 <= seconds && seconds <= year2038 {
		return err
	}
	info, err := f.Stat()
	if held := info.ModTime.Unix(); err == nil && (held > seconds || uint64(seconds-held) >= coarsestSeconds) {
		return errors.New("this file system cannot hold it")
	}
	return err
}

func cannotSet(what string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot set %s: %w", what, err)
}
