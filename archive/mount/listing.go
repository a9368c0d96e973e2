//go:build linux || darwin || freebsd

package mount

import (
	"errors"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/harc-format/harc/archive/internal/tree"
	"github.com/harc-format/harc/format"
)

// A position in a listing is all that the server needs to go on with it. After "." and ".." it is that of a
// [tree.Listing] plus startPosition, and has the bit incomplete if a damaged page has been passed over.
const (
	dotPosition = iota
	dotDotPosition
	startPosition

	incomplete = 1 << 33
)

// A listing is one answer to a request for the names in a directory.
type listing struct {
	*fileSystem
	out            *fuse.DirEntryList
	withAttributes bool
}

func (f *fileSystem) ReadDir(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return listing{f, out, false}.fill(in)
}

func (f *fileSystem) ReadDirPlus(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return listing{f, out, true}.fill(in)
}

// fill lists as much as fits. A listing that lacks names because of damage gives all the others, and then EIO in place
// of its end.
func (l listing) fill(in *fuse.ReadIn) fuse.Status {
	dir, status := l.nodeOf(&in.InHeader)
	if !status.Ok() {
		return status
	}
	isComplete := false
	err := l.addDots(dir, in.Offset)
	if err == nil {
		isComplete, err = l.addChildren(dir.Path, max(in.Offset, startPosition))
	}
	switch {
	case l.out.Offset != in.Offset:
		return fuse.OK // some names were added, and the next request meets any error again
	case err != nil:
		return l.problems.fail(dir.Path, err)
	case !isComplete:
		return fuse.EIO
	}
	return fuse.OK
}

// addDots adds those of "." and ".." that are not before position. They always fit, and need no attributes.
func (l listing) addDots(dir tree.Node, position uint64) error {
	if position == dotPosition {
		l.add(fuse.DirEntry{Name: ".", Mode: syscall.S_IFDIR, Ino: uint64(dir.ID), Off: dotDotPosition})
	}
	if position <= dotDotPosition {
		path, _ := tree.Split(dir.Path)
		parent, err := l.tree.Lookup(path)
		if err != nil {
			return err
		}
		l.add(fuse.DirEntry{Name: "..", Mode: syscall.S_IFDIR, Ino: uint64(parent.ID), Off: startPosition})
	}
	return nil
}

// addChildren adds the children of dir from a position on, and reports whether none has been lost so far.
func (l listing) addChildren(dir string, position uint64) (isComplete bool, err error) {
	children := l.tree.List(dir, int64(position%incomplete)-startPosition)
	for {
		name, n, err := children.Next()
		isComplete = position < incomplete && children.Damage == nil
		if name == "" || err != nil && !errors.Is(err, format.ErrDamaged) {
			return isComplete, err
		}
		next := uint64(children.Position) + startPosition
		if !isComplete {
			next += incomplete
		}
		if len(name) > maxNameSize {
			l.problems.report(tree.Join(dir, name), unsupported("its name is too long for this system"))
		} else if !l.addChild(name, n, next) {
			return true, nil
		}
	}
}

// addChild adds a child, given the position of the next one. A hard link whose target is lost has no node. It keeps its
// name, and its lookup fails.
func (l listing) addChild(name string, n tree.Node, next uint64) (fits bool) {
	if n.ID == 0 {
		_, fits = l.add(fuse.DirEntry{Name: name, Off: next})
		return fits
	}
	entry, fits := l.add(fuse.DirEntry{Name: name, Mode: typeBits[n.Type()], Ino: uint64(n.ID), Off: next})
	if entry != nil && l.fillEntry(n, entry) != nil {
		*entry = fuse.EntryOut{} // the kernel looks it up when it is needed
	}
	return fits
}

// add adds a name if it fits, and returns the room for its attributes if the listing has those.
func (l listing) add(e fuse.DirEntry) (entry *fuse.EntryOut, fits bool) {
	if !l.withAttributes {
		return nil, l.out.AddDirEntry(e)
	}
	entry = l.out.AddDirLookupEntry(e)
	return entry, entry != nil
}
