//go:build linux || darwin || freebsd

package mount

import (
	"errors"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/format"
)

// A position in a listing is all that the server needs to go on with it. After "." and ".." it is the number of the next
// entry plus firstEntryPosition, and has the bit incomplete if a damaged page has been passed over.
const (
	dotPosition = iota
	dotDotPosition
	startPosition
	firstEntryPosition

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
		isComplete, err = l.addChildren(dir.path, max(in.Offset, startPosition))
	}
	switch {
	case l.out.Offset != in.Offset:
		return fuse.OK // some names were added, and the next request meets any error again
	case err != nil:
		return l.problems.fail(dir.path, err)
	case !isComplete:
		return fuse.EIO
	}
	return fuse.OK
}

// addDots adds those of "." and ".." that are not before position. They always fit, and need no attributes.
func (l listing) addDots(dir node, position uint64) error {
	if position == dotPosition {
		l.add(fuse.DirEntry{Name: ".", Mode: syscall.S_IFDIR, Ino: uint64(dir.id), Off: dotDotPosition})
	}
	if position <= dotDotPosition {
		path, _ := split(dir.path)
		parent, err := l.lookup(path)
		if err != nil {
			return err
		}
		l.add(fuse.DirEntry{Name: "..", Mode: syscall.S_IFDIR, Ino: uint64(parent.id), Off: startPosition})
	}
	return nil
}

// addChildren adds the children of dir from a position on, and reports whether none has been lost so far.
func (l listing) addChildren(dir string, position uint64) (isComplete bool, err error) {
	c := cursor{tree: &l.tree, dir: dir, number: int64(position%incomplete) - firstEntryPosition}
	if c.number < 0 {
		if _, err := c.seek(dir + "/"); err != nil {
			return false, err
		}
	}
	for {
		first, err := c.entry()
		if first == nil {
			return position < incomplete && c.damage == nil, err
		}
		path, number := index.Child(first.Path, dir), c.number
		if err := c.skipChild(path, first); err != nil {
			return false, err
		}
		next := uint64(c.number) + firstEntryPosition
		if position >= incomplete || c.damage != nil {
			next += incomplete
		}
		if fits, err := l.addChild(path, first, number, next); !fits {
			return true, err
		}
	}
}

// addChild adds the child at path, given the first entry that is at or below it, that entry's number, and the position
// of the next child.
func (l listing) addChild(path string, first *format.Item, number int64, next uint64) (fits bool, err error) {
	_, name := split(path)
	if len(name) > maxNameSize {
		l.problems.report(path, unsupported("its name is too long for this system"))
		return true, nil
	}
	n, err := l.nodeAt(path, first, number)
	if errors.Is(err, format.ErrDamaged) { // a hard link without a target keeps its name, and its lookup fails
		_, fits = l.add(fuse.DirEntry{Name: name, Off: next})
		return fits, nil
	} else if err != nil {
		return false, err
	}
	entry, fits := l.add(fuse.DirEntry{Name: name, Mode: typeBits[n.fileType()], Ino: uint64(n.id), Off: next})
	if entry != nil && l.fillEntry(n, entry) != nil {
		*entry = fuse.EntryOut{} // the kernel looks it up when it is needed
	}
	return fits, nil
}

// add adds a name if it fits, and returns the room for its attributes if the listing has those.
func (l listing) add(e fuse.DirEntry) (entry *fuse.EntryOut, fits bool) {
	if !l.withAttributes {
		return nil, l.out.AddDirEntry(e)
	}
	entry = l.out.AddDirLookupEntry(e)
	return entry, entry != nil
}
