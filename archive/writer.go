package archive

import (
	"context"
	"io"

	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/codec"
)

// WriterOptions configure a [Writer]. The zero value gives the defaults.
type WriterOptions struct {
	Method codec.Method
	// Level is codec.MinLevel to codec.MaxLevel, or 0 for codec.DefaultLevel.
	Level int
	// Independent gives each file frames of its own, so that damage or a lookup touches
	// no other file. Small files compress less well.
	Independent bool
	// Dedup stores ranges that repeat across frames only once, at any distance. Readers of format version 1 that lack
	// the feature refuse such an archive, and damage to one frame can cost the files that copy from it.
	//
	// The writer reads frames back from its destination if that is an [io.ReaderAt], also between calls but never
	// during a Write. Otherwise it keeps a copy of the archive in a temporary file until Close or Abort.
	Dedup bool
	// Numbers looks for arrays of numbers, such as model weights, grids and sound, and gives each byte of a number a code of its
	// own. Readers of format version 1 that lack the feature refuse such an archive. The methods English and Store look for none.
	Numbers bool
	// Parity adds that many percent, up to 100, of records for repairing damage.
	Parity int
	// Jobs is the number of frames compressed at once, or 0 for one on each core, as far
	// as the memory of the machine, of the process's control group and GOMEMLIMIT allow.
	Jobs int
}

// Writer writes an archive in one pass, without seeking. Call [Writer.WriteHeader]
// for each entry and then, for a file, write its content.
//
// The archive's bytes depend only on the entries and on the options other than Jobs.
// Only [Writer.Progress] is safe for concurrent use.
type Writer write.Writer

// NewWriter returns a writer of an archive to w. It fails only on invalid options.
func NewWriter(ctx context.Context, w io.Writer, options WriterOptions) (*Writer, error) {
	inner, err := write.New(ctx, w, write.Options(options))
	return (*Writer)(inner), err
}

func (w *Writer) inner() *write.Writer { return (*write.Writer)(w) }

// Options returns the options that [NewWriter] was given.
func (w *Writer) Options() WriterOptions { return WriterOptions(w.inner().Options()) }

// Progress returns how many bytes of data, without holes, the writer has taken, and how many of those it has compressed.
// At the top levels the difference is many seconds of work. Any goroutine may call it.
func (w *Writer) Progress() (taken, done int64) { return w.inner().Progress() }

// Err returns the error that ended the archive: one from the destination or the
// context, or [io/fs.ErrClosed] after Close or Abort. While it is nil, whatever other
// methods have returned concerned one entry only, and the writer can go on.
func (w *Writer) Err() error { return w.inner().Err() }

// WriteHeader ends the current entry and starts another. Entries may come in any
// order, and their parent directories need not have entries.
//
// If it refuses h, the error is an [*io/fs.PathError] that matches [ErrInvalidHeader],
// [ErrDuplicate], [ErrNotDirectory], [ErrLinkTarget] or [ErrLimit].
func (w *Writer) WriteHeader(h *Header) error {
	it := ItemOf(h)
	return w.inner().Begin(&it)
}

// Write adds p to the current file.
func (w *Writer) Write(p []byte) (int, error) { return w.inner().Write(p) }

// ReadFrom adds all of r to the current file, without copying. If r fails, the file
// keeps what was read and [Writer.Err] stays nil. Only [io.EOF] itself ends the content:
// an error that wraps it is a failure.
func (w *Writer) ReadFrom(r io.Reader) (total int64, err error) { return w.inner().ReadFrom(r) }

// WriteHole adds length zero bytes to the current file, as a hole. They take no room
// and no time, and the file's checksum skips them.
func (w *Writer) WriteHole(length int64) error { return w.inner().WriteHole(length) }

// Discard takes the current file out of the archive, and reports whether it could.
// It cannot once a part of the file has been compressed, which does not happen within
// the first 256 KiB of a file without holes.
func (w *Writer) Discard() bool { return w.inner().Discard() }

// Close ends the current entry and writes the rest of the archive. It does not close
// the destination. The archive is complete only if Close returns nil.
func (w *Writer) Close() error { return w.inner().Close() }

// RepeatedFiles counts the files that have the size and the checksum of another, and the bytes that they take in the
// archive. That is about what [WriterOptions.Dedup] would save on them. It is for after a successful Close.
func (w *Writer) RepeatedFiles() (files, stored int64) { return w.inner().RepeatedFiles() }

// NumbersSaving estimates, from a small sample, how many bytes [WriterOptions.Numbers] would have saved. It is 0 with that option,
// with other methods than the default, and for frames under 1 MiB. It is for after a successful Close.
func (w *Writer) NumbersSaving() int64 { return w.inner().NumbersSaving() }

// Abort stops without finishing, so that readers find the archive truncated. After
// Close it does nothing, so it can be deferred.
func (w *Writer) Abort() { w.inner().Abort() }
