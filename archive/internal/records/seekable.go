package records

import (
	"context"
	"io"

	"github.com/harc-format/harc/archive/source"
)

// Seekable returns the rest of r for reading at any offset, or nil if r is a stream.
func Seekable(r io.Reader) *io.SectionReader {
	if src := source.New(context.Background(), r); src.Seekable() {
		return io.NewSectionReader(src, 0, src.Size())
	}
	return nil
}
