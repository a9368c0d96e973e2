package restore

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/report"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/format"
)

// A batch of entries that come from another format is small, so that its data is still in the cache when it is written.
const (
	feedSize  = 512 << 10
	feedItems = 256
)

// Entries is disk.EntryReader.
type Entries interface {
	Next() (*archive.Header, error)
	io.WriterTo
}

// ExtractEntries restores the entries of a reader below dir.
func ExtractEntries(ctx context.Context, src Entries, dir string, opts Options, r *report.Reporter) error {
	x := newExtractor(ctx, dir, opts, r)
	defer x.close()
	f := feeder{x: x}
	f.queue = pipeline.New(x.opts.Scan.Jobs, func(worker int, b *fedBatch) { b.task.Write(worker) })
	f.batch = f.newBatch()
	err := f.feed(src)
	f.queue.Stop()
	x.abandonPlanned()
	return x.conclusion(err)
}

// feeder cuts entries into pieces and batches, as a scan of an archive yields them, and takes those through the three steps.
type feeder struct {
	x     *extractor
	queue *pipeline.Queue[*fedBatch]
	pool  pipeline.Pool[fedBatch]
	batch *fedBatch    // the one that is being filled; its last piece takes the content
	paths fingerprints // of the entries so far
	count int64

	whole format.Item // the current entry, with the length that it has reached
	start int         // where the data of its current piece starts in the batch
	run   int64       // the bytes of data since the piece's start or its last hole
	fatal error       // from a batch; it ends the work at once
}

type fedBatch struct {
	unpack.Batch
	items []format.Item // never grows, because the pieces point into it
	data  []byte        // likewise
	task  unpack.Task
}

func (f *feeder) newBatch() *fedBatch {
	b := f.pool.Get()
	if b.data == nil {
		b.items, b.data = make([]format.Item, 0, feedItems), make([]byte, 0, feedSize)
	}
	b.Pieces, b.items, b.data = b.Pieces[:0], b.items[:0], b.data[:0]
	return b
}

// feed extracts all entries. If the reader fails, those that it has delivered whole are still extracted.
func (f *feeder) feed(src Entries) error {
	for {
		h, err := src.Next()
		if err == io.EOF { //nolint:errorlint // io.Reader's contract
			return f.flush()
		}
		if err == nil {
			err = f.add(h, src)
		}
		if err != nil {
			return cmp.Or(f.flush(), err)
		}
	}
}

func (f *feeder) add(h *archive.Header, content io.WriterTo) error {
	it := archive.ItemOf(h)
	if err := it.Check(); err != nil {
		return fmt.Errorf("%s: %w: %v", h.Path, archive.ErrInvalidHeader, err) //nolint:errorlint // no archive is damaged
	}
	if !f.x.wants(&it) {
		return nil
	}
	f.count++
	if err := f.x.opts.Scan.Limits.Check(format.Trailer{Entries: f.count}); err != nil {
		return err
	}
	if f.paths.add(uint32(hashString(it.Path))) && f.flush() == nil {
		f.fatal = f.x.withdraw(&it)
	}
	// A file that fits in one batch is not cut.
	if len(f.batch.items) == feedItems || h.Size >= int64(feedSize-len(f.batch.data)) {
		f.submit()
	}
	if f.fatal != nil {
		return f.fatal
	}
	f.whole = it
	f.startPiece(it, false)
	if it.Type == format.TypeFile {
		if _, err := content.WriteTo(f); err != nil {
			f.batch.Pieces = f.batch.Pieces[:len(f.batch.Pieces)-1]
			return err
		}
	}
	p := f.endPiece()
	p.Entry = p.Item
	if p.Continued {
		p.Entry = new(f.whole)
	}
	return nil
}

func (f *feeder) startPiece(it format.Item, skip bool) {
	b := f.batch
	b.items = append(b.items, it)
	b.Pieces = append(b.Pieces, unpack.Piece{Item: &b.items[len(b.items)-1], Skip: skip})
	f.start, f.run = len(b.data), 0
}

func (f *feeder) piece() *unpack.Piece { return &f.batch.Pieces[len(f.batch.Pieces)-1] }

