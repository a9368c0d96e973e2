// Package edit changes an archive without packing it again.
//
// [Update] and [Delete] look at an archive and return a [Plan]. That tells what would change, and writes the new archive,
// for which it checks and copies the frames that it does not touch. The old archive is only read. To replace a file safely,
// take a [Lock] on it, and write to a [disk.Output].
//
// The old archive is read more than once, so it must be able to seek. A plan takes about 50 bytes for each entry, and keeps
// the paths of those that change.
package edit

import (
	"context"
	"errors"
	"io"
	"iter"
	"strings"
	"sync/atomic"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// ErrRetry means that a file could not be read when its turn came, and that the new archive lacks its old entry.
// The plan has been made again without that file. Drop what was written, and call [Plan.Write] once more.
var ErrRetry = errors.New("files kept changing or failing while they were read")

var errStream = errors.New("an archive can be changed only if it can be read at any offset")

// Action is what happens to an entry.
type Action uint8

// The actions.
const (
	Added Action = iota
	Replaced
	Removed
)

// String returns "added", "replaced" or "removed".
func (a Action) String() string { return [...]string{"added", "replaced", "removed"}[a] }

// Plan is the difference between an archive and its next version. Only [Plan.Progress] is safe for concurrent use.
type Plan struct {
	old     *inventory
	update  *update // nil for a deletion
	removed []string
	// names has the path under which an old entry lives on, by its number, for those that hard links need to know of.
	names map[uint32]string

	addedSize atomic.Int64
	progress  disk.Progress
	writer    atomic.Pointer[archive.Writer] // during Write
}

// Delete plans to remove the entries of the archive src that a selection chooses. Their bytes will be gone. A hard link that
// stays gets the content of a target that goes. A selection without paths chooses all entries that it does not exclude.
func Delete(ctx context.Context, src io.Reader, selection *disk.Selection) (*Plan, error) {
	old, err := takeInventory(source.New(ctx, src), false)
	if err != nil {
		return nil, err
	}
	chosen := func(it *format.Item) bool { return selection.Match(&archive.Header{Path: it.Path, Type: it.Type}) }
	// A path counts as a glob until the selection has seen an entry of that name, so it must see them all before it decides.
	if err := old.eachEntry(func(_ uint32, it *format.Item) { chosen(it) }); err != nil {
		return nil, err
	}
	p := &Plan{old: old}
	if err := p.settle(func(it *format.Item, _ *oldEntry) bool { return chosen(it) }); err != nil {
		return nil, err
	}
	return p, nil
}

// settle decides on the old entries that are not replaced, and then on the hard links among those that stay.
func (p *Plan) settle(remove func(*format.Item, *oldEntry) bool) error {
	p.removed, p.names = nil, map[uint32]string{}
	return p.old.eachEntry(func(number uint32, it *format.Item) {
		e := &p.old.entries[number]
		switch root := &p.old.entries[e.root]; {
		case e.is(replaced):
		case remove(it, e):
			e.flags |= removed
			p.removed = append(p.removed, strings.Clone(it.Path))
		case e.is(isLink) && root.is(replaced|removed) && p.names[e.root] == "":
			e.flags |= inherits
			p.names[e.root] = strings.Clone(it.Path)
		case e.is(isLink) && root.is(replaced|removed):
			e.flags |= retargeted
		case e.is(linkedTo):
			p.names[number] = strings.Clone(it.Path)
		}
	})
}

// Changes yields the path of each entry that changes, and how: those that are added or replaced in path order, and then those
// that are removed. After [Plan.Write] it leaves out any that could not be read.
func (p *Plan) Changes() iter.Seq2[string, Action] {
	return func(yield func(string, Action) bool) {
		for _, a := range p.additions() {
			if !a.failed && !yield(a.path, a.action) {
				return
			}
		}
		for _, path := range p.removed {
			if !yield(path, Removed) {
				return
			}
		}
	}
}

func (p *Plan) additions() []addition {
	if p.update == nil {
		return nil
	}
	return p.update.additions
}

// IsEmpty reports whether no entry changes.
func (p *Plan) IsEmpty() bool { return len(p.additions()) == 0 && len(p.removed) == 0 }

// WriterOptions returns the options that the old archive shows: Parity, Dedup and Independent. It does not record its
// method or its level.
func (p *Plan) WriterOptions() archive.WriterOptions { return p.old.options }
