package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

const (
	// A frame is closed when it has frameItems items, which keeps reading one file quick. It
	// is also closed when its items take frameFootprint bytes, which leaves room in its table
	// for the largest possible item.
	frameItems     = 8192
	frameFootprint = 4 << 20
	// independentBatchSize is the data that a worker takes on when files have a frame each.
	independentBatchSize = 1 << 20
	// A full frame is closed only when more data arrives, so a window has lookahead bytes
	// past its limit, into which ReadFrom can read to find out.
	lookahead = 4096
	// A window gets its full capacity only once it holds this much.
	smallWindow = 64 << 10
	// stepSize is the amount of data taken in at once. It is small enough to be hashed while
	// it is still in the CPU's cache.
	stepSize = codec.MaxBlockSize
)

var (
	errWriterClosed = fmt.Errorf("archive writer: %w", fs.ErrClosed)
	errNoFile       = fmt.Errorf("%w: data must follow the accepted header of a file", fs.ErrInvalid)
)

// WriterOptions configure a [Writer]. The zero value gives the defaults.
type WriterOptions struct {
	Method codec.Method
	// Level is codec.MinLevel to codec.MaxLevel, or 0 for codec.DefaultLevel.
	Level int
	// Independent gives each file frames of its own, so that damage or a lookup touches
	// no other file. Small files compress less well.
	Independent bool
	// Dedup stores ranges that repeat across frames only once, at any distance. Readers of format version 1 that lack
	// the feature refuse such an archive, and damage to one frame can cost the files that copy from it.
	//
	// The writer reads frames back from its destination if that is an [io.ReaderAt], also between calls but never
	// during a Write. Otherwise it keeps a copy of the archive in a temporary file until Close or Abort.
	Dedup bool
	// Parity adds that many percent, up to 100, of records for repairing damage.
	Parity int
	// Jobs is the number of frames compressed at once, or 0 for one on each core, as far
	// as the memory of the machine, of the process's control group and GOMEMLIMIT allow.
	Jobs int
}

// Writer writes an archive in one pass, without seeking. Call [Writer.WriteHeader]
// for each entry and then, for a file, write its content.
//
// The archive's bytes depend only on the entries and on the options other than Jobs.
// Only [Writer.Progress] is safe for concurrent use.
type Writer struct {
	ctx     context.Context
	options WriterOptions
	packer  *write.Packer
	names   ledger.Ledger
	err     error // what ended the archive

	taken     atomic.Int64 // bytes of data
	batch     *write.Batch
	footprint int // of the batch's items

	// The file being written, which is the batch's last item.
	file      *format.Item
	digest    xxhash.Digest
	hashed    bool // its checksum came with its content, so the digest is not in use
	checksum  uint64
	length    int64
	sinceHole int64 // data bytes since the piece's last hole
	limit     int   // the size of the window at which the piece must end
}

// NewWriter returns a writer of an archive to w. It fails only on invalid options.
func NewWriter(ctx context.Context, w io.Writer, options WriterOptions) (*Writer, error) {
	if options.Parity < 0 || options.Parity > 100 {
		return nil, fmt.Errorf("parity of %d percent is not between 0 and 100", options.Parity)
	}
	splice, spliced := w.(*write.Splice)
	if spliced {
		w = splice.Writer
	}
	packer, err := write.New(w, write.Options{
		Method:      options.Method,
		Level:       cmp.Or(options.Level, codec.DefaultLevel),
		Independent: options.Independent,
		Dedup:       options.Dedup,
		Parity:      options.Parity,
		Jobs:        options.Jobs,
	})
	if err != nil {
		return nil, err
	}
	writer := &Writer{
		ctx: ctx, options: options,
		packer: packer, batch: packer.NewBatch(),
		names: ledger.Ledger{TrackParents: true},
	}
	if spliced {
		splice.Splicer = splicer{writer}
	}
	return writer, nil
}

// Options returns the options that [NewWriter] was given.
func (w *Writer) Options() WriterOptions { return w.options }

// Progress returns how many bytes of data, without holes, the writer has taken, and how many of those it has compressed.
// At the top levels the difference is many seconds of work. Any goroutine may call it.
func (w *Writer) Progress() (taken, done int64) {
	done = w.packer.Encoded()
	return w.taken.Load(), done
}

// Err returns the error that ended the archive: one from the destination or the
// context, or [fs.ErrClosed] after Close or Abort. While it is nil, whatever other
// methods have returned concerned one entry only, and the writer can go on.
func (w *Writer) Err() error {
	if w.err == nil {
		return w.fail(w.ctx.Err())
	}
	return w.err
}

// fail ends the archive if err is not nil.
func (w *Writer) fail(err error) error {
	if err != nil {
		w.packer.Stop()
		w.err, w.file = err, nil
	}
	return err
}

