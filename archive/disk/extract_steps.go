package disk

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/osfs"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/format"
)

// outcome is what has become of a piece.
type outcome struct {
	placed   bool  // the entry is under its name
	err      error // why it is not, or else which of its metadata it lacks
	spanning *spanningFile
	inherits bool // its directory has a default ACL
}

// spanningFile is a file with pieces in several frames, which workers write at the same time.
type spanningFile struct {
	metadata metadata
	at       place // with a directory of its own, since the cursor moves on
	staged   *osfs.Staged
	err      error // the first failure of a piece
}

// batchTask is the extraction of one batch.
type batchTask struct {
	x        *extractor
	batch    *unpack.Batch
	outcomes []outcome // by piece
}

func (t *batchTask) Write(worker int) { t.x.write(worker, t.batch, t.outcomes) }
func (t *batchTask) Commit() error    { return t.x.commit(t.batch, t.outcomes) }

func (x *extractor) plan(b *unpack.Batch) (unpack.Task, error) {
	if err := x.openDestination(); err != nil {
		return nil, err
	}
	outcomes := make([]outcome, len(b.Pieces))
	for i := range b.Pieces {
		p, o := &b.Pieces[i], &outcomes[i]
		switch {
		case p.Skip:
			continue
		case p.Continued:
			o.spanning = x.spanning[len(x.spanning)-1]
		default:
			o.err = x.prepare(p.Item, o)
			p.Skip = o.err != nil
		}
		// The scanner's own count starts afresh for the orphans.
		x.planned.Size += min(p.Span(), math.MaxInt64-x.planned.Size)
		if err := cmp.Or(x.ctx.Err(), fatal(x.shownPath(p.Path), *o), x.scanning.Limits.Check(x.planned)); err != nil {
			return nil, err
		}
	}
	return &batchTask{x, b, outcomes}, nil
}

// prepare does the part of an entry's work that later entries depend on.
func (x *extractor) prepare(it *format.Item, o *outcome) error {
	destination := x.destination(it.Path)
	if err := cmp.Or(osfs.CheckPath(destination), x.claim(destination, it.Type == format.TypeDir)); err != nil {
		return err
	}
	at, err := x.main.find(destination)
	if err != nil {
		return err
	}
	if at.dir != x.lastParent {
		x.lastParent, x.lastHasDefaultACL = at.dir, at.dir.HasDefaultACL()
	}
	o.inherits = x.lastHasDefaultACL
	switch {
	case it.Type == format.TypeDir:
		m := x.restorer.metadataOf(it, o.inherits)
		var isNew bool
		if isNew, err = x.placer.makeDirectory(at, x.restorer.initialMode(&m)|0o700); err == nil {
			o.placed, m.inherits = true, m.inherits && isNew
			x.directories.add(destination, m)
		}
	case it.Unfinished:
		o.spanning, err = x.startSpanning(it, at, o.inherits)
	}
	return err
}

// claim finds the entries that stripping gives one name, so that the first wins however the workers run.
// Directories merge.
func (x *extractor) claim(destination string, isDir bool) error {
	if x.opts.StripComponents <= 0 || x.adopting {
		return nil
	}
	key := x.placer.hash(destination)
	if wasDir, taken := x.claims[key]; taken && (!wasDir || !isDir) {
		return errCollision
	}
	x.claims[key] = isDir
	return nil
}

func (x *extractor) startSpanning(it *format.Item, at place, inherits bool) (_ *spanningFile, err error) {
	if err := x.placer.checkFree(at); err != nil {
		return nil, err
	}
	f := &spanningFile{metadata: x.restorer.metadataOf(it, inherits), at: at}
	if f.at.dir, err = at.dir.Clone(); err != nil {
		return nil, err
	}
	if f.staged, err = f.at.dir.Stage(x.restorer.initialMode(&f.metadata)); err != nil {
		f.at.dir.Close()
		return nil, err
	}
	x.spanning = append(x.spanning, f)
	return f, nil
}

func (x *extractor) dropSpanning() {
	x.spanning[0].staged.Discard()
	x.spanning[0].at.dir.Close()
	x.spanning = x.spanning[1:]
}

func (x *extractor) write(worker int, b *unpack.Batch, outcomes []outcome) {
	for i := range b.Pieces {
		p, o := &b.Pieces[i], &outcomes[i]
		switch {
		case p.Skip || p.Err != nil || p.Type == format.TypeDir || p.Type == format.TypeHardLink:
		case x.ctx.Err() != nil:
			return
		case o.spanning != nil:
			o.err = writeData(o.spanning.staged, p)
		default:
			*o = x.writeEntry(x.cursors[worker], p, o.inherits)
		}
		if fatal(p.Path, *o) != nil {
			return
		}
	}
}

