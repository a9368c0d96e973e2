package disk

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/readahead"
	"github.com/harc-format/harc/archive/internal/pattern"
	"github.com/harc-format/harc/archive/internal/walk"
	"github.com/harc-format/harc/format"
)

// ErrPattern means that a glob is malformed.
var ErrPattern = pattern.ErrMalformed

// AddOptions are the options of [Add]. The zero value stores everything, with all its metadata.
type AddOptions struct {
	// Dir is the directory from which relative paths start. Empty means the working directory.
	Dir string
	// Exclude leaves out what matches any of these doublestar globs, and all below it. A pattern with a slash is
	// matched against the whole name in the archive, and one without against the last part. A slash at the end
	// makes a pattern match only directories. A malformed one gives [ErrPattern]. One that is not UTF-8 is matched byte
	// for byte, and a stored UTF-8 name that it may have been meant for is an [Incomplete] problem.
	Exclude []string
	// GitIgnore leaves out .git, and what .gitignore files and the repository's info/exclude ignore.
	// It does not apply to files that git tracks, nor to the paths that are given by name. Rules or an index that
	// cannot be read are an [Incomplete] problem.
	GitIgnore bool
	// Dereference stores what symbolic links lead to, in their place.
	Dereference bool
	// OneFileSystem stores a directory on another file system than its operand's as an empty one.
	OneFileSystem bool
	// NoXattrs leaves out extended attributes, and so ACLs and capabilities.
	NoXattrs bool
	// Reproducible makes equal trees give equal entries: it leaves out owners and extended attributes, stores holes
	// as zero bytes, and gives every entry the time Epoch.
	Reproducible bool
	// Epoch is the time of the stream's entry, and of all entries with Reproducible. The zero value means the start
	// of 1970.
	Epoch time.Time
	// Stream, if not nil, is read to its end and stored as a file called StreamName. A name that an entry cannot
	// have gives [fs.ErrInvalid].
	Stream     io.Reader
	StreamName string
	// Output, if not nil, is where the archive goes. Neither it nor the file that it replaces is stored.
	Output *Output

	Monitor
}

func (o *AddOptions) walking(listAhead bool) walk.Options {
	return walk.Options{
		Dir: o.Dir, Exclude: o.Exclude, GitIgnore: o.GitIgnore, Dereference: o.Dereference, OneFileSystem: o.OneFileSystem,
		HasStream: o.Stream != nil, StreamName: o.StreamName, ListAhead: listAhead,
	}
}

// Add stores the files at paths, and all below them, in path order. It does not close w.
// It returns nil even if a path is missing or a file cannot be read: only the [Monitor] learns of that. Package stack makes
// those an error.
//
// An entry's name is its path, cleaned and without any leading "/" or "../". Paths that overlap are stored once.
// A file that cannot be read, or that changes meanwhile, is a [Problem] and leaves the archive valid. An error means that
// the archive cannot be finished.
//
// Add lists directories and reads files ahead of their turn, on other goroutines and with fewer than 50 descriptors. It reads
// one file at a time if the writer's option Jobs is 1, or if the process may not open 64 files.
func Add(ctx context.Context, w *archive.Writer, paths []string, opts AddOptions) error {
	return add(ctx, w, paths, nil, &opts)
}

// AddOnly is [Add] for a part of its entries: it stores those that have one of the given names, as [Scan] shows them, and
// enters only the directories on the way to those. The name of a directory does not stand for what is below it.
func AddOnly(ctx context.Context, w *archive.Writer, paths, names []string, opts AddOptions) error {
	only := append([]string{}, names...) // not nil, which would stand for all
	slices.SortFunc(only, format.ComparePaths)
	return add(ctx, w, paths, only, &opts)
}

func add(ctx context.Context, w *archive.Writer, paths, only []string, opts *AddOptions) error {
	a := &adder{describer: newDescriber(opts), ctx: ctx, w: w}
	a.countBytes = a.report.AddBytes
	ahead := w.Options().Jobs != 1 && readahead.Affordable()
	walking := opts.walking(ahead)
	walking.Only = only
	return readahead.Walk(ctx, paths, walking, a.loading(ahead), a.add)
}

// adder stores the entries of a walk.
type adder struct {
	*describer
	ctx        context.Context
	w          *archive.Writer
	countBytes func(int64)
}

// add deals with the next entry of the walk.
func (a *adder) add(f *readahead.File) error {
	if a.isStored(f.Status) {
		f.Refresh() // If it has changed since it was read ahead, a link would stand for the old content.
	}
	if !a.describe(f) {
		return nil
	}
	if err := a.write(f); err != nil {
		return a.leaveOut(f.Path, err)
	}
	a.noteName(f)
	a.report.Done(&a.header)
	return nil
}

// write stores the entry that has just been described.
func (a *adder) write(f *readahead.File) error {
	err := a.writeHeader()
	switch {
	case err != nil || a.header.Type != archive.TypeFile:
		return err
	case f.IsStream:
		a.header.Size, err = a.w.ReadFrom(countingReader{a.opts.Stream, a.countBytes})
	default:
		err = a.writeContent(&f.Content)
	}
	return a.abandonOn(err)
}

func (a *adder) writeContent(c *readahead.Content) error {
	err := c.Store(a.w, a.countBytes)
	a.header.Size, a.header.Sparse = c.Size, c.Sparse
	if err == nil && c.Changed {
		a.report.Incomplete(a.header.Path, readahead.ErrChanged)
	}
	return err
}

// writeHeader stores the file without its extended attributes if those exceed the format's limits.
func (a *adder) writeHeader() error {
	err := a.w.WriteHeader(&a.header)
	if errors.Is(err, archive.ErrInvalidHeader) && a.header.Xattrs != nil {
		a.header.Xattrs = nil
		if a.w.WriteHeader(&a.header) == nil {
			a.report.Incomplete(a.header.Path, fmt.Errorf("stored without extended attributes: %w", err))
			return nil
		}
	}
	return err
}

// abandonOn takes back the current entry if reading it has failed, so that a part is not mistaken for the whole.
func (a *adder) abandonOn(err error) error {
	if err != nil && !a.w.Discard() {
		return fmt.Errorf("only the first %d bytes are stored: %w", a.header.Size, err)
	}
	return err
}

// leaveOut reports what is wrong with one file, unless the fault lies with the archive, which ends the work.
func (a *adder) leaveOut(path string, err error) error {
	if err := a.ctx.Err(); err != nil {
		return err
	}
	if err := a.w.Err(); err != nil {
		return err
	}
	if named, ok := err.(*fs.PathError); ok && named.Path == path { //nolint:errorlint // any outer message must stay
		err = named.Err
	}
	a.report.Incomplete(path, err)
	return nil
}

type countingReader struct {
	r     io.Reader
	count func(int64)
}

func (c countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.count(int64(n))
	return n, err
}
