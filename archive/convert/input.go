package convert

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/tar"
	"github.com/harc-format/harc/archive/internal/memory"
	"github.com/harc-format/harc/archive/internal/spool"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// errReadFailed is what parsers and decompressors get when the source fails.
// They would take a cause that is or wraps io.EOF or io.ErrUnexpectedEOF for
// the end of the data. [Convert] returns the cause.
var errReadFailed = errors.New("the source cannot be read")

// input is the source of a conversion. It stops when the context ends, counts progress, and
// remembers its own failure, so that this is not taken for a fault in the archive.
type input struct {
	ctx     context.Context
	file    *source.Source // all of the source, if it can be read again
	pipe    io.Reader      // the source in order, from the end of start
	start   []byte         // the bytes that peek has read
	copied  spool.Spool    // what file reads, if the source is a pipe
	bases   source.Bases   // of a night
	failure error          // the first error of the source or the context

	progress    func(int64)
	done        int64
	headersOnly bool // only headers are wanted, so reads do not count as progress
}

func newInput(ctx context.Context, src io.Reader, progress func(int64)) *input {
	whole := source.New(ctx, src)
	if whole.Seekable() {
		return &input{ctx: ctx, file: whole, pipe: io.NewSectionReader(whole, 0, whole.Size()), progress: progress}
	}
	return &input{ctx: ctx, pipe: whole, bases: whole.Bases(), progress: progress}
}

// peek returns the first size bytes, or all of a shorter source. It must come before open.
func (in *input) peek(size int) ([]byte, error) {
	if missing := size - len(in.start); missing > 0 {
		more, err := io.ReadAll(io.LimitReader(in.pipe, int64(missing)))
		if err := in.check(err); err != nil {
			return nil, err
		}
		in.start = append(in.start, more...)
	}
	return in.start[:min(size, len(in.start))], nil
}

// sniff names the format of the source, as [format.Sniff] does.
func (in *input) sniff() (string, error) {
	start, err := in.peek(format.SniffSize)
	return sniff(start), err
}

// sniff is [format.Sniff], but also knows a tar archive without members, which is all zeros.
func sniff(start []byte) string {
	if bytes.Equal(start, make([]byte, tar.BlockSize)) {
		return string(Tar)
	}
	return format.Sniff(start)
}

// open returns a reader from the start of the source. A pipe can be opened once.
func (in *input) open() io.Reader {
	if in.file != nil {
		in.readAhead()
		return io.NewSectionReader(in, 0, in.file.Size())
	}
	in.pipe, in.start = io.MultiReader(bytes.NewReader(in.start), in.pipe), nil
	return struct{ io.Reader }{in}
}

// readAhead tells a source on a network that all of it is about to be read, unless only headers are wanted.
func (in *input) readAhead() {
	if !in.headersOnly {
		in.file.Prefetch(0, in.file.Size())
	}
}

// makeSeekable copies a source that is a pipe to the spool, and reads that from now on.
func (in *input) makeSeekable() error {
	if in.file != nil {
		return nil
	}
	_, err := io.Copy(&in.copied, in.open())
	in.file, in.progress = source.NewAt(in.ctx, &in.copied, in.copied.Size()).WithBases(in.bases), nil
	return err
}

func (in *input) close() error { return in.copied.Close() }

// cause returns the source's own failure if there was one, and otherwise err.
func (in *input) cause(err error) error { return cmp.Or(in.failure, err) }

func (in *input) Read(p []byte) (int, error) { return in.account(in.pipe.Read(p)) }

func (in *input) ReadAt(p []byte, offset int64) (int, error) {
	return in.account(in.file.ReadAt(p, offset))
}

func (in *input) account(n int, err error) (int, error) {
	if in.progress != nil && !in.headersOnly {
		in.done += int64(n)
		in.progress(in.done)
	}
	return n, in.check(err)
}

// check passes on the result of a read if that is nil or io.EOF itself, and otherwise
// keeps it and returns errReadFailed.
func (in *input) check(err error) error {
	err = cmp.Or(in.failure, in.ctx.Err(), err)
	if err == nil || err == io.EOF { //nolint:errorlint // io.Reader's contract
		return err
	}
	in.failure = err
	return errReadFailed
}

// classify gives an error from a decompressor or the zip reader its class, which is mostly
// damage. The part of the source that was being read is named by what.
func classify(what string, err error) error {
	switch {
	case err == nil || err == io.EOF || errors.Is(err, errReadFailed): //nolint:errorlint // io.Reader's contract
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return tar.Truncated(what + " ends early")
	case errors.Is(err, archive.ErrUnsupported), errors.Is(err, memory.ErrShort):
		return fmt.Errorf("%s: %w", what, err)
	}
	return fmt.Errorf("%w: %s: %w", archive.ErrDamaged, what, err)
}

// classifyingReader applies classify to the errors of a reader.
type classifyingReader struct {
	io.Reader
	what string
}

func (b classifyingReader) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	return n, classify(b.what, err)
}
