// Package parity repairs damaged archives from the Reed-Solomon records that a
// writer adds on request (FORMAT.md section 11).
//
// Memory use does not grow with the archive. When more than a few MiB have to be
// computed again, they wait in a temporary file.
package parity

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
)

// The reasons why an archive cannot be repaired, for [errors.Is]. An error that
// matches one of them also matches [format.ErrDamaged].
var (
	ErrNoParity      = errors.New("no parity to repair it with")
	ErrTooMuchDamage = errors.New("too much damage to repair")
)

// Range is a range of bytes in an archive.
type Range struct {
	Offset, Size int64
}

// Report says what the parity of an archive reveals about it.
type Report struct {
	// HasParity says whether any parity record was found.
	HasParity bool
	// Size is that of the undamaged archive, or 0 if it cannot be repaired.
	Size int64
	// Damaged lists in order the bytes that are wrong, missing or added. A range
	// may include good bytes of the same cell. Damage that no surviving parity record
	// describes is not listed.
	Damaged []Range
}

// Repair writes to dst the archive that src was before bytes in it were changed, inserted or deleted. An intact archive is
// copied. Nothing is written unless the result passes every check of archive.Verify.
func Repair(ctx context.Context, dst io.Writer, src io.ReaderAt, size int64) (Report, error) {
	mended, report, err := Mend(ctx, src, size)
	if err != nil {
		return report, err
	}
	if dst != nil {
		_, err = mended.WriteTo(dst)
	}
	if err != nil {
		report.Size = 0
	}
	return report, errors.Join(err, mended.Close())
}

// Diagnose is [Repair] without the output. Its error is nil if the archive is intact
// or can be repaired. The report is filled in either way.
func Diagnose(ctx context.Context, src io.ReaderAt, size int64) (Report, error) {
	return Repair(ctx, nil, src, size)
}

// Mended is an archive as [Repair] would write it. It reads the intact bytes from the damaged one.
type Mended struct {
	ctx  context.Context
	view *overlay
}

// Mend is [Repair] for a caller that wants to read the result without writing a copy of it. Unless there is an error, the
// caller must close the result. The report is filled in either way.
func Mend(ctx context.Context, src io.ReaderAt, size int64) (*Mended, Report, error) {
	r := repairer{ctx: ctx, view: overlay{src: source.NewAt(ctx, src, size), size: size}}
	if !r.view.src.Seekable() {
		return nil, Report{}, source.ErrNotSeekable
	}
	err := r.restore()
	report := Report{HasParity: r.hasParity, Damaged: merge(r.damaged)}
	if err != nil {
		return nil, report, errors.Join(err, r.view.Close())
	}
	report.Size = r.view.size
	return &Mended{ctx, &r.view}, report, nil
}

// Size returns the size of the undamaged archive.
func (m *Mended) Size() int64 { return m.view.size }

// ReadAt implements [io.ReaderAt].
func (m *Mended) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 {
		return 0, fs.ErrInvalid
	}
	return m.view.ReadAt(p, offset)
}

// WriteTo writes the whole archive. It checks the records again, which catches a source that reads differently each time.
func (m *Mended) WriteTo(dst io.Writer) (int64, error) {
	out := &output{dst: dst}
	copied := io.TeeReader(io.NewSectionReader(m.view, 0, m.view.size), out)
	err := records.Walk(source.New(m.ctx, copied), func(*records.Record) error { return nil })
	return out.written, cmp.Or(out.failure, err)
}

// Close removes the temporary file, if there is one.
func (m *Mended) Close() error { return m.view.Close() }

// An output remembers why a write has failed. The walk would take io.EOF from it for the end of the archive.
type output struct {
	dst     io.Writer
	written int64
	failure error
}

func (o *output) Write(p []byte) (int, error) {
	n, err := bytes.NewReader(p).WriteTo(o.dst) // This fails on a short write too.
	o.written += n
	o.failure = cmp.Or(o.failure, err)
	return int(n), err
}
