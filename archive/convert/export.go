package convert

import (
	"errors"
	"fmt"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/tar"
)

// exporter writes the entries of a harc archive as tar members.
type exporter struct {
	src     *archive.StreamReader
	index   *archive.Reader // nil unless the source is a file with an intact index
	dst     *tar.Writer
	content tar.Content
}

func (c *converter) fromHarc(in *input) (err error) {
	inOrder := struct{ io.Reader }{in.open()} // progress counts on each byte being read once
	x := exporter{
		src: archive.NewStreamReader(c.ctx, inOrder, archive.ReaderOptions{Jobs: c.opts.Writer.Jobs}),
		dst: tar.NewWriter(c.dst),
	}
	defer func() { err = errors.Join(err, x.src.Close(), x.content.Close()) }()
	if in.file != nil {
		// What is wrong with an index, the stream reports when it gets there.
		x.index, _ = archive.NewReader(in.file, in.file.Size(), archive.ReaderOptions{})
	}
	for {
		h, err := x.src.Next()
		if err == io.EOF { //nolint:errorlint // io.Reader's contract
			return x.dst.Close()
		}
		if err != nil {
			return err
		}
		c.announce(h)
		if err := x.write(h); err != nil {
			return err
		}
		c.count(h.Size)
	}
}

func (x *exporter) write(h *archive.Header) error {
	known := h
	if h.Size < 0 && x.index != nil {
		if indexed, err := x.index.Lookup(h.Path); err == nil {
			known = indexed
		}
	}
	if known.Size < 0 || known.Sparse {
		x.content.Reset()
		if _, err := x.src.WriteTo(&x.content); err != nil {
			return err
		}
		return x.dst.WriteFile(h, &x.content)
	}
	if err := x.dst.WriteHeader(h, known.Size); err != nil {
		return err
	}
	// A length that disagrees with the index fails the stream's check of the index.
	_, err := x.src.WriteTo(solidFile{x.dst, h.Path})
	return err
}

// solidFile takes a file that is said to have no holes.
type solidFile struct {
	io.Writer
	path string
}

func (f solidFile) WriteHole(int64) error {
	return fmt.Errorf("%w: %s has holes, and the index denies it", archive.ErrDamaged, f.path)
}
