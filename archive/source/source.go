// Package source describes what an archive is read from: a stream, or bytes that can be read at any offset.
//
// Every function of package archive that takes an [io.Reader] makes a [Source] of it, so most programs need not import
// this package. It is for those that want to know whether their input can seek, or that give a context to a Reader.
package source

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
)

// ErrNotSeekable means that a stream was given where reads at any offset are needed.
var ErrNotSeekable = errors.New("a stream cannot be read at an offset")

// Source is the input of a reader. Its reads fail once its context is done. They return [io.EOF] at the end of the
// input and at no other time: a failure that wraps io.EOF, as a dropped connection may, still matches its other causes
// but no longer matches io.EOF.
//
// Calls of ReadAt may overlap, and small ones that lie close together cost one read of the input.
type Source struct {
	ctx      context.Context
	stream   io.Reader // nil if the source can seek
	file     *file     // nil if it cannot
	position int64     // of the next Read in file
	bases    Bases
}

// file is an input that can seek.
type file struct {
	input io.ReaderAt
	size  int64
	read  func(ctx context.Context, p []byte, offset int64) (int, error)
}

// The methods that an input may have besides Read or ReadAt. [New] and [NewAt] describe them.
type (
	contextReader interface {
		ReadContext(ctx context.Context, p []byte) (int, error)
	}
	contextReaderAt interface {
		ReadAtContext(ctx context.Context, p []byte, offset int64) (int, error)
	}
	prefetcher interface{ Prefetch(offset, size int64) }
)

// New returns the source of what is left of r. It can seek if r has the methods ReadAt and Seek, is not empty, and is
// not a pipe, a terminal or a socket. In that case the position of r stays as it is.
//
// If r is a Source, the new one shares its input, and keeps its context unless ctx can be cancelled.
//
// A stream whose reads may block for long can have the method ReadContext(ctx, p). That is called in place of Read.
func New(ctx context.Context, r io.Reader) *Source {
	if s, ok := r.(*Source); ok {
		if s.position == 0 {
			return s.under(ctx)
		}
		r = io.NewSectionReader(s, s.position, s.Size()-s.position)
	}
	switch rest, err := seekableRest(r); {
	case err != nil:
		return &Source{ctx: ctx, stream: failingReader{err}}
	case rest != nil:
		return NewAt(ctx, rest, rest.Size())
	}
	return &Source{ctx: ctx, stream: r}
}

type failingReader struct{ err error }

func (r failingReader) Read([]byte) (int, error) { return 0, r.err }

// NewAt returns the source of the first size bytes of r. It treats a Source as [New] does. If r is a stream, whose size
// is 0, the result cannot seek and its reads fail with [ErrNotSeekable].
//
// An input that is slow to answer can have two more methods. Prefetch(offset, size int64) receives the calls of
// [Source.Prefetch]. ReadAtContext(ctx, p, offset) is called in place of ReadAt, and must join small reads itself.
func NewAt(ctx context.Context, r io.ReaderAt, size int64) *Source {
	if s, ok := r.(*Source); ok && s.Seekable() && s.Size() == size {
		return s.under(ctx)
	}
	if s, ok := r.(*Source); size <= 0 && (ok && !s.Seekable() || isStream(r)) {
		return &Source{ctx: ctx, stream: failingReader{ErrNotSeekable}}
	}
	f := &file{input: r, size: max(size, 0)}
	if slow, ok := r.(contextReaderAt); ok {
		f.read = slow.ReadAtContext
	} else {
		f.read = (&joiner{input: r, size: f.size}).read
	}
	return &Source{ctx: ctx, file: f}
}

func (s *Source) under(ctx context.Context) *Source {
	if ctx.Done() == nil {
		ctx = s.ctx
	}
	return &Source{ctx: ctx, stream: s.stream, file: s.file, bases: s.bases}
}

// seekableRest returns what is left of r, or nil if that cannot be read at any offset.
// An error means that r has lost its position.
func seekableRest(r io.Reader) (*io.SectionReader, error) {
	file, ok := r.(interface {
		io.ReaderAt
		io.Seeker
	})
	if !ok || isStream(file) {
		return nil, nil
	}
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil, nil //nolint:nilerr // it can still be read as a stream
	}
	end, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, nil //nolint:nilerr // it can still be read as a stream
	}
	if _, err := file.Seek(start, io.SeekStart); err != nil {
		return nil, fmt.Errorf("seeking back to the start: %w", err)
	}
	if end <= start { // a file that claims to be empty, as those in procfs do, may still have content
		return nil, nil
	}
	return io.NewSectionReader(file, start, end-start), nil
}

// isStream recognises files on which a seek may succeed and mean nothing.
func isStream(r io.ReaderAt) bool {
	file, ok := r.(interface{ Stat() (fs.FileInfo, error) })
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err != nil || !info.Mode().IsRegular() && info.Mode().Type() != fs.ModeDevice
}

// Seekable reports whether [Source.ReadAt] works.
func (s *Source) Seekable() bool { return s.file != nil }

// Size returns the number of bytes in a source that can seek, and 0 for a stream.
func (s *Source) Size() int64 {
	if s.file == nil {
		return 0
	}
	return s.file.size
}

// Read implements [io.Reader].
func (s *Source) Read(p []byte) (int, error) {
	if s.file != nil {
		n, err := s.ReadAt(p, s.position)
		s.position += int64(n)
		return n, err
	}
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	if slow, ok := s.stream.(contextReader); ok {
		n, err := slow.ReadContext(s.ctx, p)
		return n, notTheEnd(err)
	}
	n, err := s.stream.Read(p)
	return n, notTheEnd(err)
}

// ReadAt implements [io.ReaderAt]. It fails on a stream.
func (s *Source) ReadAt(p []byte, offset int64) (int, error) {
	switch err := s.ctx.Err(); {
	case err != nil:
		return 0, err
	case s.file == nil:
		return 0, ErrNotSeekable
	case offset < 0:
		return 0, fs.ErrInvalid
	}
	inside := p[:max(0, min(int64(len(p)), s.file.size-offset))]
	var n int
	var err error
	if len(inside) > 0 {
		n, err = s.file.read(s.ctx, inside, offset)
	}
	switch {
	case n == len(p):
		return n, nil
	case n == len(inside) || err == nil:
		return n, io.EOF
	}
	return n, notTheEnd(err)
}

// Prefetch announces that size bytes from offset on are about to be read, in order. A source on a network then starts to
// fetch them with few requests, and does not guess at what will be read after them. Other sources do nothing.
// It never waits, and ignores what lies outside the source.
func (s *Source) Prefetch(offset, size int64) {
	if offset < 0 || offset >= s.Size() || size <= 0 {
		return
	}
	if slow, ok := s.file.input.(prefetcher); ok {
		slow.Prefetch(offset, min(size, s.file.size-offset))
	}
}

// notTheEnd keeps a failure that wraps io.EOF from being taken for the end of the input by any caller.
func notTheEnd(err error) error {
	if err != io.EOF && errors.Is(err, io.EOF) { //nolint:errorlint // the difference is the point
		return failure{err}
	}
	return err
}

// failure matches all that its cause matches, except io.EOF.
type failure struct{ cause error }

func (f failure) Error() string        { return f.cause.Error() }
func (f failure) Is(target error) bool { return target != io.EOF && errors.Is(f.cause, target) }
func (f failure) As(target any) bool   { return errors.As(f.cause, target) }