// WriteHeader ends the current entry and starts another. Entries may come in any
// order, and their parent directories need not have entries.
//
// If it refuses h, the error is an [*fs.PathError] that matches [ErrInvalidHeader],
// [ErrDuplicate], [ErrNotDirectory], [ErrLinkTarget] or [ErrLimit].
func (w *Writer) WriteHeader(h *Header) error {
	if err := w.Err(); err != nil {
		return err
	}
	w.endFile()
	it := h.item()
	if err := w.admit(&it); err != nil {
		return &fs.PathError{Op: "add", Path: h.Path, Err: err}
	}
	if w.batchIsFull() {
		if err := w.submit(); err != nil {
			return err
		}
	}
	w.digest.Reset()
	w.length, w.hashed = 0, false
	w.startItem(&it)
	return nil
}

func (w *Writer) admit(it *format.Item) error {
	if broken, ok := errors.AsType[*format.Error](it.Check()); ok {
		return fmt.Errorf("%w: %s", ErrInvalidHeader, broken.Cause)
	}
	if w.names.Len() == format.MaxEntries {
		return fmt.Errorf("%w: an archive holds at most %d entries", ErrLimit, w.names.Len())
	}
	if err := w.names.CheckLink(it); err != nil {
		return err
	}
	return w.names.Add(it)
}

// batchSize returns the amount of data after which no entry starts in the batch.
func (w *Writer) batchSize() int {
	if w.options.Independent {
		return independentBatchSize
	}
	return w.packer.WindowSize()
}

func (w *Writer) batchIsFull() bool {
	return len(w.batch.Window) >= w.batchSize() || len(w.batch.Items) >= frameItems || w.footprint >= frameFootprint
}

func (w *Writer) submit() error {
	if err := w.packer.Submit(w.batch); err != nil {
		return w.fail(err)
	}
	w.batch, w.footprint = w.packer.NewBatch(), 0
	return nil
}

func (w *Writer) startItem(it *format.Item) {
	b := w.batch
	if len(b.Items) == frameItems/8 {
		// Growing the rest of the way in small steps would leave several times as much garbage.
		b.Items = slices.Grow(b.Items, frameItems-len(b.Items))
	}
	b.Items = append(b.Items, *it)
	if it.Type != TypeFile {
		w.endItem()
		return
	}
	w.file, w.sinceHole = &b.Items[len(b.Items)-1], 0

	// The piece may go on to its first block boundary at or past a full frame.
	room := w.packer.WindowSize()
	if !w.options.Independent {
		room -= len(b.Window)
	}
	blocks := (room + codec.MaxBlockSize - 1) / codec.MaxBlockSize
	w.limit = len(b.Window) + blocks*codec.MaxBlockSize
}

func (w *Writer) endItem() {
	w.footprint += index.Footprint(w.batch.Items[len(w.batch.Items)-1:])
	w.file = nil
}

func (w *Writer) endFile() {
	if w.file != nil {
		if !w.hashed {
			w.checksum = w.digest.Sum64()
		}
		w.file.Checksum = w.checksum
		w.endItem()
	}
}

// continueFile closes the batch, and goes on with the current file in the next.
func (w *Writer) continueFile() error {
	w.file.Unfinished = true
	next := format.Item{Path: w.file.Path, Continued: true, Position: w.length}
	if err := w.submit(); err != nil {
		return err
	}
	w.startItem(&next)
	return nil
}

// Discard takes the current file out of the archive, and reports whether it could.
// It cannot once a part of the file has been compressed, which does not happen within
// the first 256 KiB of a file without holes.
func (w *Writer) Discard() bool {
	if w.file == nil || w.file.Continued {
		return false
	}
	b := w.batch
	b.Window = b.Window[:len(b.Window)-int(w.file.Size)]
	b.Items = b.Items[:len(b.Items)-1]
	w.taken.Add(-w.file.Size)
	w.names.Remove()
	w.file = nil
	return true
}

// Close ends the current entry and writes the rest of the archive. It does not close
// the destination. The archive is complete only if Close returns nil.
func (w *Writer) Close() error {
	if err := w.Err(); err != nil {
		return err
	}
	w.endFile()
	w.names = ledger.Ledger{}
	if len(w.batch.Items) > 0 {
		if err := w.submit(); err != nil {
			return err
		}
	}
	w.batch = nil
	if err := w.packer.Finish(w.ctx); err != nil {
		return w.fail(err)
	}
	w.err = errWriterClosed
	return nil
}

// RepeatedFiles counts the files that have the size and the checksum of another, and the bytes that they take in the
// archive. That is about what [WriterOptions.Dedup] would save on them. It is for after a successful Close.
func (w *Writer) RepeatedFiles() (files, stored int64) { return w.packer.RepeatedFiles() }

// Abort stops without finishing, so that readers find the archive truncated. After
// Close it does nothing, so it can be deferred.
func (w *Writer) Abort() {
	if w.err == nil {
		_ = w.fail(errWriterClosed) // returns its argument
	}
}
