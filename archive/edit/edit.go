// Package edit changes an archive without packing it again.
//
// [Update] and [Delete] look at an archive and return a [Plan]. That tells what would change, and writes the new archive,
// for which it checks and copies the frames that it does not touch. The old archive is only read. Package stack does all
// that is needed around this: it opens an encrypted archive, takes a [Lock], and replaces the file safely.
//
// The old archive is read more than once, so it must be able to seek. A plan takes about 70 bytes for each entry, and keeps
// the paths of those that change.
package edit

import (
	"context"
	"errors"
	"io"
	"iter"
	"strings"
	"sync/atomic"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// ErrRetry means that a file changed or failed when its turn came, and that the new archive is not what it should be.
// The plan has been made again. Drop what was written, and call [Plan.Write] once more.
var ErrRetry = errors.New("files kept changing or failing while they were read")

// ErrEmptyPath is the cause of a [disk.Notice] about a path of an update that is empty now, and is not so in the archive.
// A disk that is not mounted looks like that.
var ErrEmptyPath = errors.New("it has become empty")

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
	begun   time.Time
	// names has the path under which an old entry lives on, by its number, for those that hard links need to know of.
	names map[uint32]string

	size atomic.Int64         // of the old archive and of the files that are added
	work atomic.Pointer[work] // of the latest Write
}

// Delete plans to remove the entries of the archive src that a selection chooses. Their bytes will be gone. A hard link that
// stays gets the content of a target that goes. A selection without paths chooses all entries that it does not exclude.
func Delete(ctx context.Context, src io.Reader, selection *disk.Selection) (*Plan, error) {
	old, err := takeInventory(ctx, source.New(ctx, src), false)
	if err != nil {
		return nil, err
	}
	chosen := func(it *format.Item) bool { return selection.Match(&archive.Header{Path: it.Path, Type: it.Type}) }
	// A path counts as a glob until the selection has seen an entry of that name, so it must see them all before it decides.
	if err := old.eachEntry(func(it *format.Item, _ *oldEntry) { chosen(it) }); err != nil {
		return nil, err
	}
	if err := old.eachEntry(func(it *format.Item, e *oldEntry) {
		if chosen(it) {
			e.flags |= removed
		}
	}); err != nil {
		return nil, err
	}
	p := &Plan{old: old}
	p.size.Store(old.src.Size())
	if err := p.settle(); err != nil {
		return nil, err
	}
	return p, nil
}

// settle ends the planning, once it is known which old entries go. It notes their paths, and decides on the hard links among
// those that stay.
func (p *Plan) settle() error {
	p.removed, p.names = nil, map[uint32]string{}
	defer p.old.dropLookups()
	return p.old.eachEntry(func(it *format.Item, e *oldEntry) {
		switch root := &p.old.entries[e.root]; {
		case e.is(replaced):
		case e.is(removed):
			p.removed = append(p.removed, strings.Clone(it.Path))
		case e.is(isLink) && root.is(replaced|removed) && p.names[e.root] == "":
			e.flags |= inherits
			p.names[e.root] = strings.Clone(it.Path)
		case e.is(isLink) && root.is(replaced|removed):
			e.flags |= retargeted
		case e.is(linkedTo):
			p.names[e.root] = strings.Clone(it.Path)
		}
	})
}

// Changes yields the path of each entry that changes, and how: those that are added or replaced in path order, and then those
// that are removed. After [Plan.Write] it leaves out any that could not be read.
func (p *Plan) Changes() iter.Seq2[string, Action] {
	return func(yield func(string, Action) bool) {
		for _, a := range p.additions() {
			if a.outcome != failed && !yield(a.path, a.action) {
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

// Removals returns the number of entries that are removed. It may change when [Plan.Write] returns [ErrRetry].
func (p *Plan) Removals() int { return len(p.removed) }

// Begun returns the time for [disk.Output.SetBegun]: whatever has changed on the disk before it is in the new archive.
// It is zero if the plan has not looked at all entries. The time of the old archive then still holds.
func (p *Plan) Begun() time.Time { return p.begun }
