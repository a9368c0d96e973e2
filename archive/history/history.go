// Package history keeps backups as a folder of archives, one for each night.
//
// Each night lists the whole tree and stores only the bytes that are new. It copies the rest from earlier nights, its bases.
// [Backup] adds a night and [Prune] deletes files; neither changes one. Package stack opens a night like any archive.
//
// Backup never reads a base. It goes by a state on this machine, so it needs no private key and downloads nothing. The
// state is only a cache: without it, Backup reads the newest night if it can, and otherwise stores everything again.
package history

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/diff"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/internal/folder"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/archive/stack"
)

// ErrNoNights means that a folder holds no history.
var ErrNoNights = errors.New("it holds no nights")

// Options say how a history is reached. The zero value serves a local folder that is not encrypted.
type Options struct {
	Schemes []place.Scheme
	// Keys open encrypted nights. [Backup], [Prune] and [List] need them only for nights that the state does not know.
	Keys envelope.Options
	// State is the directory that holds the state, which several histories may share. Empty means harc in [os.UserCacheDir].
	State string
}

// Night is one archive of a history.
type Night struct {
	// Name is that of its file, with the folder. Package stack opens it.
	Name string
	Time time.Time
	// Size is that of its file, and so what the night has added to the folder.
	Size int64
	// Expired says that [Prune] has kept it only because later nights copy from it. It may lack bases of its own.
	Expired bool

	// Err says why the night could not be read. The fields after it are then not known.
	Err                  error
	Entries, ContentSize int64
	// Bases has the file names of the nights from which it copies, and Missing those of them that the folder lacks.
	Bases, Missing []string
}

// history is a folder as one call finds it.
type history struct {
	Options
	ctx        context.Context
	dir        folder.Folder
	nights     []*night // oldest first
	strayMarks []string
	catalog    *catalog
}

// A night is a file of the folder, with what has been learnt about it.
type night struct {
	folder.Night
	record *record
	err    error // why there is no record
}

func open(ctx context.Context, name string, options Options) (h *history, err error) {
	h = &history{Options: options, ctx: ctx}
	h.dir, err = folder.At(name, options.Schemes)
	return h, err
}

// load lists the folder, and reads the catalog in the state.
func (h *history) load() error {
	listed, strayMarks, err := h.dir.Nights(h.ctx)
	h.nights, h.strayMarks = nil, strayMarks
	for _, n := range listed {
		h.nights = append(h.nights, &night{Night: n})
	}
	if err == nil {
		h.catalog = h.findCatalog()
	}
	return err
}

// openExisting is open and load for a folder that must have nights.
func openExisting(ctx context.Context, name string, options Options) (*history, error) {
	h, err := open(ctx, name, options)
	if err == nil {
		err = h.load()
	}
	if err == nil && len(h.nights) == 0 {
		err = &fs.PathError{Op: "open", Path: name, Err: ErrNoNights}
	}
	return h, err
}

// newest returns nil if the folder has no nights.
func (h *history) newest() *night {
	if len(h.nights) == 0 {
		return nil
	}
	return h.nights[len(h.nights)-1]
}

// find returns the night with this file name, or nil.
func (h *history) find(file string) *night {
	at, found := slices.BinarySearchFunc(h.nights, file, func(n *night, file string) int { return strings.Compare(n.Name, file) })
	if !found {
		return nil
	}
	return h.nights[at]
}

func (h *history) openOptions() stack.OpenOptions {
	return stack.OpenOptions{Schemes: h.Schemes, Keys: h.Keys}
}

// describe returns what is known of a night so far.
func (h *history) describe(n *night) Night {
	described := Night{Name: h.dir.Name(n.Name), Time: n.Time, Size: n.Size, Expired: n.Expired, Err: n.err}
	if r := n.record; r != nil {
		described.Entries, described.ContentSize, described.Bases = r.Entries, r.ContentSize, r.Bases
		described.Missing = slices.DeleteFunc(slices.Clone(r.Bases), func(base string) bool { return h.find(base) != nil })
	}
	return described
}

// List returns the nights in a folder, oldest first.
func List(ctx context.Context, folder string, options Options) (nights []Night, err error) {
	h, err := openExisting(ctx, folder, options)
	if err != nil {
		return nil, err
	}
	for _, n := range h.nights {
		h.learn(n)
		nights = append(nights, h.describe(n))
	}
	return nights, ctx.Err()
}

// Version says that an entry was added, changed or removed in a night. Old is the entry in the night before.
type Version struct {
	Night Night // without the fields that follow Err
	diff.Difference
}

// Versions yields the versions of an entry in the nights that have not expired, oldest first. A hard link stands for its
// target. For a night that cannot be read it yields an error, and goes on.
func Versions(ctx context.Context, folder, path string, options Options) iter.Seq2[Version, error] {
	return func(yield func(Version, error) bool) {
		h, err := openExisting(ctx, folder, options)
		if err != nil {
			yield(Version{}, err)
			return
		}
		var old *archive.Header
		for _, n := range h.nights {
			if n.Expired {
				continue
			}
			v := Version{h.describe(n), diff.Difference{Path: path, Old: old}}
			if v.New, err = h.lookUp(n, path); err == nil {
				old = v.New
			}
			if (err != nil || (v.Old == nil) != (v.New == nil) || v.Fields() != 0) && !yield(v, err) {
				return
			}
		}
	}
}

// lookUp returns an entry of a night, or nil.
func (h *history) lookUp(n *night, path string) (*archive.Header, error) {
	a, x, err := h.openIndex(n)
	if err != nil {
		return nil, err
	}
	defer a.Close() //nolint:errcheck // it is only read
	it, err := x.Lookup(path)
	if it != nil {
		it, err = x.Resolve(it)
	}
	if it == nil {
		return nil, a.Explain(err)
	}
	return new(archive.HeaderOf(it)), nil
}

// openIndex opens a night and its index. The caller closes the archive.
func (h *history) openIndex(n *night) (*stack.Archive, *index.Index, error) {
	a, err := stack.Open(h.ctx, h.dir.Name(n.Name), h.openOptions())
	if err != nil {
		return nil, nil, err
	}
	var x *index.Index
	if err = a.MakeSeekable(); err == nil {
		x, err = index.Open(a.Source())
	}
	if err = a.Explain(err); err != nil {
		_ = a.Close() // it was only read
		return nil, nil, err
	}
	return a, x, nil
}
