package disk

import (
	"cmp"
	"context"
	"io"
	"iter"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/restore"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Existing says what [Extract] does when a file has the name of an entry. A directory in the place of a directory is
// never in the way.
type Existing int

const (
	// RefuseExisting keeps the file, and reports a [Problem] that matches [ErrExists].
	RefuseExisting Existing = iota
	// SkipExisting silently keeps the file. Directories that exist keep their metadata too.
	SkipExisting
	// OverwriteExisting replaces the file, unless it is a directory with something in it.
	OverwriteExisting
)

// ExtractOptions are the options of [Extract]. The zero value restores everything and replaces nothing.
type ExtractOptions struct {
	// Reader sets the number of jobs, and limits on the entries that are extracted.
	Reader archive.ReaderOptions
	// Selection chooses the entries. Afterwards, [Selection.Unmatched] has the paths that chose none.
	Selection *Selection
	// StripComponents removes so many leading parts from each name. An entry that has no more is passed over.
	StripComponents int
	Existing        Existing
	// NoSameOwner leaves the files to the user who extracts them, as is always so for all but root, and drops all
	// set-user-id and set-group-id bits. Without it, a file keeps those if it has the owner and group of its entry.
	NoSameOwner bool
	// NumericOwner takes owners and groups by their stored ids, and not by their names.
	NumericOwner bool
	// NoSamePermissions applies the umask to modes, and leaves out set-id and sticky bits, ACLs and capabilities.
	NoSamePermissions bool
	// NoXattrs leaves out extended attributes, and so ACLs and capabilities.
	NoXattrs bool
	// Salvage goes on past damage. Each lost entry whose name is known is a [Problem], and the first damage is
	// the error.
	Salvage bool
	// Mirror, if not nil, makes the destination equal to the archive. Existing is then ignored, and dir must not be empty.
	Mirror *MirrorOptions

	Monitor
}

// Extract restores the archive src below dir, which it creates if need be. It returns nil even if a file is in the way or
// cannot be written: only the [Monitor] learns of that. Package stack makes those an error.
//
// The archive may be a pipe. If it can seek, only the frames that the selection needs are read.
//
// Nothing is written outside dir or through a symbolic link below it, and a file gets its name only once it is whole and
// has passed its checksum. Of two entries that the file system takes for one name, the first stays. An entry that cannot
// be restored is a [Problem]. An error means that the work stopped: the archive is damaged, a limit is passed, the disk
// is full, or ctx is done. What was restored until then stays.
func Extract(ctx context.Context, src io.Reader, dir string, opts ExtractOptions) error {
	if dir == "" && opts.Mirror != nil {
		return errMirrorNeedsDir
	}
	return restore.Extract(ctx, source.New(ctx, src), cmp.Or(dir, "."), opts.restoring(), opts.reporter())
}

// EntryReader yields entries from anything but a harc archive, such as a tar archive that package convert reads.
type EntryReader interface {
	// Next goes on to the next entry, and returns io.EOF after the last.
	Next() (*archive.Header, error)
	// WriteTo writes the content of the current entry, which is a file. The writer has the method
	// [archive.Writer.WriteHole] too.
	io.WriterTo
}

// ExtractEntries is [Extract] for the entries of a reader. An entry whose path has come before replaces what was made for
// the earlier one. A file gets its name once WriteTo has succeeded. Salvage and Reader.Progress do not apply.
func ExtractEntries(ctx context.Context, src EntryReader, dir string, opts ExtractOptions) error {
	if dir == "" && opts.Mirror != nil {
		return errMirrorNeedsDir
	}
	return restore.ExtractEntries(ctx, src, cmp.Or(dir, "."), opts.restoring(), opts.reporter())
}

func (opts ExtractOptions) restoring() restore.Options {
	options := restore.Options{
		Scan: scanOptions(opts.Reader), StripComponents: opts.StripComponents, Salvage: opts.Salvage,
		SkipExisting: opts.Existing == SkipExisting, Overwrite: opts.Existing == OverwriteExisting,
		NoSameOwner: opts.NoSameOwner, NumericOwner: opts.NumericOwner,
		NoSamePermissions: opts.NoSamePermissions, NoXattrs: opts.NoXattrs,
	}
	if !opts.Selection.choosesAll() {
		options.Match = opts.Selection.match
	}
	options.HasPaths = opts.Selection.hasPaths()
	options.Search = func(idx *index.Index, test func(*format.Item) bool) iter.Seq2[*format.Item, error] {
		return choose(opts.Selection, idx.Items, test)
	}
	if opts.Mirror != nil {
		options.SkipExisting, options.Overwrite, options.Mirror = false, true, opts.Mirror.restoring(opts.Selection)
	}
	return options
}

func scanOptions(o archive.ReaderOptions) unpack.Options {
	return unpack.Options{Jobs: o.Jobs, Limits: unpack.Limits{MaxSize: o.MaxSize, MaxEntries: o.MaxEntries}, Progress: o.Progress}
}
