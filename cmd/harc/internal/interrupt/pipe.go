package interrupt

import (
	"context"
	"os"
)

// Pipe reads or writes a file that may block for ever, and gives up when its context is cancelled.
// The call that it then abandons may still use its buffer, so the process must do no more than clean up and exit.
//
// Deadlines would need the non-blocking mode, which changes for every other process that shares the descriptor too.
type Pipe struct {
	ctx  context.Context
	file *os.File
}

// NewPipe returns a Pipe over f.
func NewPipe(ctx context.Context, f *os.File) Pipe { return Pipe{ctx, f} }

func (p Pipe) Read(b []byte) (int, error)  { return p.await(p.file.Read, b) }
func (p Pipe) Write(b []byte) (int, error) { return p.await(p.file.Write, b) }

func (p Pipe) await(transfer func([]byte) (int, error), b []byte) (int, error) {
	if p.ctx.Done() == nil {
		return transfer(b)
	}
	if err := p.ctx.Err(); err != nil {
		return 0, err
	}
	var n int
	finished := make(chan error, 1)
	go func() {
		var err error
		n, err = transfer(b)
		finished <- err
	}()
	select {
	case err := <-finished:
		return n, err
	case <-p.ctx.Done():
		return 0, p.ctx.Err()
	}
}
