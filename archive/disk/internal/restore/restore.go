// Package restore extracts an archive to the disk, for disk.Extract.
//
// Each batch of frames takes three steps (batch.go). In order, plan decides which entries must wait for earlier ones
// (schedule.go). In parallel, write makes all the others. In order again, commit makes those that had to wait, the hard
// links and the names of files that span frames, and reports. Directories get their mode and time at the very end.
//
// A destination is the path at which an entry goes, below the directory and after any stripping. A mirror (mirror.go) also
// keeps the files that are right, and removes those that the archive lacks.
package restore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/compare"
	"github.com/harc-format/harc/archive/disk/internal/dirpool"
	"github.com/harc-format/harc/archive/disk/internal/report"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/archive/internal/salvage"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Options are those of disk.ExtractOptions, which explains them.
type Options struct {
	// Scan has the number of jobs, the limits and the callback for progress.
	Scan unpack.Options
	// Match chooses entries. If it is nil, all are chosen.
	Match func(path string, isDir bool) bool
	// HasPaths says that the index can tell which frames are needed.
	HasPaths bool
	// Search yields the items of an index that pass a test, and reads only the pages in which chosen entries can lie.
	Search func(idx *index.Index, test func(*format.Item) bool) iter.Seq2[*format.Item, error]

	StripComponents         int
	SkipExisting, Overwrite bool
	Salvage                 bool

	NoSameOwner, NumericOwner, NoSamePermissions, NoXattrs bool

	// Mirror is nil for a plain extraction. It needs Overwrite.
	Mirror *MirrorOptions
}

// extractor is the state of one extraction.
type extractor struct {
	ctx     context.Context
	opts    Options
	report  *report.Reporter
	archive *source.Source // nil for [ExtractEntries]
	dir     string

	// These are for all goroutines.
	pool   *dirpool.Pool // nil until the destination is open
	stager *stager
	placer *placer
	policy policy
	mirror *mirror // nil for a plain extraction

	// These are for the calling goroutine.
	scheduler    *scheduler
	batches      pipeline.Pool[batch]
	planned      format.Trailer  // the total of what is extracted
	spanning     []*spanningFile // those that are planned and not finished, oldest first
	directories  directoryLog
	orphans      orphanList
	replacements map[string]replacement // by destination
	header       archive.Header         // of the entry that is being reported
	forOrphans   bool                   // the scan is for the orphans' targets
}

// Extract restores the archive src below dir.
func Extract(ctx context.Context, src *source.Source, dir string, opts Options, r *report.Reporter) error {
	x := newExtractor(ctx, dir, opts, r)
	x.archive = src
	defer x.close()
	if err := x.countRemovalsEarly(); err != nil {
		return err
	}

	err := x.extractSelected()
	if len(x.orphans.targets) > 0 && (err == nil || opts.Salvage && errors.Is(err, archive.ErrDamaged)) {
		err = cmp.Or(x.extractOrphans(), err)
	}
	return x.conclusion(err)
}

func newExtractor(ctx context.Context, dir string, opts Options, r *report.Reporter) *extractor {
	opts.Scan.Jobs = dirpool.Workers(opts.Scan.Jobs)
	x := &extractor{
		ctx: ctx, opts: opts, report: r, dir: dir,
		placer: newPlacer(opts), policy: newPolicy(opts), scheduler: newScheduler(), replacements: map[string]replacement{},
	}
	if opts.Mirror != nil {
		x.startMirror()
	}
	return x
}

// conclusion does what is left after the entries, which have ended with err.
func (x *extractor) conclusion(err error) error {
	if err == nil {
		err = x.openDestination()
	}
	if x.mirror != nil {
		err = x.finishMirror(err)
	}
	// What was extracted gets its final form after a failure too.
	return cmp.Or(err, x.retypeSymlinks(), x.finishDirectories())
}

func (x *extractor) close() {
	if x.pool != nil {
		x.pool.Close()
	}
	x.placer.made.journal.close()
	x.directories.journal.close()
	x.orphans.journal.close()
	if x.mirror != nil {
		x.mirror.wanted.reset()
	}
}

func (x *extractor) extractSelected() error {
	options := x.opts.Scan
	switch {
	case x.opts.HasPaths && x.archive.Seekable() && !x.opts.Salvage:
		idx, err := index.Open(x.archive)
		if err != nil {
			return err
		}
		options.Selection = unpack.NewSelection(idx)
		for it, err := range x.opts.Search(idx, x.wants) {
			if err := cmp.Or(err, x.ctx.Err()); err != nil {
				return err
			}
			options.Selection.Add(it)
		}
	case x.opts.Match != nil || x.opts.StripComponents > 0:
		options.Want = x.wants
	}
	findings, err := x.scan(options)
	return cmp.Or(err, x.reportLosses(findings))
}

func (x *extractor) wants(it *format.Item) bool {
	if !x.matches(it.Path, it.Type == format.TypeDir) {
		return false
	}
	destination := x.strip(it.Path)
	if destination == "" && it.Type == format.TypeDir && x.mirror != nil {
		x.mirror.wanted.add(it.Path, "", it.Type)
	}
	return destination != ""
}

func (x *extractor) matches(path string, isDir bool) bool {
	return x.opts.Match == nil || x.opts.Match(path, isDir)
}

func (x *extractor) scan(options unpack.Options) (salvage.Findings, error) {
	var log *salvage.Log
	options.Plan = x.plan
	if x.opts.Salvage {
		log = salvage.New(x.archive, salvage.Options{Progress: options.Progress})
		options.Recovery = log
	}
	err := unpack.Run(x.ctx, x.archive, options)
	x.abandonPlanned()
	if err != nil || log == nil {
		return salvage.Findings{}, cmp.Or(err, x.ctx.Err())
	}
	return log.Findings(), x.ctx.Err()
}

// abandonPlanned drops the entries that a failure has left planned and not committed.
func (x *extractor) abandonPlanned() {
	for len(x.spanning) > 0 {
		x.dropSpanning()
	}
	for len(x.directories.planned) > 0 {
		x.directories.logOldest()
	}
}

// reportLosses names what a salvage could not deliver, and returns the first damage.
func (x *extractor) reportLosses(findings salvage.Findings) error {
	for _, loss := range findings.Lost {
		if x.matches(loss.Path, false) {
			x.report.Damaged(loss.Path, fmt.Errorf("lost: %w", loss.Err))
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
	if x.pool != nil {
		return nil
	}
	x.pool, err = dirpool.Open(x.dir, x.opts.Scan.Jobs, false)
	if errors.Is(err, fs.ErrNotExist) && x.isDryRun() {
		x.mirror.isAbsent = true // The goroutines then look at no file, so any directory serves.
		x.pool, err = dirpool.Open(string(os.PathSeparator), x.opts.Scan.Jobs, false)
	} else if errors.Is(err, fs.ErrNotExist) {
		if err = os.MkdirAll(x.dir, 0o777); err == nil {
			x.pool, err = dirpool.Open(x.dir, x.opts.Scan.Jobs, false)
		}
	}
	if err != nil {
		return err
	}
	x.stager = newStager(x.policy, x.pool.Len())
	if x.mirror != nil {
		x.mirror.contents = make([]*compare.Content, x.pool.Len())
	}
	return nil
}

// strip returns the destination of an entry: where it goes, below the directory. It is empty if nothing is left of the path.
func (x *extractor) strip(path string) string {
	for i := 0; i < x.opts.StripComponents && path != ""; i++ {
		_, path, _ = strings.Cut(path, "/")
	}
	return path
}
