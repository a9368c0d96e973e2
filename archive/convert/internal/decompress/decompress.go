// Package decompress expands the compressed data in and around tar and zip archives.
//
// It adds two things to the libraries that do the decoding: a bound on memory, and the
// tolerance for padding that the command-line tools have.
package decompress

import (
	"bufio"
	"fmt"
	"io"
	"math/bits"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"

	"github.com/harc-format/harc/archive/convert/internal/deflate64"
	"github.com/harc-format/harc/archive/internal/memory"
	"github.com/harc-format/harc/format"
)

// Method is a kind of compression. Those with a magic number are named as by [format.Sniff].
type Method string

// The methods that can be expanded.
const (
	Gzip      Method = "gzip"
	Bzip2     Method = "bzip2"
	XZ        Method = "xz"
	Zstd      Method = "zstd"
	Deflate   Method = "deflate"
	Deflate64 Method = "deflate64"
	ZipLZMA   Method = "lzma" // with the header that zip gives it
)

const bufferSize = 64 << 10

// maxWindow bounds how much of its output a decoder keeps for matches to refer to. It is
// 2 GiB, the most that the zstd and xz programs use, and 256 MiB in a 32-bit program.
const maxWindow = 256 << 20 << (3 * (bits.UintSize / 64))

// Unsupported is an error that matches [format.ErrUnsupported].
type Unsupported string

func (u Unsupported) Error() string { return string(u) }
func (u Unsupported) Unwrap() error { return format.ErrUnsupported }

func windowTooLarge() error {
	return Unsupported(fmt.Sprintf("it needs a window of more than %d MiB", maxWindow>>20))
}

// requireWindow fails with [memory.ErrShort] if the system cannot supply a window.
func requireWindow(size int64) error { return memory.Require(size, "the window of its compression") }

// Decoders expands one source at a time, and keeps its windows for the next. The zero
// value is ready for use.
type Decoders struct {
	src       *bufio.Reader
	gzip      gzip.Reader
	deflate   io.Reader
	deflate64 deflate64.Reader
	xz        *xz.Reader
	zstd      *zstd.Decoder

	xzWindow      int64 // the xz decoder has room for a window of this size
	zstdWindowLog int   // the zstd decoder has room for a window of two to this power
}

// Open returns a reader of what src expands to, which is valid until the next call. Only
// [ZipLZMA] needs the size of the result.
//
// Open and the reader fail with [io.ErrUnexpectedEOF] if src ends early, with [Unsupported] if the data
// may be sound but cannot be decoded here, and with [memory.ErrShort] if its window does not fit.
func (d *Decoders) Open(method Method, src io.Reader, size int64) (io.Reader, error) {
	if d.src == nil {
		d.src = bufio.NewReaderSize(nil, bufferSize)
	}
	d.src.Reset(src)
	switch method {
	case Gzip:
		return d.openSeries(method, d.openGzip)
	case Bzip2:
		return d.openSeries(method, d.openBzip2)
	case XZ:
		return d.openSeries(method, d.openXZ)
	case Zstd:
		return d.openSeries(method, d.openZstd)
	case Deflate:
		return d.openDeflate()
	case Deflate64:
		d.deflate64.Reset(d.src)
		return &d.deflate64, nil
	case ZipLZMA:
		return d.openZipLZMA(size)
	}
	return nil, Unsupported(fmt.Sprintf("it is compressed with %s, which harc does not read", method))
}

func (d *Decoders) openDeflate() (io.Reader, error) {
	if old, ok := d.deflate.(flate.Resetter); ok {
		return d.deflate, old.Reset(d.src, nil)
	}
	d.deflate = flate.NewReader(d.src)
	return d.deflate, nil
}

func (d *Decoders) openGzip() (io.Reader, error) {
	err := d.gzip.Reset(d.src)
	d.gzip.Multistream(false)
	return &d.gzip, err
}

// notAtEnd is for the error of a read in a place where the data must go on.
func notAtEnd(err error) error {
	if err == io.EOF { //nolint:errorlint // io.Reader's contract
		return io.ErrUnexpectedEOF
	}
	return err
}
