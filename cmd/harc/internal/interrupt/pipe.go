package interrupt

import (
	"context"
	"io"
	"os"
)

// Reader returns a reader of f that gives up when ctx is cancelled.
// The read that it then abandons may still fill its buffer, so the process must do no more than clean up and exit.
func Reader(ctx context.Context, f *os.File) io.Reader {
	if !canBlock(ctx, f) {
		return f
	}
	return pipe{ctx, f}
}

// Writer returns a writer to f that gives up when ctx is cancelled, with the same caution as for Reader.
func Writer(ctx context.Context, f *os.File) io.Writer {
	if !canBlock(ctx, f) {
		return f
	}
	return pipe{ctx, f}
}

// Open is os.OpenFile for a file that exists. It gives up when ctx is cancelled, since a FIFO waits for its other end.
func Open(ctx context.Context, name string, flag int) (*os.File, error) {
	return await(ctx, func() (*os.File, error) { return os.OpenFile(name, flag, 0) })
}

// canBlock reports whether a call on f could outlast a cancellation of ctx.
func canBlock(ctx context.Context, f *os.File) bool {
	if ctx.Done() == nil {
		return false
	}
	info, err := f.Stat()
	return err == nil && !info.Mode().IsRegular()
}

// pipe does not use deadlines: they need the non-blocking mode, which would also change for every other process that
// shares the descriptor.
type pipe struct {
	ctx  context.Context
	file *os.File
}

func (p pipe) Read(b []byte) (int, error) {
	return await(p.ctx, func() (int, error) { return p.file.Read(b) })
}

func (p pipe) Write(b []byte) (int, error) {
	return await(p.ctx, func() (int, error) { return p.file.Write(b) })
}

// await returns the result of call, unless ctx is cancelled first.
func await[T any](ctx context.Context, call func() (T, error)) (T, error) {
	if ctx.Done() == nil {
		return call()
	}
	var value, none T
	if err := ctx.Err(); err != nil {
		return none, err
	}
	finished := make(chan error, 1)
	go func() {
		var err error
		value, err = call()
		finished <- err
	}()
	select {
	case err := <-finished:
		return value, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}
