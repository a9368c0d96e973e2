package disk

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/osfs"
	"github.com/harc-format/harc/archive/disk/internal/pattern"
	"github.com/harc-format/harc/archive/disk/internal/readahead"
	"github.com/harc-format/harc/archive/disk/internal/report"
	"github.com/harc-format/harc/archive/disk/internal/walk"
	"github.com/harc-format/harc/archive/internal/owner"
	"github.com/harc-format/harc/format"
)

// ErrPattern means that a glob is malformed.
var ErrPattern = pattern.ErrMalformed

var (
	errSocket      = errors.New("socket skipped")
	errOwnArchive  = errors.New("skipped: it is the archive being written")
	errUnknownType = errors.New("left out: an archive cannot hold this type of file")
)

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
	// Only, if not nil, lists the names of all entries to store, sorted by [format.ComparePaths]. Only the directories on
	// the way to them are entered. [Scan] and [Size] do not use it.
	Only []string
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
//
// An entry's name is its path, cleaned and without any leading "/" or "../". Paths that overlap are stored once.
// A file that cannot be read, or that changes meanwhile, is a [Problem] and leaves the archive valid. An error means that
// the archive cannot be finished.
//
// Add lists directories and reads files ahead of their turn, on other goroutines and with fewer than 50 descriptors. It reads
// one file at a time if the writer's option Jobs is 1, or if the process may not open 64 files.
func Add(ctx context.Context, w *archive.Writer, paths []string, opts AddOptions) error {
	a := newAdder(ctx, w, &opts)
	ahead := w.Options().Jobs != 1 && readahead.Affordable()
	files := readahead.NewQueue(a.loading(ahead), a.add)
	defer files.Close()
	walking := opts.walking(ahead)
	walking.Toward = opts.Only
	err := walk.Walk(ctx, paths, walking, func(e *walk.Entry) error {
		if _, listed := slices.BinarySearchFunc(opts.Only, e.Path, format.ComparePaths); e.Problem == nil && opts.Only != nil && !listed {
			return nil
		}
		return files.Push(e)
	})
	if err != nil {
		return err
	}
	return files.Flush()
}

// adder stores the entries of a walk.
type adder struct {
	ctx        context.Context
	w          *archive.Writer
	opts       *AddOptions
	report     *report.Reporter
	countBytes func(int64)
	links      firstNames
	header     archive.Header // of the current entry
}

func newAdder(ctx context.Context, w *archive.Writer, opts *AddOptions) *adder {
	if opts.Epoch.IsZero() {
		opts.Epoch = time.Unix(0, 0)
	}
	a := &adder{ctx: ctx, w: w, opts: opts, report: opts.reporter()}
	a.countBytes = a.report.AddBytes
	return a
}

func (a *adder) loading(ahead bool) readahead.Options {
	o := a.opts
	return readahead.Options{Ahead: ahead, Xattrs: !o.NoXattrs && !o.Reproducible, Holes: !o.Reproducible, StatusOnly: a.needsOnlyStatus}
}

// needsOnlyStatus reports whether a file will be skipped or become a hard link. It is safe for concurrent use.
func (a *adder) needsOnlyStatus(name string, info osfs.Info) bool {
	return a.isOwnArchive(name, info) || a.isStored(info)
}

func (a *adder) isOwnArchive(name string, info osfs.Info) bool {
	return info.Type.IsRegular() && a.opts.Output.owns(name, info)
}

// isStored reports whether the file is in the archive under another name.
func (a *adder) isStored(info osfs.Info) bool {
	key, ok := a.opts.linkKey(info)
	return ok && a.links.has(key)
}

// add deals with the next entry of the walk.
func (a *adder) add(f *readahead.File) error {
	if a.isStored(f.Status) {
		f.Refresh() // If it has changed since it was read ahead, a link would stand for the old content.
	}
	switch {
	case f.Problem != nil:
		a.report.Problem(f.Severity, f.Path, f.Problem)
	case f.IsStream:
		return a.addStream(f.Path)
	case f.Err != nil:
		return a.leaveOut(f.Path, f.Err)
	case f.Status.Type == fs.ModeSocket:
		a.report.Problem(report.Notice, f.Path, errSocket)
	case !a.isOwnArchive(f.Name, f.Status):
		return a.addFile(f)
	case !a.opts.Output.isTemporary(f.Status):
		a.report.Problem(report.Notice, f.Path, errOwnArchive)
	}
	return nil
}

