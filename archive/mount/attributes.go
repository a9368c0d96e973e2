//go:build linux || darwin || freebsd

package mount

import (
	"errors"
	"math"
	"os"
	"runtime"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/harc-format/harc/archive/internal/owner"
	"github.com/harc-format/harc/archive/internal/tree"
	"github.com/harc-format/harc/format"
)

const (
	usualUmask      = 0o022
	setIDBits       = syscall.S_ISUID | syscall.S_ISGID
	sectorsPerBlock = blockSize / 512
	// preferredReadSize makes programs that heed st_blksize read as much at once as the kernel fetches.
	preferredReadSize = 128 << 10
	// cheapPages is how many pages of the index may be read to describe a file that nobody has asked about yet.
	cheapPages = 32
)

var typeBits = [...]uint32{
	format.TypeFile:        syscall.S_IFREG,
	format.TypeDir:         syscall.S_IFDIR,
	format.TypeSymlink:     syscall.S_IFLNK,
	format.TypeFIFO:        syscall.S_IFIFO,
	format.TypeCharDevice:  syscall.S_IFCHR,
	format.TypeBlockDevice: syscall.S_IFBLK,
}

// mountingUser is the user who has made the mount. Owners and modes are those that an extraction by that user would give.
type mountingUser struct {
	fuse.Owner
	users, groups owner.Accounts
	impliedMode   uint32    // of a directory without an entry
	mounted       time.Time // stands in for a time that the archive lacks
}

// newMountingUser reads the system's accounts now, since the mount may come to hide them.
func newMountingUser() mountingUser {
	return mountingUser{
		Owner: fuse.Owner{Uid: uint32(os.Geteuid()), Gid: uint32(os.Getegid())},
		users: owner.Users(), groups: owner.Groups(),
		impliedMode: 0o777 &^ umask(), mounted: time.Now(),
	}
}

// ownerAndMode returns those of an entry. Only root sees the stored owners.
func (u *mountingUser) ownerAndMode(it *format.Item) (fuse.Owner, uint32) {
	mode := it.Mode
	if it.Type == format.TypeSymlink && runtime.GOOS == "linux" {
		mode = 0o777 // Linux gives every symbolic link this mode
	}
	stored := fuse.Owner{Uid: u.users.LocalID(it.User, it.UID), Gid: u.groups.LocalID(it.Group, it.GID)}
	if u.Uid == 0 || stored == u.Owner {
		return stored, mode
	}
	return u.Owner, mode &^ setIDBits
}

// describeCheaply fills in the attributes that a node's entry has. It leaves the link count at 1 and counts holes as data.
func (f *fileSystem) describeCheaply(n tree.Node, a *fuse.Attr) {
	*a = fuse.Attr{Ino: uint64(n.ID), Nlink: 1, Blksize: preferredReadSize, Owner: f.user.Owner, Mode: f.user.impliedMode}
	seconds, nanoseconds := f.user.mounted.Unix(), uint32(f.user.mounted.Nanosecond())
	if it := n.Entry; it != nil {
		a.Owner, a.Mode = f.user.ownerAndMode(it)
		if !time.Unix(it.Seconds, int64(it.Nanoseconds)).IsZero() {
			seconds, nanoseconds = it.Seconds, uint32(it.Nanoseconds)
		}
		switch it.Type {
		case format.TypeFile:
			a.Size, a.Blocks = uint64(it.Size), blocksFor(it.Size)*sectorsPerBlock
		case format.TypeSymlink:
			a.Size = uint64(len(it.Target))
		case format.TypeCharDevice, format.TypeBlockDevice:
			a.Rdev = f.deviceNumber(it)
		}
	}
	a.Mode |= typeBits[n.Type()]
	// The kernel takes the seconds as signed, so times before 1970 survive.
	a.Atime, a.Mtime, a.Ctime = uint64(seconds), uint64(seconds), uint64(seconds)
	a.Atimensec, a.Mtimensec, a.Ctimensec = nanoseconds, nanoseconds, nanoseconds
}

// deviceNumber returns that of a device in the 32 bits that FUSE has, or 0 if it does not fit.
func (f *fileSystem) deviceNumber(it *format.Item) uint32 {
	number := uint32(unix.Mkdev(it.DevMajor, it.DevMinor))
	if unix.Major(uint64(number)) != it.DevMajor || unix.Minor(uint64(number)) != it.DevMinor {
		f.problems.report(it.Path, unsupported("its device numbers are too large for this system"))
		return 0
	}
	return number
}

// isCheap reports whether describe has little to read for a node.
func (f *fileSystem) isCheap(n tree.Node) bool {
	if n.Type() == format.TypeDir {
		return f.index.PagesBelow(n.Path) <= cheapPages
	}
	return !n.Entry.Sparse && (f.hardLinks.Ready() || f.index.Pages() <= cheapPages)
}

// describe fills in all the attributes of a node. Counts that damage hides stay as describeCheaply sets them.
func (f *fileSystem) describe(n tree.Node, a *fuse.Attr) error {
	f.describeCheaply(n, a)
	err := f.countLinks(n, a)
	if err == nil && n.Entry != nil && n.Entry.Sparse {
		err = f.countBlocks(n, a)
	}
	if errors.Is(err, format.ErrDamaged) {
		f.problems.reportGeneral(err)
		return nil
	}
	return err
}

func (f *fileSystem) countLinks(n tree.Node, a *fuse.Attr) error {
	if n.Type() != format.TypeDir {
		links, err := f.hardLinks.To(n.Path)
		a.Nlink += uint32(links)
		return err
	}
	subdirectories, err := f.index.Subdirectories(n.Path)
	if err == nil {
		a.Nlink = uint32(min(2+subdirectories, math.MaxUint32)) // its name, its ".", and the ".." of each
	}
	return err
}

// countBlocks counts the blocks of a file that hold any data.
func (f *fileSystem) countBlocks(n tree.Node, a *fuse.Attr) error {
	var blocks, counted uint64 // counted is the number of the first block that no extent has reached
	for extent, err := range f.frames.Open(n.Entry).Extents(0) {
		if err != nil {
			return err
		}
		end := blocksFor(extent.End)
		blocks += end - max(uint64(extent.Start)/blockSize, counted)
		counted = end
	}
	a.Blocks = blocks * sectorsPerBlock
	return nil
}
