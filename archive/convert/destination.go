package convert

import (
	"context"
	"io"
)

// destination takes the content of a file for any writer, and learns its length.
type destination struct {
	converter *converter
	dst       io.Writer
	length    int64
}

func (c *converter) destination(dst io.Writer) *destination {
	return &destination{converter: c, dst: dst}
}

func (d *destination) Write(p []byte) (int, error) {
	n, err := d.dst.Write(p)
	d.length += int64(n)
	return n, err
}

func (d *destination) ReadFrom(r io.Reader) (int64, error) {
	const bufferSize = 128 << 10
	if d.converter.buffer == nil {
		d.converter.buffer = make([]byte, bufferSize)
	}
	n, err := io.CopyBuffer(d.dst, r, d.converter.buffer)
	d.length += n
	return n, err
}

var zeros [64 << 10]byte

// WriteHole writes zero bytes if the writer cannot take a hole.
func (d *destination) WriteHole(length int64) error {
	if holes, ok := d.dst.(interface{ WriteHole(length int64) error }); ok {
		d.length += length
		return holes.WriteHole(length)
	}
	for w := cancellable(d.converter.ctx, d); length > 0; length -= int64(len(zeros)) {
		if _, err := w.Write(zeros[:min(length, int64(len(zeros)))]); err != nil {
			return err
		}
	}
	return nil
}

// cancellable returns a writer that ends the writing of a long hole, during which the source is not read.
func cancellable(ctx context.Context, dst io.Writer) io.Writer {
	return writerFunc(func(p []byte) (int, error) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		return dst.Write(p)
	})
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }
