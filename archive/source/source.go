// Package source describes what an archive is read from: a stream, or bytes that can be read at any offset.
//
// Every function of package archive that takes an [io.Reader] makes a [Source] of it, so most programs need not import
// this package. It serves those that want to know whether their input can seek, or that give a context to a Reader.
package source

import (
	"context"
	"errors"
	"io"
	"io/fs"
)

// errStream is the answer of a stream to ReadAt.
var errStream = errors.New("a stream cannot be read at an offset")

// Source is the input of a reader. Its reads fail once its context is done. They return [io.EOF] at the end of the
// input and at no other time: a failure that wraps io.EOF, as a dropped connection may, still matches its other causes
// but no longer matches io.EOF.
//
// Calls of ReadAt may overlap, and small ones that lie close together cost one read of the input.
type Source struct {
	ctx      context.Context
	stream   io.Reader // nil if the source can seek
	file     *joiner   // nil if it cannot
	position int64     // of the next Read in file
}

// New returns the source of what is left of r. It can seek if r has the methods ReadAt and Seek, is not empty, and is
// not a pipe, a terminal or a socket. In that case the position of r stays as it is.
//
// If r is a Source, the new one shares its input, and keeps its context unless ctx can be cancelled.
func New(ctx context.Context, r io.Reader) *Source {
	if s, ok := r.(*Source); ok {
		if s.position == 0 {
			return s.under(ctx)
		}
		r = io.NewSectionReader(s, s.position, s.Size()-s.position)
	}
	if rest, ok := seekableRest(r); ok {
		return NewAt(ctx, rest, rest.Size())
	}
	return &Source{ctx: ctx, stream: r}
}

// NewAt returns the source of the first size bytes of r. It treats a Source as [New] does.
func NewAt(ctx context.Context, r io.ReaderAt, size int64) *Source {
	if s, ok := r.(*Source); ok && s.Seekable() && s.Size() == size {
		return s.under(ctx)
	}
	return &Source{ctx: ctx, file: &joiner{input: r, size: max(size, 0)}}
}

func (s *Source) under(ctx context.Context) *Source {
	if ctx.Done() == nil {
		ctx = s.ctx
	}
	return &Source{ctx: ctx, stream: s.stream, file: s.file}
}

// seekableRest returns what is left of r, if that can be read at any offset.
func seekableRest(r io.Reader) (*io.SectionReader, bool) {
	file, ok := r.(interface {
		io.ReaderAt
		io.Seeker
	})
	if !ok || isStream(r) {
		return nil, false
	}
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil, false
	}
	end, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, false
	}
	// A file that claims to be empty, as those in procfs do, may still have content.
	if _, err := file.Seek(start, io.SeekStart); err != nil || end <= start {
		return nil, false
	}
	return io.NewSectionReader(file, start, end-start), true
}

// isStream recognises files on which a seek may succeed and mean nothing.
func isStream(r io.Reader) bool {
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
	n, err := s.stream.Read(p)
	return n, notTheEnd(err)
}

// ReadAt implements [io.ReaderAt]. It fails on a stream.
func (s *Source) ReadAt(p []byte, offset int64) (int, error) {
	switch err := s.ctx.Err(); {
	case err != nil:
		return 0, err
	case s.file == nil:
		return 0, errStream
	case offset < 0:
		return 0, fs.ErrInvalid
	}
	n, err := s.file.readAt(p, offset)
	return n, notTheEnd(err)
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
