package disk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/osfs"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/salvage"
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
	// SkipExisting keeps the file without a word. Directories that exist keep their metadata too.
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
	// NoSameOwner leaves the files to the user who extracts them, as is always so for all but root.
	// They then get no set-user-id or set-group-id bit.
	NoSameOwner bool
	// NoXattrs leaves out extended attributes, and so ACLs and capabilities.
	NoXattrs bool
	// Salvage goes on past damage. Each lost entry whose name is known is a [Problem], and the first damage is
	// the error.
	Salvage bool

	Monitor
}

// Extract restores the archive src below dir, which it creates if need be. The archive may be a pipe. If it can seek,
// only the frames that the selection needs are read.
//
// Nothing is written outside dir or through a symbolic link below it, and a file gets its name only once it is whole and
// has passed its checksum. An entry that cannot be restored is a [Problem]. An error means that the work stopped: the
// archive is damaged, a limit is passed, the disk is full, or ctx is done. What was restored until then stays.
func Extract(ctx context.Context, src io.Reader, dir string, opts ExtractOptions) error {
	x := &extractor{
		ctx: ctx, opts: &opts, report: newReporter(opts.Monitor), scanning: scanOptions(opts.Reader),
		dir: cmp.Or(dir, "."), archive: source.New(ctx, src),
		placer: newPlacer(opts.Existing), restorer: newRestorer(&opts),
		claims: map[uint64]bool{}, orphans: map[string][]string{},
	}
	defer func() { x.cursors.close() }()

	err := x.extractSelected()
	if len(x.orphans) > 0 && (err == nil || opts.Salvage && errors.Is(err, archive.ErrDamaged)) {
		err = cmp.Or(x.extractOrphans(), err)
	}
	if err == nil {
		err = x.openDestination()
	}
	return cmp.Or(err, x.finishDirectories())
}

// extractor is the state of one call of Extract. Each batch of frames takes three steps. In order, plan makes its
// directories. In parallel, write makes its files. In order again, commit finishes the files that span frames, makes
// hard links and reports. Only write runs on other goroutines.
type extractor struct {
	ctx      context.Context
	opts     *ExtractOptions
	report   *reporter
	scanning unpack.Options
	archive  *source.Source
	dir      string
	placer   *placer
	restorer restorer

	cursors cursors // one for each worker, then the two below
	main    *cursor // of plan and commit
	lookup  *cursor // for what has been made already

	lastParent        *osfs.Dir // of the entry planned last
	lastHasDefaultACL bool

	planned     format.Trailer  // the total of what is extracted
	claims      map[uint64]bool // for the hash of each name after stripping, whether a directory has it
	spanning    []*spanningFile // those that are planned and not finished, oldest first
	directories directoryLog
	orphans     map[string][]string // the paths of hard links that wait for their content, by their target
	adopting    bool                // the scan is for the orphans' targets
}

func (x *extractor) extractSelected() error {
	options, selection := x.scanning, x.opts.Selection
	wanted := func(it *format.Item) bool {
		return selection.match(it.Path, it.Type == format.TypeDir) && x.strip(it.Path) != ""
	}
	switch {
	case selection.hasPaths() && x.archive.Seekable() && !x.opts.Salvage:
		idx, err := index.Open(x.archive)
		if err != nil {
			return err
		}
		options.Selection = new(unpack.Selection)
		for it, err := range choose(selection, idx.Items, wanted) {
			if err := cmp.Or(err, x.ctx.Err()); err != nil {
				return err
			}
			options.Selection.Add(it)
		}
	case selection.hasPaths() || selection != nil && selection.exclude != nil || x.opts.StripComponents > 0:
		options.Want = wanted
	}
	findings, err := x.scan(options)
	return cmp.Or(err, x.reportLosses(findings))
}

func (x *extractor) scan(options unpack.Options) (salvage.Findings, error) {
	var log *salvage.Log
	if options.Plan = x.plan; x.opts.Salvage {
		log = salvage.New(x.archive, salvage.Options{Progress: options.Progress})
		options.Recovery = log
	}
	err := unpack.Run(x.ctx, x.archive, options)
	for len(x.spanning) > 0 {
		x.dropSpanning()
	}
	if err != nil || log == nil {
		return salvage.Findings{}, cmp.Or(err, x.ctx.Err())
	}
	return log.Findings(), x.ctx.Err()
}

// reportLosses names what a salvage could not deliver, and returns the first damage.
func (x *extractor) reportLosses(findings salvage.Findings) error {
	for _, loss := range findings.Lost {
		if x.opts.Selection.match(loss.Path, false) {
			x.report.problem(Damaged, loss.Path, fmt.Errorf("lost: %w", loss.Err))
		}
	}
	switch {
	case len(findings.Damage) == 0:
		return nil
	case findings.Unnamed:
		return fmt.Errorf("%w; more entries may be lost, together with their names", findings.Damage[0].Err)
	}
	return findings.Damage[0].Err
}

// openDestination is put off until there is something to extract, so that input which is no archive leaves no trace.
func (x *extractor) openDestination() (err error) {
	if x.cursors != nil {
		return nil
	}
	workers := x.scanning.Jobs
	if x.cursors, err = openCursors(x.dir, workers+2, false); errors.Is(err, fs.ErrNotExist) {
		if err = os.MkdirAll(x.dir, 0o777); err == nil {
			x.cursors, err = openCursors(x.dir, workers+2, false)
		}
	}
	if err != nil {
		return err
	}
	x.main, x.lookup = x.cursors[workers], x.cursors[workers+1]
	x.main.create = x.placer.makeParent
	return nil
}

// strip returns what is left of a path, which may be nothing.
func (x *extractor) strip(path string) string {
	for i := 0; i < x.opts.StripComponents && path != ""; i++ {
		_, path, _ = strings.Cut(path, "/")
	}
	return path
}

// shownPath returns the name under which an entry is extracted, as the archive has it.
func (x *extractor) shownPath(path string) string {
	if x.adopting {
		return x.orphans[path][0]
	}
	return path
}

// destination returns where an entry goes, below the directory.
func (x *extractor) destination(path string) string { return x.strip(x.shownPath(path)) }
