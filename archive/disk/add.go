package disk

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/osfs"
	"github.com/harc-format/harc/archive/internal/owner"
)

var (
	errSocket      = errors.New("socket skipped")
	errOwnArchive  = errors.New("skipped: it is the archive being written")
	errUnknownType = errors.New("left out: an archive cannot hold this type of file")
	errChanged     = errors.New("changed while it was read")
)

// entryTypes maps the type bits of a file's mode to the type of its entry.
var entryTypes = map[fs.FileMode]archive.Type{
	0:                                 archive.TypeFile,
	fs.ModeDir:                        archive.TypeDir,
	fs.ModeSymlink:                    archive.TypeSymlink,
	fs.ModeNamedPipe:                  archive.TypeFIFO,
	fs.ModeDevice | fs.ModeCharDevice: archive.TypeCharDevice,
	fs.ModeDevice:                     archive.TypeBlockDevice,
}

// AddOptions are the options of [Add]. The zero value stores everything, with all its metadata.
type AddOptions struct {
	// Dir is the directory from which relative paths start. Empty means the working directory.
	Dir string
	// Exclude leaves out what matches any of these doublestar globs, and all below it. A pattern with a slash is
	// matched against the whole name in the archive, and one without against the last part. A slash at the end
	// makes a pattern match only directories. A malformed one gives [ErrPattern].
	Exclude []string
	// GitIgnore leaves out .git, and what .gitignore files and the repository's info/exclude ignore.
	// It does not apply to files that git tracks, nor to the paths that are given by name.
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

// Add stores the files at paths, and all below them, in path order. It does not close w.
//
// An entry's name is its path, cleaned and without any leading "/" or "../". Paths that overlap are stored once.
// A file that cannot be read, or that changes meanwhile, is a [Problem] and leaves the archive valid. An error means that
// the archive cannot be finished.
func Add(ctx context.Context, w *archive.Writer, paths []string, opts AddOptions) error {
	if opts.Epoch.IsZero() {
		opts.Epoch = time.Unix(0, 0)
	}
	a := &adder{ctx: ctx, w: w, opts: &opts, report: newReporter(opts.Monitor), linked: map[linkKey]uint32{}}
	return walk(ctx, paths, &opts, a, a.report)
}

// linkKey is the same for the names of one file. The stamp keeps it from passing for a file that has changed since it was
// stored, or for a deleted one whose ID it has taken over.
type linkKey struct {
	id    osfs.ID
	stamp int64
}

// linkKey returns the key of a file that may be met under another name too.
func (o *AddOptions) linkKey(info osfs.Info) (key linkKey, ok bool) {
	// A symbolic link that is followed would become a hard link only if its file has more names, perhaps outside the tree.
	ok = info.Links > 1 && !info.Type.IsDir() && (!o.Reproducible || !o.Dereference)
	return linkKey{info.ID, info.ModTime.UnixNano() ^ info.Size<<32}, ok
}

// adder is the visitor that stores what it is given.
type adder struct {
	ctx    context.Context
	w      *archive.Writer
	opts   *AddOptions
	report *reporter

	// linked has, for each stored file with more than one name, the index of its first in firstNames.
	linked     map[linkKey]uint32
	firstNames pathLog

	header  archive.Header // of the entry in hand
	content contentReader
}

func (a *adder) visitRegular(path string, at place) error {
	file, err := at.dir.Open(at.name, at.follow)
	if err != nil {
		return a.leaveOut(path, err)
	}
	defer file.Close() //nolint:errcheck // only read
	info, err := file.Stat()
	switch {
	case err != nil:
		return a.leaveOut(path, err)
	case info.Type.IsDir():
		return a.leaveOut(path, errChanged)
	case !info.Type.IsRegular():
		return a.visitOther(path, file, info)
	case a.opts.Output.owns(at.name, info):
		if !a.opts.Output.isTemporary(info) {
			a.report.problem(Notice, path, errOwnArchive)
		}
		return nil
	}
	return a.store(path, file, info)
}

func (a *adder) visitOther(path string, file *osfs.File, info osfs.Info) error {
	if info.Type == fs.ModeSocket {
		a.report.problem(Notice, path, errSocket)
		return nil
	}
	return a.store(path, file, info)
}

func (a *adder) visitStream(path string) error {
	a.header = archive.Header{Path: path, Type: archive.TypeFile, Mode: 0o644, ModTime: a.opts.Epoch}
	a.setOwner(uint32(max(os.Getuid(), 0)), uint32(max(os.Getgid(), 0)))
	err := a.w.WriteHeader(&a.header)
	if err == nil {
		a.header.Size, err = a.w.ReadFrom(countingReader{a.opts.Stream, a.report.progress})
		err = a.abandonOn(err)
	}
	if err != nil {
		return a.leaveOut(path, err)
	}
	a.report.done(&a.header)
	return nil
}

func (a *adder) store(path string, file *osfs.File, info osfs.Info) error {
	err := a.describe(path, file, info)
	if err == nil {
		err = a.writeHeader()
	}
	if err == nil && a.header.Type == archive.TypeFile {
		err = a.abandonOn(a.writeContent(file, info))
	}
	if err != nil {
		return a.leaveOut(path, err)
	}
	if key, ok := a.opts.linkKey(info); ok && a.header.Type != archive.TypeHardLink {
		a.linked[key] = uint32(a.firstNames.add(path))
	}
	a.report.done(&a.header)
	return nil
}

// describe fills in the header.
func (a *adder) describe(path string, file *osfs.File, info osfs.Info) (err error) {
	typ, known := entryTypes[info.Type]
	if !known {
		return errUnknownType
	}
	h := &a.header
	*h = archive.Header{Path: path, Type: typ, Mode: info.Mode, ModTime: info.ModTime}
	a.setOwner(info.UID, info.GID)
	if a.opts.Reproducible {
		h.ModTime = a.opts.Epoch
		if typ == archive.TypeSymlink {
			h.Mode = 0o777 // on some systems it follows the umask
		}
	}
	if key, ok := a.opts.linkKey(info); ok {
		if first, seen := a.linked[key]; seen {
			h.Type, h.Target = archive.TypeHardLink, a.firstNames.at(int(first))
			return nil
		}
	}
	if info.Type&fs.ModeDevice != 0 {
		h.DevMajor, h.DevMinor = info.Major, info.Minor
	}
	if typ == archive.TypeSymlink {
		if h.Target, err = file.Readlink(); err != nil {
			return err
		}
	}
	if !a.opts.NoXattrs && !a.opts.Reproducible {
		if h.Xattrs, err = file.Xattrs(); err != nil {
			a.report.problem(Incomplete, path, fmt.Errorf("cannot read an extended attribute: %w", err))
		}
	}
	return nil
}

func (a *adder) setOwner(uid, gid uint32) {
	if h := &a.header; !a.opts.Reproducible {
		h.UID, h.GID, h.User, h.Group = uid, gid, owner.Users().Names[uid], owner.Groups().Names[gid]
	}
}

// writeHeader gives up extended attributes that pass the format's limits, rather than the file.
func (a *adder) writeHeader() error {
	err := a.w.WriteHeader(&a.header)
	if errors.Is(err, archive.ErrInvalidHeader) && a.header.Xattrs != nil {
		a.header.Xattrs = nil
		if a.w.WriteHeader(&a.header) == nil {
			a.report.problem(Incomplete, a.header.Path, fmt.Errorf("stored without extended attributes: %w", err))
			return nil
		}
	}
	return err
}

// abandonOn takes back the entry in hand if reading it has failed, so that a part does not pass for the whole.
func (a *adder) abandonOn(err error) error {
	if err != nil && !a.w.Discard() {
		return fmt.Errorf("only the first %d bytes are stored: %w", a.header.Size, err)
	}
	return err
}

// leaveOut reports what is wrong with one file, unless the fault is the archive's and ends the work.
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
	a.report.problem(Incomplete, path, err)
	return nil
}
