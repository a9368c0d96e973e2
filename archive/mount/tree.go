//go:build linux || darwin || freebsd

package mount

import (
	"errors"
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/format"
)

// nodeID names a file to the kernel, and is its inode number. It says where the file is in the index, so the server keeps
// nothing for the files that the kernel knows, and an archive has the same inode numbers at every mount.
//
// For an entry it is the entry's number plus firstEntryID; a hard link has that of its target. A directory without an
// entry has the id of the first entry below it, and from impliedShift on the length of its own path.
type nodeID uint64

const (
	rootID       nodeID = fuse.FUSE_ROOT_ID
	firstEntryID nodeID = rootID + 1
	impliedShift        = 33 // an archive has fewer than 2^32 entries
)

// A node is a file of the mounted tree.
type node struct {
	id    nodeID
	path  string       // empty for the root; for a hard link, that of its target
	entry *format.Item // nil for the root and for a directory without an entry
}

func (n node) fileType() format.Type {
	if n.entry == nil {
		return format.TypeDir
	}
	return n.entry.Type
}

// tree finds the nodes of an archive in its index. It is safe for concurrent use.
//
// It passes over a damaged page, so that the entries in other pages stay in reach. A directory whose entry is lost in
// that way appears as one that has no entry.
type tree struct {
	index    *index.Numbered
	problems *problems
}

// node returns the node with an id that the tree has given out.
func (t *tree) node(id nodeID) (node, error) {
	if id == rootID {
		return node{id: id}, nil
	}
	it, err := t.index.At(int64(id%(1<<impliedShift) - firstEntryID))
	if err != nil {
		return node{}, err
	}
	if length := id >> impliedShift; length > 0 {
		return node{id: id, path: it.Path[:length]}, nil
	}
	return node{id, it.Path, it}, nil
}

// nodeAt returns the node at path, given the first entry that is at or below path, and its number.
func (t *tree) nodeAt(path string, first *format.Item, number int64) (node, error) {
	if len(first.Path) > len(path) {
		return node{id: nodeID(len(path))<<impliedShift + firstEntryID + nodeID(number), path: path}, nil
	}
	if first.Type == format.TypeHardLink {
		target, err := t.index.Resolve(first)
		if err != nil {
			return node{}, err
		}
		if number, _, err = t.index.Search(target.Path); err != nil {
			return node{}, err
		}
		first = target
	}
	return node{firstEntryID + nodeID(number), first.Path, first}, nil
}

// lookup returns the node at a path, or one whose id is zero if there is none.
func (t *tree) lookup(path string) (node, error) {
	if path == "" {
		return node{id: rootID}, nil
	}
	c := cursor{tree: t, dir: path}
	exact, err := c.seek(path)
	if err != nil {
		return node{}, err
	}
	if exact != nil {
		return t.nodeAt(path, exact, c.number)
	}
	below, err := c.entry()
	switch {
	case err != nil:
		return node{}, err
	case below == nil:
		return node{}, c.damage
	}
	return t.nodeAt(path, below, c.number)
}

// A cursor goes through the entries below a directory.
type cursor struct {
	*tree
	dir    string
	number int64 // of the entry at which it stands
	damage error // that of the last page that it has passed over
}

// passOver notes damage to a page, and returns any other error.
func (c *cursor) passOver(err error) error {
	if !errors.Is(err, format.ErrDamaged) {
		return err
	}
	c.problems.reportGeneral(err)
	c.damage = err
	return nil
}

// seek moves to the first entry that is not before path, and returns it if it has that very path.
func (c *cursor) seek(path string) (exact *format.Item, err error) {
	c.number, exact, err = c.index.Search(path)
	return exact, c.passOver(err)
}

// entry returns the entry at which the cursor stands, or nil if no more are below the directory.
func (c *cursor) entry() (*format.Item, error) {
	for ; c.index.MayBeBelow(c.number, c.dir); c.number = c.index.NextPage(c.number) {
		it, err := c.index.At(c.number)
		if err == nil && index.Inside(it.Path, c.dir) {
			return it, nil
		}
		if err == nil {
			break
		}
		if err := c.passOver(err); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

// skipChild moves past a child of the directory and all below it. The cursor stands at first, the first of those.
func (c *cursor) skipChild(child string, first *format.Item) error {
	if first.Path == child && first.Type != format.TypeDir {
		c.number++
		return nil
	}
	_, err := c.seek(child + "\x00") // in path order, this follows all below the child and precedes the next child
	return err
}

func join(dir, name string) string {
	if dir == "" {
		return name
	}
	return dir + "/" + name
}

func split(path string) (dir, name string) {
	slash := strings.LastIndexByte(path, '/')
	return path[:max(slash, 0)], path[slash+1:]
}
