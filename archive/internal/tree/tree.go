// Package tree shows the index of an archive as directories and files, for [io/fs] and for mounts.
//
// The root and the parents without an entry appear as directories, and a hard link appears as its target. Paths are those
// of entries, and that of the root is empty.
package tree

import (
	"errors"
	"strings"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/format"
)

// ID says where a node is in the index. It is the same whenever the archive is opened, so it can serve as an inode number.
//
// For an entry it is the entry's number plus firstEntryID. A directory without an entry has the ID of the first entry
// below it, and from impliedShift on the length of its own path.
type ID uint64

const (
	rootID       ID = 1 // as FUSE requires
	firstEntryID ID = rootID + 1
	impliedShift    = 33 // an archive has fewer than 2^32 entries
)

// A Node is a directory or a file of any other type. The zero value stands for none.
type Node struct {
	ID    ID
	Path  string       // for a hard link, that of its target
	Entry *format.Item // nil for the root and for a directory without an entry
}

// Type is never that of a hard link.
func (n Node) Type() format.Type {
	if n.Entry == nil {
		return format.TypeDir
	}
	return n.Entry.Type
}

// Tree finds the nodes of an archive. It is safe for concurrent use.
type Tree struct {
	index   *index.Numbered
	damaged func(error)
}

// New returns the tree of an index. If damaged is nil, a damaged page is an error. Otherwise the tree tells it of such a
// page and passes over that, so that the other entries stay in reach. A directory whose entry is lost in that way appears
// as one that has no entry.
func New(x *index.Numbered, damaged func(error)) *Tree { return &Tree{x, damaged} }

// Node returns the node with an ID that the tree has given out.
func (t *Tree) Node(id ID) (Node, error) {
	if id == rootID {
		return Node{ID: id}, nil
	}
	it, err := t.index.At(int64(id%(1<<impliedShift) - firstEntryID))
	if err != nil {
		return Node{}, err
	}
	if length := id >> impliedShift; length > 0 {
		return Node{ID: id, Path: it.Path[:length]}, nil
	}
	return Node{id, it.Path, it}, nil
}

// Lookup returns the node at a path, or the zero Node if there is none. It follows no symbolic link.
func (t *Tree) Lookup(path string) (Node, error) {
	if path == "" {
		return Node{ID: rootID}, nil
	}
	l := Listing{tree: t, dir: path}
	first, err := l.seek(path)
	if first == nil && err == nil {
		first, err = l.entry()
	}
	switch {
	case err != nil:
		return Node{}, err
	case first == nil:
		return Node{}, l.Damage
	}
	return t.nodeAt(path, first, l.Position-1)
}

// nodeAt returns the node at path, given the first entry that is at or below path, and its number.
func (t *Tree) nodeAt(path string, first *format.Item, number int64) (Node, error) {
	if len(first.Path) > len(path) {
		return Node{ID: ID(len(path))<<impliedShift + firstEntryID + ID(number), Path: path}, nil
	}
	if first.Type == format.TypeHardLink {
		target, err := t.index.Resolve(first)
		if err != nil {
			return Node{}, err
		}
		if number, _, err = t.index.Search(target.Path); err != nil {
			return Node{}, err
		}
		first = target
	}
	return Node{firstEntryID + ID(number), first.Path, first}, nil
}

// A Listing goes through the children of a directory in path order.
type Listing struct {
	// Position is 0 at the start, and then the number of the next entry plus 1. A new listing of the same directory
	// can go on from there.
	Position int64
	// Damage is that of the last page which the listing has passed over.
	Damage error

	tree *Tree
	dir  string
}

// List returns a listing of the directory dir from a position on.
func (t *Tree) List(dir string, position int64) Listing {
	return Listing{Position: position, tree: t, dir: dir}
}

// Next returns the name of the next child and its node. The name is empty at the end. An error that comes with a name
// concerns only that child, which is a hard link whose target cannot be read.
func (l *Listing) Next() (name string, n Node, err error) {
	if l.Position == 0 {
		if _, err := l.seek(l.dir + "/"); err != nil {
			return "", Node{}, err
		}
	}
	first, err := l.entry()
	if first == nil {
		return "", Node{}, err
	}
	path, number := index.Child(first.Path, l.dir), l.Position-1
	// In path order, a zero byte after the child's path follows all below the child and precedes the next child.
	if first.Path == path && first.Type != format.TypeDir {
		l.Position++
	} else if _, err := l.seek(path + "\x00"); err != nil {
		return "", Node{}, err
	}
	_, name = Split(path)
	n, err = l.tree.nodeAt(path, first, number)
	return name, n, err
}

// seek moves to the first entry that is not before path, and returns it if it has that very path.
func (l *Listing) seek(path string) (*format.Item, error) {
	number, exact, err := l.tree.index.Search(path)
	if err := l.passOver(err); err != nil {
		return nil, err
	}
	l.Position = number + 1
	return exact, nil
}

// entry returns the entry at which the listing stands, or nil if no more are below the directory.
func (l *Listing) entry() (*format.Item, error) {
	for x := l.tree.index; x.MayBeBelow(l.Position-1, l.dir); l.Position = x.NextPage(l.Position-1) + 1 {
		it, err := x.At(l.Position - 1)
		if err == nil && index.Inside(it.Path, l.dir) {
			return it, nil
		}
		if err == nil {
			break
		}
		if err := l.passOver(err); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

// passOver notes damage to a page if the tree tolerates that, and returns any other error.
func (l *Listing) passOver(err error) error {
	if l.tree.damaged == nil || !errors.Is(err, format.ErrDamaged) {
		return err
	}
	l.tree.damaged(err)
	l.Damage = err
	return nil
}

// Join returns the path of a name in a directory.
func Join(dir, name string) string {
	if dir == "" {
		return name
	}
	return dir + "/" + name
}

// Split is the inverse of [Join].
func Split(path string) (dir, name string) {
	slash := strings.LastIndexByte(path, '/')
	return path[:max(slash, 0)], path[slash+1:]
}
