package ledger

import (
	"errors"
	"fmt"
	"slices"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/format"
)

// The ways in which an entry can conflict with the earlier ones.
var (
	ErrDuplicate    = errors.New("the archive already has an entry with this path")
	ErrNotDirectory = errors.New("an entry cannot lie below one that is not a directory")
	ErrLinkTarget   = errors.New("a hard link's target must be an earlier entry that is neither a directory nor a hard link")
)

// Ledger remembers entries. The zero value is empty.
type Ledger struct {
	nodes      table
	seekPoints map[key][]format.SeekPoint // every continued piece of the files that have any
	entries    int64
	latest     *node
	implied    []*node  // the parents that only the latest entry implies
	added      keyMaker // for Add, which has checked that none of the ancestors in it is a file
	sought     keyMaker // for lookups

	// TrackParents makes Add also refuse a non-directory that comes after entries
	// below it. That takes memory for each parent without an entry, which a small
	// archive could make very many, so readers leave this case to the sorted index.
	TrackParents bool
}

// Len returns the number of entries.
func (l *Ledger) Len() int64 { return l.entries }

// Add enters the first item of an entry, unless it breaks F10 or F11.
func (l *Ledger) Add(it *format.Item) error {
	k, parents := l.added.keyOf(it.Path)
	for _, parent := range parents {
		if n := l.nodes.find(parent.key); n.isEntry() && n.kind != format.TypeDir {
			l.added.path = ""
			return fmt.Errorf("%w: %s is a %v", ErrNotDirectory, it.Path[:parent.end], n.kind)
		}
	}
	// An entry that is refused from here on has the same parents as an earlier one.
	l.implied = l.implied[:0]
	for i := 0; l.TrackParents && i < len(parents); i++ {
		if n := l.nodes.findOrAdd(parents[i].key); n.kind == absent {
			n.kind, l.implied = impliedDirectory, append(l.implied, n)
		}
	}
	n := l.nodes.findOrAdd(k)
	switch {
	case n.isEntry():
		return ErrDuplicate
	case n.kind == impliedDirectory && it.Type != format.TypeDir:
		return fmt.Errorf("%w: earlier entries lie below this %v", ErrNotDirectory, it.Type)
	}
	n.kind, n.digest, l.latest = it.Type, digest(it), n
	l.entries++
	return nil
}

// CheckLink enforces F12 on an item that has not been added yet.
func (l *Ledger) CheckLink(it *format.Item) error {
	if it.Type != format.TypeHardLink {
		return nil
	}
	if n := l.find(it.Target); !n.isEntry() || n.kind == format.TypeDir || n.kind == format.TypeHardLink {
		return fmt.Errorf("%w: %s", ErrLinkTarget, it.Target)
	}
	return nil
}

// Remove undoes the latest call of Add, which must have accepted a file. The parents
// that no other entry implies are forgotten too.
func (l *Ledger) Remove() {
	for _, parent := range l.implied {
		parent.kind = absent
	}
	l.added.path = "" // so that the next entry implies its parents anew
	l.latest.kind = absent
	l.entries--
}

// Finish replaces what is known of the entry added last with the item that the index
// should have for it.
func (l *Ledger) Finish(entry *format.Item) {
	l.latest.digest = digest(entry)
	l.latest.hasSeekPoints = len(entry.SeekPoints) > 0
	if l.latest.hasSeekPoints {
		if l.seekPoints == nil {
			l.seekPoints = make(map[key][]format.SeekPoint)
		}
		l.seekPoints[l.latest.key] = entry.SeekPoints
	}
}

// View returns a ledger in which another goroutine can look up the same entries. Neither may be changed while it does.
func (l *Ledger) View() *Ledger {
	return &Ledger{nodes: l.nodes, seekPoints: l.seekPoints, entries: l.entries}
}

// Has reports whether there is an entry with this path.
func (l *Ledger) Has(path string) bool { return l.find(path).isEntry() }

func (l *Ledger) find(path string) *node {
	k, _ := l.sought.keyOf(path)
	return l.nodes.find(k)
}

// Match compares an item of the page at offset with what the frames said, under
// I2 and I4.
func (l *Ledger) Match(indexed *format.Item, offset int64) (found bool, err error) {
	n := l.find(indexed.Path)
	switch {
	case !n.isEntry():
		return false, format.Errorf("I2", offset, "%s: it is in the index and not in the frames", indexed.Path)
	case n.digest != digest(indexed):
		return true, frame.DisagreementError(indexed.Path, offset)
	case (n.hasSeekPoints || len(indexed.SeekPoints) > 0) && !validSeekPoints(indexed.SeekPoints, l.seekPoints[n.key]):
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
