package ledger

import (
	"errors"
	"fmt"
	"slices"

	"github.com/harc-format/harc/format"
)

// The ways in which an entry can conflict with the earlier ones.
var (
	ErrDuplicate    = errors.New("the archive already has an entry with this path")
	ErrNotDirectory = errors.New("an entry cannot lie below one that is not a directory")
	ErrLinkTarget   = errors.New("a hard link's target must be an earlier entry that is neither a directory nor a hard link")
)

// impliedDirectory is the type of a path that only has entries below it.
const impliedDirectory = format.TypeBlockDevice + 1

type node struct {
	digest uint32
	kind   format.Type
}

// Ledger remembers entries. The zero value is empty.
type Ledger struct {
	nodes      map[key]node
	seekPoints map[key][]format.SeekPoint // every continued piece of the files that have any
	entries    int64
	latest     key
	added      trail // none of its ancestors is known to be anything but a directory
	sought     trail

	// TrackParents makes Add also refuse a non-directory that comes after entries
	// below it. That takes memory for each parent without an entry, which a small
	// archive could make very many, so readers leave this case to the sorted index.
	TrackParents bool
}

// Len returns the number of entries.
func (l *Ledger) Len() int64 { return l.entries }

// Add enters the first item of an entry, unless it breaks F10 or F11.
func (l *Ledger) Add(it *format.Item) error {
	if l.nodes == nil {
		l.nodes, l.seekPoints = make(map[key]node), make(map[key][]format.SeekPoint)
	}
	k, parents := l.added.follow(it.Path)
	if err := l.conflict(it, k, parents); err != nil {
		l.added.path = ""
		return err
	}
	if l.TrackParents {
		for _, parent := range parents {
			if _, known := l.nodes[parent.key]; !known {
				l.nodes[parent.key] = node{kind: impliedDirectory}
			}
		}
	}
	l.nodes[k] = node{kind: it.Type, digest: digest(it)}
	l.latest = k
	l.entries++
	return nil
}

func (l *Ledger) conflict(it *format.Item, k key, parents []ancestor) error {
	for _, parent := range parents {
		if n, known := l.nodes[parent.key]; known && n.kind != format.TypeDir && n.kind != impliedDirectory {
			return fmt.Errorf("%w: %s is a %v", ErrNotDirectory, it.Path[:parent.end], n.kind)
		}
	}
	switch n, known := l.nodes[k]; {
	case known && n.kind != impliedDirectory:
		return ErrDuplicate
	case known && it.Type != format.TypeDir:
		return fmt.Errorf("%w: earlier entries lie below this %v", ErrNotDirectory, it.Type)
	}
	return nil
}

// CheckLink enforces F12 on an item that has not been added yet.
func (l *Ledger) CheckLink(it *format.Item) error {
	if it.Type != format.TypeHardLink {
		return nil
	}
	_, n, known := l.find(it.Target)
	if !known || n.kind == format.TypeDir || n.kind == format.TypeHardLink {
		return fmt.Errorf("%w: %s", ErrLinkTarget, it.Target)
	}
	return nil
}

// Remove forgets the entry that was added last, which must be a file.
func (l *Ledger) Remove() {
	delete(l.nodes, l.latest)
	l.entries--
}

// Finish replaces what is known of the entry added last with the item that the index
// should have for it.
func (l *Ledger) Finish(entry *format.Item) {
	l.nodes[l.latest] = node{kind: entry.Type, digest: digest(entry)}
	if len(entry.SeekPoints) > 0 {
		l.seekPoints[l.latest] = entry.SeekPoints
	}
}

// Has reports whether there is an entry with this path.
func (l *Ledger) Has(path string) bool {
	_, _, known := l.find(path)
	return known
}

func (l *Ledger) find(path string) (key, node, bool) {
	k, _ := l.sought.follow(path)
	n, known := l.nodes[k]
	return k, n, known && n.kind != impliedDirectory
}

// Match compares an item of the page at offset with what the frames said, under
// I2 and I4.
func (l *Ledger) Match(indexed *format.Item, offset int64) (found bool, err error) {
	k, n, found := l.find(indexed.Path)
	switch {
	case !found:
		return false, format.Errorf("I2", offset, "%s: it is in the index and not in the frames", indexed.Path)
	case n.digest != digest(indexed):
		return true, format.Errorf("I2", offset, "%s: the index and the frames disagree about it", indexed.Path)
	case !validSeekPoints(indexed.SeekPoints, l.seekPoints[k]):
		return true, format.Errorf("I4", offset, "%s: its seek points do not match its pieces", indexed.Path)
	}
	return true, nil
}

// validSeekPoints reports whether points are some of pieces, the last among them.
func validSeekPoints(points, pieces []format.SeekPoint) bool {
	for _, point := range points {
		at := slices.Index(pieces, point)
		if at < 0 {
			return false
		}
		pieces = pieces[at+1:]
	}
	return len(pieces) == 0
}
