package convert

import (
	"cmp"
	"context"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/codec"
)

// Writer takes entries as an [archive.Writer] does, and writes them in another format, as [Convert] would write a harc
// archive from a pipe. It ends with [Writer.Close] or [Writer.Abort].
type Writer struct {
	*archive.Writer
	pipe *io.PipeWriter
	done chan struct{}
	err  error // of the conversion; set before done is closed
}

// NewWriter returns a writer of the format opts.To. The destination and the callbacks are used by another goroutine, until
// the writer has ended.
func NewWriter(ctx context.Context, dst io.Writer, opts Options) (*Writer, error) {
	between := archive.WriterOptions{Method: codec.Store, Jobs: opts.Writer.Jobs}
	if opts.To == Zip {
		between = archive.WriterOptions{Level: 1, Jobs: opts.Writer.Jobs} // all of it waits in a temporary file
	}
	from, to := io.Pipe()
	w := &Writer{pipe: to, done: make(chan struct{})}
	go func() {
		defer close(w.done)
		_, w.err = Convert(ctx, dst, from, opts)
		from.CloseWithError(w.err)
	}()
	var err error
	if w.Writer, err = archive.NewWriter(ctx, to, between); err != nil {
		return nil, cmp.Or(w.wait(err), err)
	}
	return w, nil
}

// wait ends the input of the conversion, with a failure if cause is not nil, and returns its result.
func (w *Writer) wait(cause error) error {
	w.pipe.CloseWithError(cause)
	<-w.done
	return w.err
}

// Close completes the archive. It does not close the destination.
func (w *Writer) Close() error {
	err := w.Writer.Close()
	return cmp.Or(w.wait(err), err)
}

// Abort leaves the archive unfinished. After [Writer.Close] it does nothing, so it can be deferred.
func (w *Writer) Abort() {
	_ = w.wait(io.ErrClosedPipe) // the failure is intended
	w.Writer.Abort()
}

// Temporary is a harc archive in a private temporary file, which is encrypted. It must be closed.
type Temporary struct {
	file   scratch
	source *source.Source
}

// ToTemporary converts src to a temporary harc archive, for the uses that need an index or checksums. Of the options,
// To is ignored.
func ToTemporary(ctx context.Context, src io.Reader, opts Options) (*Temporary, error) {
	t := new(Temporary)
	opts.To = Harc
	if _, err := Convert(ctx, &t.file, src, opts); err != nil {
		_ = t.Close() // nothing in it is needed
		return nil, err
	}
	t.source = source.NewAt(ctx, &t.file, t.file.Size())
	return t, nil
}

// Source returns the archive's bytes.
func (t *Temporary) Source() *source.Source { return t.source }

// Close removes the archive.
func (t *Temporary) Close() error { return t.file.Close() }
