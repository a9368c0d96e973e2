package compare

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/unpack"
)

// readStep is how much of a file is read at once: little enough to be compared from the CPU's cache.
const readStep = 128 << 10

var zeros [readStep]byte

// ErrContent means that a file does not have the content of its entry.
var ErrContent = errors.New("content differs")

// Content compares pieces with files. It is for one goroutine at a time. The zero value is ready.
type Content struct{ buffer [readStep]byte }

// Compare checks that an open file has a piece's data and holes at their positions. It ignores what follows them.
func (c *Content) Compare(ctx context.Context, file *osfs.File, p *unpack.Piece, data []byte) error {
	at := p.Position
	for _, h := range p.Holes {
		if err := c.compareData(file, data[:h.Data], at); err != nil {
			return err
		}
		data, at = data[h.Data:], at+h.Data+h.Length
		if err := c.compareHole(ctx, file, at-h.Length, at); err != nil {
			return err
		}
	}
	return c.compareData(file, data, at)
}

func (c *Content) compareData(file *osfs.File, data []byte, at int64) error {
	for len(data) > 0 {
		found := c.buffer[:min(len(data), len(c.buffer))]
		switch _, err := file.ReadAt(found, at); {
		case errors.Is(err, io.EOF) || err == nil && !bytes.Equal(found, data[:len(found)]):
			return ErrContent
		case err != nil:
			return err
		}
		data, at = data[len(found):], at+int64(len(found))
	}
	return nil
}

// compareHole reads only the parts of the range that are not holes on disk too.
func (c *Content) compareHole(ctx context.Context, file *osfs.File, at, end int64) error {
	for at < end {
		start, dataEnd, err := file.NextData(at)
		if err := cmp.Or(err, ctx.Err()); err != nil || start >= end {
			return err
		}
		size := min(dataEnd-start, end-start, int64(len(zeros)))
		if err := c.compareData(file, zeros[:size], start); err != nil {
			return err
		}
		at = start + size
	}
	return nil
}