func (f *feeder) endPiece() *unpack.Piece {
	p := f.piece()
	p.Data = f.batch.data[f.start:]
	p.Size = int64(len(p.Data))
	return p
}

// room returns the free part of the batch. If there is none, the current file goes on in a new batch.
func (f *feeder) room() []byte {
	if len(f.batch.data) == feedSize {
		p := f.endPiece()
		p.Unfinished = true
		f.plan()
		skip := p.Skip
		f.dispatch()
		f.startPiece(format.Item{Path: f.whole.Path, Continued: true, Position: f.whole.Size}, skip)
	}
	return f.batch.data[len(f.batch.data):feedSize]
}

// took notes that n bytes of the room have been filled.
func (f *feeder) took(n int) {
	f.batch.data = f.batch.data[:len(f.batch.data)+n]
	f.whole.Size += int64(n)
	f.run += int64(n)
}

func (f *feeder) Write(p []byte) (n int, _ error) {
	for n < len(p) && f.fatal == nil {
		copied := copy(f.room(), p[n:])
		f.took(copied)
		n += copied
	}
	return n, f.fatal
}

func (f *feeder) ReadFrom(r io.Reader) (total int64, _ error) {
	for f.fatal == nil {
		n, err := r.Read(f.room())
		f.took(n)
		total += int64(n)
		if err == io.EOF {
			break
		}
		if err != nil {
			return total, err
		}
	}
	return total, f.fatal
}

func (f *feeder) WriteHole(length int64) error {
	if length < 0 || f.whole.Size+length < 0 {
		return fmt.Errorf("%s: %w: a hole of %d bytes", f.whole.Path, archive.ErrInvalidHeader, length)
	}
	p := f.piece()
	p.Holes = append(p.Holes, format.Hole{Data: f.run, Length: length})
	p.Sparse, f.whole.Sparse = true, true
	f.whole.Size += length
	f.run = 0
	return f.fatal
}

// submit hands the batch to the workers, unless it is empty.
func (f *feeder) submit() {
	if len(f.batch.Pieces) > 0 {
		f.plan()
		f.dispatch()
	}
}

func (f *feeder) plan() {
	if f.fatal == nil {
		f.batch.task, f.fatal = f.x.plan(&f.batch.Batch)
	}
}

// dispatch queues the batch, which is planned, commits those that are done, and starts another.
func (f *feeder) dispatch() {
	if f.fatal == nil {
		f.queue.Push(f.batch)
	}
	for f.fatal == nil && (f.queue.Full() || f.queue.Ready()) {
		f.commitOldest()
	}
	f.batch = f.newBatch()
}

func (f *feeder) commitOldest() {
	b := f.queue.Pop()
	f.fatal = b.task.Commit()
	f.pool.Put(b)
}

// flush finishes all entries so far.
func (f *feeder) flush() error {
	f.submit()
	for f.fatal == nil && !f.queue.Empty() {
		f.commitOldest()
	}
	return f.fatal
}

// replacement is the entry that has come last for a destination which an earlier one had.
type replacement struct {
	path   string
	logged int64 // the size of the directories' journal at that time; what precedes it no longer applies
}

// withdraw makes way for an entry whose path has come before, by removing what this extraction has made for that.
// A directory stays for another directory, and gets its metadata. All earlier entries must be committed.
func (x *extractor) withdraw(it *format.Item) error {
	made, err := x.placer.made.hasEntry(it.Path)
	if !made {
		return err
	}
	destination := x.strip(it.Path)
	if x.isDryRun() {
		x.replacements[destination] = replacement{path: it.Path}
		return nil
	}
	at, err := x.pool.Main.Find(destination)
	if err != nil {
		return nil //nolint:nilerr // here and below, the entry meets the obstacle and reports it
	}
	info, err := at.File().Stat()
	switch {
	case err != nil:
	case info.Type.IsDir() && it.Type == format.TypeDir:
	case !x.placer.isOwn(at, info):
		return nil
	case info.Type.IsDir():
		err = at.Dir.RemoveDir(at.Name)
	default:
		err = at.Dir.Remove(at.Name)
	}
	if err == nil {
		x.replacements[destination] = replacement{it.Path, x.directories.journal.size()}
	}
	return nil
}
