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
	"fmt"
	"io"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/stripe"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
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

// Repair writes to dst the archive that src was before bytes in it were changed, inserted
// or deleted. An intact archive is copied. Nothing is written unless the result has
// passed the checksum of every record; what the records say is for a verifier to check.
func Repair(ctx context.Context, dst io.Writer, src io.ReaderAt, size int64) (report Report, err error) {
	r := repairer{ctx: ctx, view: overlay{src: source.NewAt(ctx, src, size), size: size}}
	defer func() { err = errors.Join(err, r.view.Close()) }()

	err = r.restore()
	if err == nil && dst != nil {
		err = r.copyTo(dst)
	}
	report = Report{HasParity: r.hasParity, Damaged: merge(r.damaged)}
	if err == nil {
		report.Size = r.view.size
	}
	return report, err
}

// Diagnose is [Repair] without the output. Its error is nil if the archive is intact
// or can be repaired. The report is filled in either way.
func Diagnose(ctx context.Context, src io.ReaderAt, size int64) (Report, error) {
	return Repair(ctx, nil, src, size)
}

// repairer mends a view of an archive.
type repairer struct {
	ctx       context.Context
	view      overlay
	hasParity bool
	damaged   []Range
	worst     shortage // of the stripes that could not be mended
	searched  int64    // bytes hashed in the search for cells that have moved
}

// restore turns the view into the original archive, or says why it cannot.
func (r *repairer) restore() error {
	parityFault, fault := r.confirm()
	if isBroken(fault) {
		if err := r.mend(fault); err != nil {
			return err
		}
		if parityFault, fault = r.confirm(); isBroken(fault) {
			return r.tooMuchDamage(fault)
		}
	}
	return cmp.Or(fault, parityFault)
}

// confirm checks that the view is a header and whole records up to a trailer, all of which pass their checksums. It also
// returns what is wrong with the parity.
func (r *repairer) confirm() (parityFault, err error) {
	rules := stripe.NewChecker(r.ctx, &r.view)
	err = r.walk(io.Discard, func(record *records.Record) {
		r.hasParity = r.hasParity || record.Kind == format.KindParity
		rules.Record(record)
	})
	return rules.Err(), err
}

// copyTo writes the view to dst. Checking the records again catches a source that reads differently each time.
func (r *repairer) copyTo(dst io.Writer) error {
	out := &output{dst: dst}
	err := r.walk(out, func(*records.Record) {})
	return cmp.Or(out.failure, err)
}

// walk visits the records of the view, and writes all that it reads to dst.
func (r *repairer) walk(dst io.Writer, visit func(*records.Record)) error {
	copied := io.TeeReader(io.NewSectionReader(&r.view, 0, r.view.size), dst)
	return records.Walk(source.New(r.ctx, copied), func(record *records.Record) error {
		visit(record)
		return nil
	})
}

// An output remembers why a write has failed. The walk would take io.EOF from it for the end of the archive.
type output struct {
	dst     io.Writer
	failure error
}

func (o *output) Write(p []byte) (int, error) {
	n, err := bytes.NewReader(p).WriteTo(o.dst) // which fails on a short write too
	o.failure = cmp.Or(o.failure, err)
	return int(n), err
}

// mend does what it can about an archive whose first fault is given.
func (r *repairer) mend(fault error) error {
	found, err := survey(r.view.src)
	r.hasParity = found.parity
	switch {
	case errors.Is(err, format.ErrNotArchive):
		return fault
	case err != nil:
		return err
	case !found.parity:
		return fmt.Errorf("%w; there is %w", records.AsDamage(fault), ErrNoParity)
	}
	r.view.moves, r.view.size = found.moves, found.end
	if size := r.view.src.Size() + found.moves.shiftAt(found.end); size != found.end {
		r.noteDamage(min(size, found.end), max(size-found.end, found.end-size))
	}
	err = r.mendGroups()
	r.damaged = append(r.damaged, r.view.moves.ranges()...)
	return err
}

func (r *repairer) tooMuchDamage(fault error) error {
	if r.worst.lost == 0 {
		return fmt.Errorf("%w; %w: the parity for that part is lost too", records.AsDamage(fault), ErrTooMuchDamage)
	}
	var total int64
	for _, part := range merge(r.damaged) {
		total += part.Size
	}
	return fmt.Errorf("%w: %w: about %d bytes (%.1f%%) are wrong or missing; one stripe has lost %d cells, and parity can replace %d",
		format.ErrDamaged, ErrTooMuchDamage, total, 100*float64(total)/float64(max(r.view.size, r.view.src.Size())), r.worst.lost, r.worst.parities)
}

// isBroken reports whether err is a fault that damage can explain.
func isBroken(err error) bool {
	return errors.Is(err, format.ErrDamaged) || errors.Is(err, format.ErrNotArchive)
}
