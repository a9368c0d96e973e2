package convert

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/tar"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

const inputBufferSize = 64 << 10

// kind is what the first bytes of a source say that it is. For a compressed source
// it is the name of the program that expands it.
type kind string

const (
	unknownKind kind = ""
	harcKind    kind = "harc"
	tarKind     kind = "tar"
	zipKind     kind = "zip"
	gzipKind    kind = "gzip"
	bzip2Kind   kind = "bzip2"
)

const gzipMagic = "\x1f\x8b"

var magics = [...]struct {
	magic string
	kind  kind
}{
	{format.Magic, harcKind}, {"PK\x03\x04", zipKind}, {zipEndMagic, zipKind},
	{gzipMagic, gzipKind}, {"BZh", bzip2Kind},
	{"\xfd7zXZ\x00", "xz"}, {"\x28\xb5\x2f\xfd", "zstd"}, {"\x04\x22\x4d\x18", "lz4"}, {"LZIP", "lzip"},
}

func identify(start []byte) kind {
	// A tar archive starts with a name, which may look like any magic number.
	if tar.Recognize(start) {
		return tarKind
	}
	for _, m := range magics {
		if bytes.HasPrefix(start, []byte(m.magic)) {
			return m.kind
		}
	}
	return unknownKind
}

// input is the source. It stops when the context ends, counts progress, and marks
// its own errors to tell them from those of a decompressor that reads from it.
type input struct {
	ctx   context.Context
	start []byte            // the first bytes
	file  *io.SectionReader // all of the source, if it can be read again
	pipe  io.Reader         // otherwise

	progress func(int64)
	done     int64
	quiet    bool // a first pass is not progress
}

// readError is a failure to read the source, rather than a fault in it.
type readError struct{ error }

func (e readError) Unwrap() error { return e.error }

func newInput(ctx context.Context, src io.Reader, progress func(int64)) (*input, error) {
	in := &input{ctx: ctx, progress: progress, file: records.Seekable(src), start: make([]byte, tar.BlockSize)}
	n, err := io.ReadFull(src, in.start)
	if err != nil && err != io.EOF && err != io.ErrUnexpectedEOF {
		return nil, err
	}
	in.start = in.start[:n]
	in.pipe = io.MultiReader(bytes.NewReader(in.start), src)
	return in, nil
}

// open returns a reader from the start of the source. A pipe can be opened once.
func (in *input) open() io.Reader {
	if in.file != nil {
		return io.NewSectionReader(in, 0, in.file.Size())
	}
	return struct{ io.Reader }{in}
}

func (in *input) Read(p []byte) (int, error) { return in.account(in.pipe.Read(p)) }

func (in *input) ReadAt(p []byte, offset int64) (int, error) {
	return in.account(in.file.ReadAt(p, offset))
}

func (in *input) account(n int, err error) (int, error) {
	if in.progress != nil && !in.quiet {
		in.done += int64(n)
		in.progress(in.done)
	}
	if err = cmp.Or(in.ctx.Err(), err); err != nil && err != io.EOF { //nolint:errorlint // io.Reader's contract
		err = readError{err}
	}
	return n, err
}

// blameSource turns an error from a decompressor into a fault of the source, unless it
// was a failure to read.
func blameSource(what string, err error) error {
	switch _, failedRead := errors.AsType[readError](err); {
	case err == nil || err == io.EOF || failedRead: //nolint:errorlint // io.Reader's contract
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return tar.Truncated(what + " ends early")
	}
	return fmt.Errorf("%w: %s: %w", archive.ErrDamaged, what, err)
}

// decompressor applies blameSource to a reader.
type decompressor struct {
	io.Reader
	what string
}

func (d decompressor) Read(p []byte) (int, error) {
	n, err := d.Reader.Read(p)
	return n, blameSource(d.what, err)
}

// openTar reads a source of the given kind from its start.
func openTar(in *input, k kind) (*tar.Reader, error) {
	if k == tarKind {
		return tar.NewReader(in.open()), nil
	}
	packed := bufio.NewReaderSize(in.open(), inputBufferSize)
	plain := decompressor{&gzipStreams{src: packed}, fmt.Sprintf("the %s stream", k)}
	if k == bzip2Kind {
		plain.Reader = bzip2.NewReader(packed)
	}
	start := make([]byte, tar.BlockSize)
	switch _, err := io.ReadFull(plain, start); {
	case err != nil && err != io.EOF && err != io.ErrUnexpectedEOF:
		return nil, err
	case err != nil || !tar.Recognize(start):
		return nil, fmt.Errorf("%w: %s holds no tar archive", archive.ErrUnsupported, plain.what)
	}
	return tar.NewReader(io.MultiReader(bytes.NewReader(start), plain)), nil
}

// gzipStreams reads gzip streams one after the other. Like gzip, and unlike
// [gzip.Reader], it ignores padding after the last.
type gzipStreams struct {
	src    *bufio.Reader
	stream gzip.Reader
	inside bool
}

func (g *gzipStreams) Read(p []byte) (int, error) {
	if !g.inside {
		magic, err := g.src.Peek(len(gzipMagic))
		if string(magic) != gzipMagic {
			return 0, cmp.Or(err, io.EOF)
		}
		if err := g.stream.Reset(g.src); err != nil {
			return 0, err
		}
		g.stream.Multistream(false)
		g.inside = true
	}
	n, err := g.stream.Read(p)
	if errors.Is(err, io.EOF) {
		g.inside, err = false, nil
	}
	return n, err
}
