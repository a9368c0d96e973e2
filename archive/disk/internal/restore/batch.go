package restore

import (
	"bytes"
	"math"
	"slices"
	"sync/atomic"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/dirpool"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/format"
)

// entry says where and when an entry of the archive is made.
type entry struct {
	path        string // in the archive; for the target of an orphan, that of the orphan
	destination string
	schedule
}

// job is the work on one piece.
type job struct {
	entry
	piece     *unpack.Piece
	directory *directory    // if the piece is one
	spanning  *spanningFile // if the piece is a part of one
	data      []byte        // a copy of the piece's data, if it has to wait for commit
	outcome
}

// batch is the extraction of an [unpack.Batch].
type batch struct {
	x         *extractor
	jobs      []job
	scheduled int64 // the number of entries up to its end
}

func (x *extractor) plan(b *unpack.Batch) (unpack.Task, error) {
	if err := x.openDestination(); err != nil {
		return nil, err
	}
	task := x.batches.Get()
	jobs := slices.Grow(task.jobs[:0], len(b.Pieces))
	for i := range b.Pieces {
		p := &b.Pieces[i]
		if p.Skip {
			continue
		}
		jobs = append(jobs, job{piece: p})
		j := &jobs[len(jobs)-1]
		if p.Continued {
			j.spanning = x.spanning[len(x.spanning)-1]
			j.entry = j.spanning.entry
		} else if j.err = x.prepare(j); j.err != nil {
			p.Skip = true
		}
		if err := x.countContent(p.Span()); err != nil {
			return nil, err
		}
	}
	*task = batch{x: x, jobs: jobs, scheduled: x.scheduler.scheduled}
	return task, x.ctx.Err()
}

// countContent counts content against the limit. The scanner's own count would not do: it lacks the files that are written
// in place of hard links, and it starts at zero again in the scan for the orphans.
func (x *extractor) countContent(size int64) error {
	x.planned.Size += min(size, math.MaxInt64-x.planned.Size)
	return x.opts.Scan.Limits.Check(x.planned)
}

// prepare schedules the entry that starts with a job's piece, or says why it is left out.
func (x *extractor) prepare(j *job) (err error) {
	it := j.piece.Item
	j.path = it.Path
	if x.forOrphans {
		if j.path, err = x.orphans.first(it.Path); err != nil {
			j.path = it.Path
			return err
		}
	}
	j.destination = x.strip(j.path)
	if err := osfs.CheckPath(j.destination); err != nil {
		return err
	}
	replaces := x.replacements[j.destination].path == j.path
	if x.opts.StripComponents > 0 && !x.forOrphans && !replaces && !x.scheduler.claim(j.destination, it.Type == format.TypeDir) {
		return errCollision
	}
	if x.mirror != nil && !x.forOrphans {
		x.mirror.wanted.add(j.path, j.destination, it.Type)
	}
	if it.Type == format.TypeDir {
		j.directory = x.directories.plan(it)
	}
	j.schedule = x.scheduler.add(j.destination, j.directory)
	j.mayClash = j.mayClash && !replaces
	switch {
	case j.directory != nil:
		j.directory.entry = j.entry
	case it.Unfinished:
		j.spanning, err = x.planSpanning(it, j.entry)
	}
	return err
}

// Write makes the entries that need not wait.
func (b *batch) Write(worker int) {
	var firstFatal atomic.Int64 // commit stops there, so the jobs after it are not needed
	firstFatal.Store(math.MaxInt64)
	b.x.pool.Run(worker, len(b.jobs), func(c *dirpool.Cursor, i int) int {
		j := &b.jobs[i]
		switch {
		case j.piece.Skip || int64(i) > firstFatal.Load() || b.x.ctx.Err() != nil:
			return 0
		case j.inOrder:
			j.data = bytes.Clone(j.piece.Data)
			return len(j.data)
		}
		j.outcome = b.x.write(c, j, j.piece.Data)
		if b.x.isFatal(j.outcome) {
			firstFatal.CompareAndSwap(math.MaxInt64, int64(i))
		}
		return len(j.piece.Data)
	})
}

// write does all of a job that any goroutine can do.
func (x *extractor) write(c *dirpool.Cursor, j *job, data []byte) outcome {
	switch {
	case j.directory != nil:
		x.ensureDirectory(c, j.directory)
		return j.directory.outcome
	case j.piece.Err != nil || j.piece.Type == format.TypeHardLink:
		return outcome{}
	case j.spanning != nil && x.mirror != nil:
		return outcome{err: x.mirrorPart(c, j.spanning, j.piece, data)}
	case j.spanning != nil:
		return outcome{err: x.writePart(c, j.spanning, j.piece, data)}
	case x.mirror != nil:
		return x.mirrorWhole(c, &j.entry, j.piece, data)
	}
	return x.writeWhole(c, &j.entry, j.piece, data)
}

// Commit finishes the jobs and reports them, in order.
func (b *batch) Commit() error {
	for i := range b.jobs {
		if err := b.x.ctx.Err(); err != nil {
			return err
		}
		if err := b.x.commit(&b.jobs[i]); err != nil {
			return err
		}
	}
	b.x.scheduler.commit(b.scheduled)
	clear(b.jobs)
	b.x.batches.Put(b)
	return nil
}

func (x *extractor) commit(j *job) error {
	p := j.piece
	if p.Skip {
		return x.conclude(&j.entry, p.Item, j.outcome)
	}
	if j.inOrder {
		j.outcome, j.data = x.write(x.pool.Main, j, j.data), nil
	}
	if err := x.fatalError(j.path, j.outcome); err != nil {
		return err
	}
	x.report.AddBytes(p.Span())
	switch {
	case j.directory != nil:
		x.directories.logOldest()
	case j.spanning != nil:
		j.outcome = x.commitPart(j.spanning, p, j.err)
	case p.Type == format.TypeHardLink && p.Err == nil:
		j.outcome = x.commitLink(&j.entry, p.Target)
	}
	return x.conclude(&j.entry, p.Entry, j.outcome)
}

// conclude records and reports what has become of an entry. It returns an error only if that ends the work.
func (x *extractor) conclude(e *entry, it *format.Item, o outcome) error {
	if err := x.fatalError(e.path, o); err != nil {
		return err
	}
	if o.placed && !o.merged {
		x.placer.made.addEntry(e, it.Type)
	}
	if o.placed {
		x.header = archive.HeaderOf(it)
		x.header.Path = e.path
		x.report.Done(&x.header)
	}
	// A parked file is reported once it has its name.
	if o.placed && o.change != 0 && !x.mirror.isParked(e.destination) {
		x.mirror.Changed(e.destination, o.change)
	}
	x.reportTrouble(e.path, o)
	return nil
}
