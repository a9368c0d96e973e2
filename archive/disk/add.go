package disk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/readahead"
	"github.com/harc-format/harc/archive/internal/pattern"
	"github.com/harc-format/harc/archive/internal/walk"
	"github.com/harc-format/harc/format"
)

// ErrPattern means that a glob is malformed.
var ErrPattern = pattern.ErrMalformed

// ErrChanged means that a file was modified or replaced while it was being read.
var ErrChanged = readahead.ErrChanged

// AddOptions are the options of [Add]. The zero value stores everything, with all its metadata.
type AddOptions struct {
	// Dir is the directory from which relative paths start. Empty means the working directory.
	Dir string
	// Prefix, if not empty, is a path below which [Add] puts all entries. It gets no entry of its own. Exclude and the
	// Monitor see the names without it. One that no entry could have gives [fs.ErrInvalid], and so does any in a [Scan].
	Prefix string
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
	return add(ctx, w, paths, append([]string{}, names...), &opts) // nil would stand for all names
}

func add(ctx context.Context, w *archive.Writer, paths, only []string, opts *AddOptions) error {
	prefix := opts.Prefix
	if prefix != "" && !format.ValidPath(prefix) {
		return fmt.Errorf("%w: the prefix %s is not a clean relative path", fs.ErrInvalid, prefix)
	}
	opts.Prefix = ""
	s := newScanner(&FilesOptions{AddOptions: *opts, Only: only, OneAtATime: w.Options().Jobs == 1})
	for f, err := range s.files(ctx, paths) {
		if err != nil {
			return err
		}
		if f.PassedOver {
			continue
		}
		switch err := store(w, f, prefix); {
		case err == nil:
		case ctx.Err() != nil || w.Err() != nil:
			return cmp.Or(ctx.Err(), w.Err())
		case errors.Is(err, ErrChanged):
			s.report.Incomplete(f.Path, err)
		default:
			f.LeaveOut(err)
		}
	}
	return nil
}

// store writes an entry. It takes back a file that cannot be read, so that a part is not mistaken for the whole.
func store(w *archive.Writer, f *Found, prefix string) error {
	h := f.Header
	if prefix != "" {
		h.Path = prefix + "/" + h.Path
		if h.Type == archive.TypeHardLink {
			h.Target = prefix + "/" + h.Target
		}
	}
	if err := w.WriteHeader(&h); err != nil {
		return err
	}
	_, err := f.WriteTo(w)
	if err != nil && !errors.Is(err, ErrChanged) && !w.Discard() {
		return fmt.Errorf("only the first %d bytes are stored: %w", f.Size, err)
	}
	return err
}
