package convert

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/tar"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/codec"
)

// exportTar writes a pax archive, plain or compressed. The file is that of src, or nil for a pipe.
func (c *converter) exportTar(src harcMembers, file *source.Source, to Format) (err error) {
	compressor, err := newCompressor(c.dst, to, c.opts.Writer)
	if err != nil {
		return err
	}
	x := tarExporter{src: src, dst: tar.NewWriter(compressor)}
	defer func() { err = errors.Join(err, x.content.Close()) }()
	if file != nil {
		// If the index is damaged, the stream reports that when it gets there.
		x.index, _ = archive.NewReader(file, file.Size(), archive.ReaderOptions{})
	}
	err = each(src, func(h *archive.Header) error {
		c.announce(h)
		err := x.write(h)
		if err == nil {
			c.count(h.Size)
		}
		return err
	})
	if err != nil {
		return err
	}
	if err := x.dst.Close(); err != nil {
		return err
	}
	return compressor.Close()
}

// newCompressor returns the writer that goes around a tar archive. It starts no goroutine, so
// it can be abandoned after an error, which leaves the stream visibly unfinished.
func newCompressor(dst io.Writer, to Format, options archive.WriterOptions) (io.WriteCloser, error) {
	switch to {
	case TarGzip:
		return gzip.NewWriterLevel(dst, deflateLevel(options))
	case TarZstd:
		return zstd.NewWriter(dst, zstd.WithEncoderLevel(zstdLevel(options)), zstd.WithEncoderConcurrency(1))
	}
	return uncompressed{dst}, nil
}

type uncompressed struct{ io.Writer }

func (uncompressed) Close() error { return nil }

// deflateLevel has the default of the gzip and zip programs.
func deflateLevel(options archive.WriterOptions) int {
	if options.Method == codec.Store {
		return flate.NoCompression
	}
	return cmp.Or(options.Level, 6)
}

// zstdLevel spreads harc's nine levels over the library's four.
func zstdLevel(options archive.WriterOptions) zstd.EncoderLevel {
	switch level := cmp.Or(options.Level, codec.DefaultLevel); {
	case level <= 2:
		return zstd.SpeedFastest
	case level <= 4:
		return zstd.SpeedDefault
	case level <= 7:
		return zstd.SpeedBetterCompression
	}
	return zstd.SpeedBestCompression
}

// tarExporter writes the entries of a harc archive as tar members.
type tarExporter struct {
	src     harcMembers
	index   *archive.Reader // nil unless the source is a file with an intact index
	dst     *tar.Writer
	content tar.Content
}

func (x *tarExporter) write(h *archive.Header) error {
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