func (x *extractor) writeEntry(c *cursor, p *unpack.Piece, inherits bool) outcome {
	at, err := c.find(x.destination(p.Path))
	if err == nil && x.opts.Existing == SkipExisting {
		err = x.placer.checkFree(at) // saves writing a file that will not be kept
	}
	if err != nil {
		return outcome{err: err}
	}
	m := x.restorer.metadataOf(p.Item, inherits)
	staged, err := stage(at.dir, p.Item, x.restorer.initialMode(&m))
	if err != nil {
		return outcome{err: fmt.Errorf("cannot create the %v: %w", p.Type, err)}
	}
	defer staged.Discard()
	if err = writeData(staged, p); err == nil && p.Sparse {
		err = staged.Truncate(p.Span())
	}
	if err != nil {
		return outcome{err: err}
	}
	return x.finish(staged, at, p.Path, &m)
}

func stage(dir *osfs.Dir, it *format.Item, mode uint32) (*osfs.Staged, error) {
	switch it.Type {
	case format.TypeFile:
		return dir.Stage(mode)
	case format.TypeSymlink:
		return dir.StageSymlink(it.Target)
	case format.TypeCharDevice:
		return dir.StageSpecial(fs.ModeDevice|fs.ModeCharDevice, it.DevMajor, it.DevMinor)
	case format.TypeBlockDevice:
		return dir.StageSpecial(fs.ModeDevice, it.DevMajor, it.DevMinor)
	}
	return dir.StageSpecial(fs.ModeNamedPipe, 0, 0)
}

func writeData(file *osfs.Staged, p *unpack.Piece) error {
	return eachRange(p, func(b []byte, at int64) error {
		_, err := file.WriteAt(b, at)
		return err
	}, func(_, _ int64) error { return nil })
}

// finish gives a file whose data is complete its metadata, and then its name.
func (x *extractor) finish(staged *osfs.Staged, at place, path string, m *metadata) outcome {
	info, err := staged.Stat()
	if err != nil {
		return outcome{err: err}
	}
	lacking := x.restorer.restore(&staged.File, info, m)
	if err := x.placer.publishNew(staged, at, info.ID, path); err != nil {
		return outcome{err: err}
	}
	return outcome{placed: true, err: lacking}
}

func (x *extractor) commit(b *unpack.Batch, outcomes []outcome) error {
	for i := range b.Pieces {
		p, o := &b.Pieces[i], outcomes[i]
		if p.Skip && o.err == nil {
			continue
		}
		if err := cmp.Or(x.ctx.Err(), fatal(x.shownPath(p.Path), o)); err != nil {
			return err
		}
		if !p.Skip {
			x.report.progress.Bytes.Add(p.Span())
		}
		header := entryHeader(p)
		switch {
		case o.spanning != nil:
			o = x.commitSpanning(p, o)
		case p.Type == format.TypeHardLink && !p.Skip && p.Err == nil:
			o = x.commitLink(&header)
		}
		if err := x.conclude(&header, o); err != nil {
			return err
		}
	}
	return nil
}

// commitSpanning takes in one piece, and finishes the file with its last. A worker may be writing a later piece until then.
func (x *extractor) commitSpanning(p *unpack.Piece, o outcome) outcome {
	f := o.spanning
	f.err = cmp.Or(f.err, p.Err, o.err)
	if p.Unfinished {
		return outcome{}
	}
	defer x.dropSpanning()
	if f.err == nil {
		f.err = f.staged.Truncate(p.Entry.Size)
	}
	switch {
	case errors.Is(f.err, archive.ErrDamaged):
		return outcome{} // the scanner reports it
	case f.err != nil:
		return outcome{err: f.err}
	}
	return x.finish(f.staged, f.at, p.Path, &f.metadata)
}

// conclude reports an outcome, and returns it if it ends the work.
func (x *extractor) conclude(h *archive.Header, o outcome) error {
	if x.adopting && h.Type != archive.TypeHardLink {
		h.Path = x.shownPath(h.Path)
	}
	if err := fatal(h.Path, o); err != nil {
		return err
	}
	if o.placed {
		x.report.done(h)
	}
	x.reportFailure(h.Path, o.err)
	return nil
}

func (x *extractor) reportFailure(path string, err error) {
	switch {
	case err == nil || errors.Is(err, errSkipped):
	case errors.Is(err, errPrivilegedXattrs):
		x.report.noticeOnce(path, err)
	case errors.Is(err, ErrExists):
		x.report.problem(Refused, path, err)
	default:
		x.report.problem(Incomplete, path, err)
	}
}

// fatal returns an outcome's error if the next entries would fail in the same way.
func fatal(path string, o outcome) error {
	if o.err == nil || o.placed || !osfs.IsFatal(o.err) {
		return nil
	}
	return &fs.PathError{Op: "extract", Path: path, Err: o.err}
}
