package unpack

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"sync/atomic"

	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/archive/source"
)

// Run scans all of the archive src, and commits each task. When it returns, no worker is running.
func Run(ctx context.Context, src *source.Source, options Options) error {
	s := NewScanner(ctx, src, options)
	defer s.Close()
	for {
		b, err := s.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && b.task != nil {
			err = b.task.Commit()
		}
		if err != nil {
			return err
		}
	}
}

// Scanner keeps the workers supplied with batches, and hands those back in order. It is not safe for concurrent use.
type Scanner struct {
	ctx      context.Context
	plan     func(*Batch) (Task, error)
	keepData bool
	workers  int

	reader   *reader
	decoder  decoder
	judge    judge
	spanning *spanningSum // of the latest wanted file that has several pieces

	queue   *pipeline.Queue[*Batch]
	pool    pipeline.Pool[Batch]
	holding atomic.Int32  // batches that are queued and not released
	freed   chan struct{} // signals that holding has fallen
	current *Batch        // the one that Next returned last
	err     error         // for Next, once the queue is empty
}

// NewScanner returns a scanner of the archive src.
func NewScanner(ctx context.Context, src *source.Source, options Options) *Scanner {
	s := &Scanner{
		ctx: ctx, plan: options.Plan, keepData: options.KeepData, workers: pipeline.Workers(options.Jobs),
		freed: make(chan struct{}, 1),
	}
	s.reader = newReader(src, options, s)
	s.decoder.src, s.decoder.sources = src, frames.NewWindows(frames.DefaultWindowsSize, options.Recovery != nil)
	s.decoder.sources.AcceptVerified = options.AcceptVerified
	s.judge.recovery = s.reader.recovery
	s.queue = pipeline.New(s.workers, s.work)
	return s
}

// Next returns the next batch, which lasts until the next call. The error is io.EOF when all has been read and checked.
// Without a recovery, a batch in which a piece has Err is the last, and the next call returns that error.
func (s *Scanner) Next() (*Batch, error) {
	if s.current != nil {
		s.release(s.current)
		s.current.forget()
		s.pool.Put(s.current)
		s.current = nil
	}
	for ready := false; !ready; ready = s.queue.Wait(s.freed) {
		for s.err == nil && s.hasRoom() {
			s.err = s.reader.step()
		}
		if s.queue.Empty() {
			s.stop(s.err)
			return nil, s.err
		}
	}
	if err := s.ctx.Err(); err != nil {
		s.stop(err)
		return nil, err
	}
	s.current = s.queue.Pop()
	if err := s.judge.batch(s.current); err != nil {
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
	if s.keepData || s.workers == 1 {
		return !s.queue.Full()
	}
	return int(s.holding.Load()) <= s.workers+s.workers/4 && s.queue.Len() < batchesPerWorker*s.workers
}

// newBatch returns an empty batch for the reader to fill.
func (s *Scanner) newBatch() *Batch {
	b := s.pool.Get()
	b.bodies = s.decoder.bodies.Get(0)
	return b
}

// submit plans a batch and gives it to the workers.
func (s *Scanner) submit(b *Batch) (err error) {
	b.seal()
	if s.plan != nil {
		if b.task, err = s.plan(b); err != nil {
			return err
		}
	}
	s.enlistParts(b)
	s.holding.Add(1)
	s.queue.Push(b)
	return nil
}

// work is the workers' step.
func (s *Scanner) work(worker int, b *Batch) {
	s.decoder.decode(b)
	if b.task != nil {
		b.task.Write(worker)
	}
	if !s.keepData && b.footprint <= lightFootprint {
		s.release(b)
	}
}

// release takes back a batch's window, unless that has been done.
func (s *Scanner) release(b *Batch) {
	if b.released {
		return
	}
	s.decoder.windows.Put(b.window)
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
	s.reader.passed.close()
	s.err = err
}
