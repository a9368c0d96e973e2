package restore

import (
	"cmp"
	"errors"
	"sync"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/dirpool"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/format"
)

// copyStep is how much of a file is copied at once.
const copyStep = 256 << 10

// reach opens the directory of an entry, after making it and those above it if need be.
func (x *extractor) reach(c *dirpool.Cursor, e *entry) (dirpool.Place, error) {
	if e.parent != nil {
		x.ensureDirectory(c, e.parent) // its own job reports a failure
	}
	return c.Reach(e.destination, x.placer.makeParent)
}

// reachVacant is reach for anything but a directory. It fails if an earlier entry has the place.
func (x *extractor) reachVacant(c *dirpool.Cursor, e *entry) (dirpool.Place, error) {
	at, err := x.reach(c, e)
	if err != nil {
		return at, err
	}
	by, err := x.occupantOf(e, at)
	if by != vacant {
		return at, errCollision
	}
	return at, err
}

// start creates the file for an entry, without its name.
func (x *extractor) start(c *dirpool.Cursor, e *entry, it *format.Item) (*osfs.Staged, dirpool.Place, metadata, error) {
	at, err := x.reachVacant(c, e)
	if err == nil && x.opts.SkipExisting {
		err = x.placer.checkFree(at) // this saves writing a file that will not be kept
	}
	if err != nil {
		return nil, at, metadata{}, err
	}
	m := x.stager.metadataOf(c, at.Dir, it)
	staged, err := x.stager.stage(at.Dir, it, &m)
	return staged, at, m, err
}

// writeWhole makes an entry that has only one piece.
func (x *extractor) writeWhole(c *dirpool.Cursor, e *entry, p *unpack.Piece, data []byte) outcome {
	staged, at, m, err := x.start(c, e, p.Item)
	if err != nil {
		return outcome{err: err}
	}
	defer staged.Discard()
	if err = writeData(staged, p, data); err == nil && p.Sparse {
		err = staged.Truncate(p.Span())
	}
	if err != nil {
		return outcome{err: err}
	}
	return x.finish(staged, at, e, &m)
}

// writeData writes a piece's data around its holes.
func writeData(file *osfs.Staged, p *unpack.Piece, data []byte) error {
	at := p.Position
	for _, h := range p.Holes {
		if _, err := file.WriteAt(data[:h.Data], at); err != nil {
			return err
		}
		data, at = data[h.Data:], at+h.Data+h.Length
	}
	_, err := file.WriteAt(data, at)
	return err
}

// finish gives a file whose data is complete its metadata, and then its name.
func (x *extractor) finish(staged *osfs.Staged, at dirpool.Place, e *entry, m *metadata) outcome {
	info, err := staged.Stat()
	if err != nil {
		return outcome{err: err}
	}
	o := x.policy.apply(&staged.File, info, m)
	x.placer.made.addIdentity(info) // before it has the name, since another goroutine may run into it at once
	switch err := x.placer.publish(staged, at, e.destination); {
	case errors.Is(err, osfs.ErrCannotName):
		x.stager.needsNames.Store(true)
		return x.finishCopy(staged, info.Size, at, e, m)
	case err != nil:
		return outcome{err: err}
	}
	return o
}

// finishCopy starts again with a temporary name, for a file that cannot be given any.
func (x *extractor) finishCopy(unnamed *osfs.Staged, size int64, at dirpool.Place, e *entry, m *metadata) outcome {
	// A goroutine has room for only one file, so the goroutines take turns at having two.
	x.stager.copying.Lock()
	defer x.stager.copying.Unlock()
	defer unnamed.Discard()
	named, err := at.Dir.StageNamed(m.initialMode)
	if err != nil {
		return outcome{err: err}
	}
	defer named.Discard()
	if err := x.copyContent(named, &unnamed.File, size); err != nil {
		return outcome{err: err}
	}
	return x.finish(named, at, e, m)
}

