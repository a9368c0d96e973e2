// Package write makes an archive. A [Writer] gathers entries and their data into batches, and its packer turns those into
// frames on several cores and adds the index.
//
// archive.Writer is the public face of the same struct, and a pointer converts from one to the other. Its comments are the
// contracts of the methods that both have.
package write

import (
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

// ErrInvalidHeader means that the format cannot hold one of an entry's fields.
var ErrInvalidHeader = errors.New("invalid header")

var (
	errWriterClosed = fmt.Errorf("archive writer: %w", fs.ErrClosed)
	errNoFile       = fmt.Errorf("%w: data must follow the accepted header of a file", fs.ErrInvalid)
)

// Options are archive.WriterOptions.
type Options struct {
	Method      codec.Method
	Level       int
	Independent bool
	Dedup       bool
	Numbers     bool
	Parity      int
	Jobs        int
}

// Writer writes an archive in one pass.
type Writer struct {
	ctx     context.Context
	options Options
	packer  *packer
	names   ledger.Ledger
	err     error // what ended the archive

	taken     atomic.Int64 // bytes of data
	batch     *batch
	footprint int // of the batch's items

	// The file being written, which is the batch's last item.
	file       *format.Item
	digest     xxhash.Digest
	hashed     bool // its checksum came with its content, so the digest is not in use
	checksum   uint64
	length     int64
	sinceHole  int64 // data bytes since the piece's last hole
	beforeCopy int64 // the piece's bytes in the window before its last copy
	limit      int   // the size of the window at which the piece must end
}

// New returns a writer of an archive to dst. It fails only on invalid options.
func New(ctx context.Context, dst io.Writer, options Options) (*Writer, error) {
	if options.Parity < 0 || options.Parity > 100 {
		return nil, fmt.Errorf("parity of %d percent is not between 0 and 100", options.Parity)
	}
	packer, err := newPacker(dst, options)
	if err != nil {
		return nil, err
	}
	return &Writer{ctx: ctx, options: options, packer: packer, batch: packer.newBatch(), names: ledger.Ledger{TrackParents: true}}, nil
}

// Options returns the options that [New] was given.
func (w *Writer) Options() Options { return w.options }

// FrameSize returns the amount of data that the writer puts in a frame.
func (w *Writer) FrameSize() int { return w.packer.windowSize }

// Progress returns how many bytes of data the writer has taken, and how many of those it has compressed.
func (w *Writer) Progress() (taken, done int64) {
	done = w.packer.encoded.Load()
	return w.taken.Load(), done
}

// Err returns the error that ended the archive, if any.
func (w *Writer) Err() error {
	if w.err == nil {
		return w.fail(w.ctx.Err())
	}
	return w.err
}

// fail ends the archive if err is not nil.
func (w *Writer) fail(err error) error {
	if err != nil {
		w.packer.stop()
		w.err, w.file = err, nil
	}
	return err
}

// Begin ends the current entry and starts another. The item is the entry's first, still without data.
func (w *Writer) Begin(it *format.Item) error {
	if err := w.Err(); err != nil {
		return err
	}
	w.endFile()
	if err := w.admit(it); err != nil {
		return err
	}
	if w.batchIsFull() {
		if err := w.submit(); err != nil {
			return err
		}
	}
	w.digest.Reset()
	w.length, w.hashed = 0, false
	w.startItem(it)
	return nil
}

// admit enters an entry in the ledger, unless the archive cannot hold it.
func (w *Writer) admit(it *format.Item) error {
	if err := w.addName(it); err != nil {
		return &fs.PathError{Op: "add", Path: it.Path, Err: err}
	}
	return nil
}

func (w *Writer) addName(it *format.Item) error {
	if broken, ok := errors.AsType[*format.Error](it.Check()); ok {
		return fmt.Errorf("%w: %s", ErrInvalidHeader, broken.Cause)
	}
	if w.names.Len() == format.MaxEntries {
		return fmt.Errorf("%w: an archive holds at most %d entries", format.ErrLimit, w.names.Len())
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
	return w.packer.windowSize
}

func (w *Writer) batchIsFull() bool {
	b := w.batch
	return len(b.Window) >= w.batchSize() || len(b.Window)+b.night.copied >= w.maxData() || len(b.Items) >= frameItems || w.footprint >= frameFootprint
}

func (w *Writer) submit() error {
	if err := w.packer.submit(w.batch); err != nil {
		return w.fail(err)
	}
	w.batch, w.footprint = w.packer.newBatch(), 0
	return nil
}

func (w *Writer) startItem(it *format.Item) {
	b := w.batch
	if len(b.Items) == frameItems/8 {
		// Growing the rest of the way in small steps would leave several times as much garbage.
		b.Items = slices.Grow(b.Items, frameItems-len(b.Items))
	}
	b.Items = append(b.Items, *it)
	if it.Type != format.TypeFile {
		w.endItem()
		return
	}
	w.file, w.sinceHole, w.beforeCopy = &b.Items[len(b.Items)-1], 0, 0

	// The piece may go on to its first block boundary at or past a full frame.
	room := w.packer.windowSize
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
		w.file.Checksum = w.Checksum()
		w.endItem()
	}
}

// Checksum returns that of the current file's data so far.
func (w *Writer) Checksum() uint64 {
	if w.hashed {
		return w.checksum
	}
	return w.digest.Sum64()
}

// SetChecksum gives the checksum of the whole current file, which the writer then does not compute. It may be called again.
func (w *Writer) SetChecksum(checksum uint64) { w.hashed, w.checksum = true, checksum }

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

// Close ends the current entry and writes the rest of the archive.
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
	if err := w.packer.finish(w.ctx); err != nil {
		return w.fail(err)
	}
	w.err = errWriterClosed
	return nil
}

// RepeatedFiles is [index.Catalog.RepeatedFiles] for a finished archive.
func (w *Writer) RepeatedFiles() (files, stored int64) { return w.packer.catalog.RepeatedFiles() }

// NumbersSaving estimates how many bytes the option Numbers would have saved.
func (w *Writer) NumbersSaving() int64 { return w.packer.numbersSaving.Load() }

// Abort stops without finishing. After Close it does nothing.
func (w *Writer) Abort() {
	if w.err == nil {
		_ = w.fail(errWriterClosed) // returns its argument
	}
}
