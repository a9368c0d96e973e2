package restore

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/owner"
	"github.com/harc-format/harc/format"
)

const (
	setUserID  = 0o4000
	setGroupID = 0o2000
	sticky     = 0o1000
)

// These are notices.
var (
	errPrivilegedXattrs = errors.New("extended attributes that only root may set are left out")
	errForeignXattrs    = errors.New("extended attributes that this system cannot hold are left out")
)

// metadata is what is restored of an entry besides its content.
type metadata struct {
	seconds     int64
	nanoseconds int32
	uid, gid    uint32 // on this system; known only if they matter
	givenAway   bool   // the file gets another owner or group than that of the process
	mode        uint32
	initialMode uint32 // with which the file is created
	inherits    bool   // the file may have got an ACL from its directory, and is not to keep it
	xattrs      []format.Xattr
}

// policy says which metadata files get, and gives it to them. It never changes, so goroutines share it.
type policy struct {
	owners, numericOwners, xattrs bool
	samePermissions               bool
	setIDs                        bool   // a file that has its owner and group may have set-id bits
	umask                         uint32 // used only without samePermissions
	uid, gid                      int    // of the process
}

func newPolicy(opts Options) policy {
	p := policy{
		numericOwners: opts.NumericOwner, xattrs: !opts.NoXattrs, samePermissions: !opts.NoSamePermissions,
		setIDs: !opts.NoSameOwner && !opts.NoSamePermissions, uid: os.Geteuid(), gid: os.Getegid(),
	}
	p.owners = p.uid == 0 && !opts.NoSameOwner
	if !p.samePermissions {
		p.umask = osfs.Umask()
	}
	return p
}

// dropsInheritedACLs reports whether files are to have only the ACLs that the archive gives them.
func (p policy) dropsInheritedACLs() bool { return p.xattrs && p.samePermissions }

func (p policy) metadataOf(it *format.Item, inherits bool) metadata {
	m := metadata{seconds: it.Seconds, nanoseconds: it.Nanoseconds, uid: it.UID, gid: it.GID, mode: it.Mode}
	if !p.numericOwners && (p.owners || m.mode&(setUserID|setGroupID) != 0) {
		m.uid, m.gid = owner.Users().LocalID(it.User, it.UID), owner.Groups().LocalID(it.Group, it.GID)
	}
	m.givenAway = p.owners && (int(m.uid) != p.uid || int(m.gid) != p.gid)
	if p.xattrs {
		m.xattrs, m.inherits = it.Xattrs, inherits && it.Type != format.TypeSymlink
	}
	if !p.samePermissions {
		m.mode &= 0o777 &^ p.umask
		m.xattrs = slices.DeleteFunc(slices.Clone(m.xattrs), func(x format.Xattr) bool {
			return isACL(x) || x.Name == osfs.Capabilities || x.Name == "system.nfs4_acl"
		})
	}
	return m
}

func isACL(x format.Xattr) bool { return x.Name == osfs.AccessACL || x.Name == osfs.DefaultACL }

// startsPrivate reports whether a file should be created with another mode than its final one. That mode could admit the
// wrong people before the owner and the ACL are set, or keep the creator from setting extended attributes.
func (m *metadata) startsPrivate() bool { return len(m.xattrs) > 0 || m.inherits || m.givenAway }

// needsOnlyTime reports whether a file has all its metadata but the time.
func (p policy) needsOnlyTime(info osfs.Info, m *metadata) bool {
	owned := info.UID == m.uid && info.GID == m.gid
	return (owned || !p.owners) && len(m.xattrs) == 0 && !m.inherits && sameMode(info.Mode, p.finalMode(info, m, owned))
}

func sameMode(a, b uint32) bool { return a&osfs.ModeMask == b&osfs.ModeMask }

// apply gives a file its metadata. It skips what info shows to be right, goes on past a failure, and returns the first.
//
// The time comes first, while the file is still the process's own. The owner, the extended attributes and the mode
// follow in that order, because each can undo a part of those after it.
func (p policy) apply(f *osfs.File, info osfs.Info, m *metadata) outcome {
	var ownerErr, modeErr error
	timeErr := setTime(f, m)
	owned := info.UID == m.uid && info.GID == m.gid
	if p.owners && !owned {
		ownerErr = cannotSet("the owner", f.Chown(m.uid, m.gid))
		owned = ownerErr == nil
	}
	o := p.applyXattrs(f, info.Type, m)
	if len(m.xattrs) > 0 && timeErr == nil {
		_ = setTime(f, m) // some systems count an attribute as content; on others the time stands already
	}
	mode := p.finalMode(info, m, owned)
	if info.Type != fs.ModeSymlink && (!sameMode(info.Mode, mode) || slices.ContainsFunc(m.xattrs, isACL)) {
		modeErr = cannotSet("the mode", f.Chmod(mode))
	}
	o.err = cmp.Or(ownerErr, modeErr, timeErr, o.err)
	return o
}

// finalMode returns the mode for a file that has, or has not, the owner and group of its entry.
func (p policy) finalMode(info osfs.Info, m *metadata, owned bool) uint32 {
	if owned && p.setIDs {
		return m.mode
	}
	mode := m.mode &^ (setUserID | setGroupID)
	if info.Type.IsDir() {
		mode |= info.Mode & setGroupID // inherited from the directory above
		if !p.samePermissions {
			mode |= info.Mode & sticky
		}
	}
	return mode
}

// applyXattrs sets the access ACL last, since it may take away the right to set the others.
func (p policy) applyXattrs(f *osfs.File, fileType fs.FileMode, m *metadata) outcome {
	o := outcome{placed: true}
	if m.inherits {
		o.err = cannotSet("the ACL", f.RemoveACLs())
	}
	for _, last := range [...]bool{false, true} {
		for _, x := range m.xattrs {
			if (x.Name == osfs.AccessACL) != last {
				continue
			}
			err := f.SetXattr(x.Name, x.Value)
			if err == nil {
				continue
			}
			if notice := p.noticeFor(x.Name, fileType); notice == nil {
				o.err = cmp.Or(o.err, cannotSet("the extended attribute "+x.Name, err))
			} else if !slices.Contains(o.notices, notice) {
				o.notices = append(o.notices, notice)
			}
		}
	}
	return o
}

// noticeFor returns the notice for an extended attribute that this system or user can never set, and nil for any other.
func (p policy) noticeFor(name string, fileType fs.FileMode) error {
	switch {
	case !osfs.CanHoldXattr(name, fileType):
		return errForeignXattrs
	case p.uid != 0 && (strings.HasPrefix(name, "security.") || strings.HasPrefix(name, "trusted.")):
		return errPrivilegedXattrs
	}
	return nil
}

// setTime checks a time that not every file system can hold, since the system would silently store the nearest.
func setTime(f *osfs.File, m *metadata) error {
	const (
		year1981, year2038 = 347_155_200, 1<<31 - 1
		coarsestSeconds    = 2
	)
	t := time.Unix(m.seconds, int64(m.nanoseconds))
	if t.IsZero() {
		return nil // the header was written without one
	}
	err := f.SetModTime(t)
	if err != nil || m.seconds == 0 || year1981 <= m.seconds && m.seconds <= year2038 {
		return cannotSet("the time", err)
	}
	info, err := f.Stat()
	if held := info.ModTime.Unix(); err == nil && (held > m.seconds || uint64(m.seconds-held) >= coarsestSeconds) {
		err = errors.New("this file system cannot hold it")
	}
	return cannotSet("the time", err)
}

func cannotSet(what string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot set %s: %w", what, err)
}
