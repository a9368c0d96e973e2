// Package unpack reads the frames of an archive in order, decodes them on all cores
// and checks every rule on the way. Extraction, verification and salvage are built on it.
//
// Frames travel in batches through three steps: [Options.Plan] in order, then
// [Options.Write] in parallel, then the caller's loop over [Scanner.Next] in order.
package unpack

import (
	"context"
	"io"
	"io/fs"
	"sync/atomic"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// Options configure a [Scanner]. All are optional. Only Write runs on another
// goroutine than the one that calls Next.
type Options struct {
	Jobs int
	// Limits apply to the entries that are wanted.
	Limits Limits
	// Progress is told how far into the archive the scanner has read.
	Progress func(offset int64)

	// Salvage goes on past damage, which [Scanner.Findings] then reports.
	Salvage bool
	// SearchLimit makes a salvage refuse input without the magic, if it is in another
	// known format or has no record within so many bytes.
	SearchLimit int64

	// Selection reads only the frames that its entries need, and wants only those
	// entries. It replaces the source, and cannot be combined with Salvage.
	Selection *Selection
	// Want is asked about the first piece of each entry.
	Want func(*format.Item) bool

	// KeepData makes [Piece.Data] last until the batch has come out of Next. Otherwise only
	// Write may use it, and the workers need not wait for a slow batch ahead of them.
	KeepData bool

	// Plan gets each batch before it is decoded. It may set Skip on an entry's first
	// piece, which then holds for the rest. An error ends the scan.
	Plan func(*Batch) error
	// Write gets each batch as soon as it is decoded. Calls that overlap have different
	// workers, from 0 to [Scanner.Workers]-1. Once the scan has failed or is closed,
	// batches that Plan and Write have seen may not come out of Next.
	Write func(worker int, b *Batch)
}

// Batch is the pieces of one frame, or of several small ones. Of those without Skip,
// only the first can be Continued and only the last Unfinished.
type Batch struct {
	Pieces []Piece
	// State is the caller's, and nil at first.
	State any

	items          []format.Item // of the pieces
	frames         []batchFrame
	size           int // of the frames' windows
	footprint      int // of the items
	bodies, window []byte
	turn, hashed   chan struct{} // see partHasher
	released       bool
}

// Piece is an entry, or the part of a file that one frame holds.
type Piece struct {
	*format.Item
	// Skip says that the piece is not wanted or not usable. It has no Data and no Err.
	Skip bool
	// Data is set from Write on; see [Options.KeepData]. It excludes holes.
	Data []byte
	// Err says that the entry is lost. A file's last piece has the verdict of its checksum
	// from Write on; a hard link gets its verdict only in Next. A salvage ends a file whose
	// rest is lost with an empty piece that has Err.
	Err error
}

type batchFrame struct {
	record     format.Record
	first, end int   // its pieces in the batch
	body       int   // where its body starts in the batch's bodies
	present    int64 // how many of its bytes the archive has
	err        error // what is wrong with its body
}

// Scanner reads an archive once. It is not safe for concurrent use.
type Scanner struct {
	ctx             context.Context
	options         Options
	workers         int
	queue           *pipeline.Queue[*Batch]
	pool            pipeline.Pool[Batch]
	windows, bodies buffer.Stack
	holding         atomic.Int32  // batches that are queued and not released
	freed           chan struct{} // signals that holding has fallen
	current         *Batch
	err             error // for Next, once the queue is empty
	damage          damageLog

	// The reading end.
	file       *io.SectionReader // nil for a pipe
	reader     *records.Reader
	started    bool
	notArchive error // the header's error, while no record has been found
	order      records.Order
	held       *format.Record // read, but left for the next batch
	scratch    []byte
	names      ledger.Ledger
	index      index.Checker
	indexed    int64 // entries of the frames that the index has too
	wanted     format.Trailer
	open       *openFile
	adrift     bool // the next frame may continue a file whose start was not seen

	parts   partHasher
	tainted bool // the file that is coming out of Next has a piece in a damaged frame
}

// NewScanner returns a scanner of the archive src, which may be a pipe.
func NewScanner(ctx context.Context, src io.Reader, options Options) *Scanner {
	s := &Scanner{ctx: ctx, options: options, workers: pipeline.Workers(options.Jobs)}
	s.queue, s.freed = pipeline.New(s.workers, s.decode), make(chan struct{}, 1)
	s.damage.lost = make(map[string]error)
	if options.Selection != nil {
		s.file = options.Selection.file.SectionReader
	} else {
		s.file = records.Seekable(src)
	}
	if s.file != nil {
		src = io.NewSectionReader(s.file, 0, s.file.Size())
	}
	s.reader = records.NewReader(src)
	return s
}

// Workers returns the number of workers.
func (s *Scanner) Workers() int { return s.workers }

// Next returns the next batch, which lasts until the next call. The error is io.EOF
// when all has been read and checked. Outside a salvage, a batch in which a piece has
// Err is the last, and the next call returns that error.
func (s *Scanner) Next() (*Batch, error) {
	if s.current != nil {
		s.release(s.current)
		s.pool.Put(s.current)
		s.current = nil
	}
	for ready := false; !ready; ready = s.queue.Wait(s.freed) {
		for s.err == nil && s.hasRoom() {
			s.err = s.readBatch()
		}
		if s.queue.Empty() {
			return nil, s.err
		}
	}
	if err := s.ctx.Err(); err != nil {
		s.stop(err)
		return nil, err
	}
	s.current = s.queue.Pop()
	if err := s.commit(s.current); err != nil {
		s.stop(err)
	}
	return s.current, nil
}

// Released batches that wait for their turn in Next hold only their items. These bound that memory.
const (
	lightFootprint   = 2 << 20
	batchesPerWorker = 4
)

func (s *Scanner) hasRoom() bool {
	if s.options.KeepData || s.workers == 1 {
		return !s.queue.Full()
	}
	return int(s.holding.Load()) <= s.workers+s.workers/4 && s.queue.Len() < batchesPerWorker*s.workers
}

// release takes back a batch's window, unless that has been done.
func (s *Scanner) release(b *Batch) {
	if b.released {
		return
	}
	s.windows.Put(b.window)
	b.window, b.released = nil, true
	s.holding.Add(-1)
	select {
	case s.freed <- struct{}{}:
	default:
	}
}

// Close waits for the calls of Write that are under way. None follows.
func (s *Scanner) Close() { s.stop(fs.ErrClosed) }

func (s *Scanner) stop(err error) {
	s.queue.Stop()
	s.err = err
}

// readBatch reads and queues one batch. If it fails, the frames before the failure
// are still queued.
func (s *Scanner) readBatch() error {
	b := s.pool.Get()
	*b = Batch{Pieces: b.Pieces[:0], items: b.items[:0], frames: b.frames[:0], bodies: s.bodies.Get(0)}
	readErr := s.fill(b)
	if len(b.Pieces) == 0 {
		s.bodies.Put(b.bodies)
		s.pool.Put(b)
		return readErr
	}
	for i := range b.Pieces {
		b.Pieces[i].Item = &b.items[i]
	}
	if s.options.Plan != nil {
		if err := s.options.Plan(b); err != nil {
			return err
		}
	}
	if last := b.Pieces[len(b.Pieces)-1]; s.open != nil && last.Unfinished {
		s.open.skip = last.Skip
	}
	s.parts.enlist(b)
	s.holding.Add(1)
	s.queue.Push(b)
	return readErr
}