// copyContent copies the data of an open file, and leaves its holes as holes.
func (x *extractor) copyContent(to *osfs.Staged, from *osfs.File, size int64) error {
	buffer := make([]byte, min(size, copyStep))
	for at := int64(0); at < size; {
		start, end, err := from.NextData(at)
		if err := cmp.Or(err, x.ctx.Err()); err != nil {
			return err
		}
		if start >= size {
			return to.Truncate(size)
		}
		chunk := buffer[:min(int64(len(buffer)), min(end, size)-start)]
		if err := copyChunk(to, from, chunk, start); err != nil {
			return err
		}
		at = start + int64(len(chunk))
	}
	return nil
}

func copyChunk(to *osfs.Staged, from *osfs.File, buffer []byte, at int64) error {
	if _, err := from.ReadAt(buffer, at); err != nil {
		return err
	}
	_, err := to.WriteAt(buffer, at)
	return err
}

// spanningFile is a file with pieces in several frames, which goroutines write at the same time.
type spanningFile struct {
	entry
	first format.Item

	starting sync.Once // by the first goroutine that has a piece; it sets the next three fields
	staged   *osfs.Staged
	metadata metadata
	startErr error

	comparison comparison // for a mirror

	err error // the first failure of a piece that has been committed
}

func (x *extractor) planSpanning(it *format.Item, e entry) (*spanningFile, error) {
	// Finding now that the file will not be kept saves decoding it.
	if !x.opts.Overwrite && !e.inOrder {
		if at, err := x.pool.Lookup.Find(e.destination); err == nil {
			if err := x.placer.checkFree(at); err != nil {
				return nil, err
			}
		}
	}
	f := &spanningFile{entry: e, first: *it}
	x.spanning = append(x.spanning, f)
	return f, nil
}

func (x *extractor) startSpanning(c *dirpool.Cursor, f *spanningFile) error {
	f.starting.Do(func() { f.staged, _, f.metadata, f.startErr = x.start(c, &f.entry, &f.first) })
	return f.startErr
}

func (x *extractor) writePart(c *dirpool.Cursor, f *spanningFile, p *unpack.Piece, data []byte) error {
	if err := x.startSpanning(c, f); err != nil {
		return err
	}
	return writeData(f.staged, p, data)
}

// commitPart takes in one piece, and finishes the file with its last. Until then a goroutine may be writing a later one.
func (x *extractor) commitPart(f *spanningFile, p *unpack.Piece, writeErr error) outcome {
	f.err = cmp.Or(f.err, p.Err, writeErr)
	if p.Unfinished {
		return outcome{}
	}
	defer x.dropSpanning()
	if p.Err != nil || errors.Is(f.err, archive.ErrDamaged) {
		return outcome{} // the scanner reports it
	}
	if f.err != nil {
		return outcome{err: f.err}
	}
	if x.mirror != nil {
		return x.mirrorSpanning(f, p.Entry)
	}
	return x.finishSpanning(f, p.Entry)
}

func (x *extractor) finishSpanning(f *spanningFile, whole *format.Item) outcome {
	at, err := x.pool.Main.Find(f.destination)
	if err == nil && whole.Sparse {
		err = f.staged.Truncate(whole.Size)
	}
	if err != nil {
		return outcome{err: err}
	}
	f.staged.Rebind(at.Dir) // the cursor that created it has moved on
	return x.finish(f.staged, at, &f.entry, &f.metadata)
}

// dropSpanning forgets the oldest file, and removes it unless it has been published. No goroutine may be writing to it.
func (x *extractor) dropSpanning() {
	f := x.spanning[0]
	x.spanning[0], x.spanning = nil, x.spanning[1:]
	if f.staged == nil {
		return
	}
	if at, err := x.pool.Main.Find(f.destination); err == nil {
		f.staged.Rebind(at.Dir)
		f.staged.Discard()
	}
	_ = f.staged.Close() // for a file whose directory is gone
}