func (a *adder) describeStream(path string) {
	a.header = archive.Header{Path: path, Type: archive.TypeFile, Mode: 0o644, ModTime: a.opts.Epoch}
	a.setOwner(uint32(max(os.Getuid(), 0)), uint32(max(os.Getgid(), 0)))
}

func (a *adder) addStream(path string) error {
	a.describeStream(path)
	err := a.w.WriteHeader(&a.header)
	if err == nil {
		a.header.Size, err = a.w.ReadFrom(countingReader{a.opts.Stream, a.countBytes})
		err = a.abandonOn(err)
	}
	if err != nil {
		return a.leaveOut(path, err)
	}
	a.report.Done(&a.header)
	return nil
}

func (a *adder) addFile(f *readahead.File) error {
	err := a.describe(f)
	if err == nil {
		err = a.writeHeader()
	}
	if err == nil && a.header.Type == archive.TypeFile {
		err = a.abandonOn(a.writeContent(&f.Content))
	}
	if err != nil {
		return a.leaveOut(f.Path, err)
	}
	a.noteName(f)
	a.report.Done(&a.header)
	return nil
}

// noteName makes the current entry the target of its file's other names.
func (a *adder) noteName(f *readahead.File) {
	if key, ok := a.opts.linkKey(f.Status); ok && a.header.Type != archive.TypeHardLink {
		a.links.add(key, f.Path)
	}
}

func (a *adder) writeContent(c *readahead.Content) error {
	err := c.Store(a.w, a.countBytes)
	a.header.Size, a.header.Sparse = c.Size, c.Sparse
	if err == nil && c.Changed {
		a.report.Problem(report.Incomplete, a.header.Path, readahead.ErrChanged)
	}
	return err
}

// describe fills in the header.
func (a *adder) describe(f *readahead.File) error {
	info := &f.Status
	typ, known := osfs.EntryType(info.Type)
	if !known {
		return errUnknownType
	}
	h := &a.header
	*h = archive.Header{Path: f.Path, Type: typ, Mode: info.Mode, ModTime: info.ModTime}
	a.setOwner(info.UID, info.GID)
	if a.opts.Reproducible {
		h.ModTime = a.opts.Epoch
		if typ == archive.TypeSymlink {
			h.Mode = 0o777 // On some systems the mode of a link follows the umask.
		}
	}
	if key, ok := a.opts.linkKey(*info); ok && a.links.has(key) {
		h.Type, h.Target = archive.TypeHardLink, a.links.name(key)
		return nil
	}
	if info.Type&fs.ModeDevice != 0 {
		h.DevMajor, h.DevMinor = info.Major, info.Minor
	}
	h.Target, h.Xattrs = f.Target, f.Xattrs
	if f.XattrsErr != nil {
		a.report.Problem(report.Incomplete, f.Path, fmt.Errorf("cannot read an extended attribute: %w", f.XattrsErr))
	}
	return nil
}

func (a *adder) setOwner(uid, gid uint32) {
	if h := &a.header; !a.opts.Reproducible {
		h.UID, h.GID, h.User, h.Group = uid, gid, owner.Users().Names[uid], owner.Groups().Names[gid]
	}
}

// writeHeader stores the file without its extended attributes if those exceed the format's limits.
func (a *adder) writeHeader() error {
	err := a.w.WriteHeader(&a.header)
	if errors.Is(err, archive.ErrInvalidHeader) && a.header.Xattrs != nil {
		a.header.Xattrs = nil
		if a.w.WriteHeader(&a.header) == nil {
			a.report.Problem(report.Incomplete, a.header.Path, fmt.Errorf("stored without extended attributes: %w", err))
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
	a.report.Problem(report.Incomplete, path, err)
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
