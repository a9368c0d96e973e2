package parity

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/harc-format/harc/archive/internal/carrier"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/stripe"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// A repairer mends a view of an archive.
type repairer struct {
	ctx       context.Context
	view      overlay
	hasParity bool
	damaged   []Range
	worst     stripeLoss // of the stripes that could not be mended
	searched  int64      // bytes hashed in the search for cells that have moved
}

// restore turns the view into the original archive, or says why it cannot.
//
// If the parity at the end of the source says that the archive ends there, it first assumes that nothing has moved. Only
// then does it follow the records from the start, where a sector from an older version can give a false size or a false end.
func (r *repairer) restore() error {
	fault := r.verify()
	if !isBroken(fault) {
		return fault
	}
	src := r.view.src
	failure := fmt.Errorf("%w; there is %w", records.AsDamage(fault), ErrNoParity)
	fits, err := hasOriginalSize(src)
	if err != nil {
		return err
	}
	if fits {
		if failure = r.attempt(src.Size(), nil); !isBroken(failure) {
			return failure
		}
	}

	found, err := survey(src)
	switch {
	case errors.Is(err, format.ErrNotArchive) && !fits:
		return fault
	case err != nil && !errors.Is(err, format.ErrNotArchive):
		return err
	case !found.parity, fits && found.end == src.Size() && len(found.moves) == 0:
		return failure
	}
	return r.attempt(found.end, found.moves)
}

// verify checks every rule of the format on the view. The checksums of the records would not be enough, because those of
// an older version of the archive pass them too.
func (r *repairer) verify() error {
	parityRules := stripe.NewChecker(r.ctx, &r.view)
	src := r.view.src
	if r.view.isChanged() {
		src = source.NewAt(r.ctx, &r.view, r.view.size)
	}
	carrierRules := carrier.NewChecker(src)
	err := unpack.Run(r.ctx, src.WithBases(source.Unread), unpack.Options{AcceptVerified: true, Observe: func(record *records.Record) {
		r.hasParity = r.hasParity || record.Kind == format.KindParity
		parityRules.Record(record)
		carrierRules.Record(record)
	}})
	return cmp.Or(err, carrierRules.Err(), parityRules.Err())
}

// attempt mends the source afresh, on the assumption that the archive had the given size and that its bytes have moved so.
func (r *repairer) attempt(size int64, moved moves) error {
	r.view.reset(size, moved)
	r.hasParity, r.damaged, r.worst = true, nil, stripeLoss{}
	if end := r.view.src.Size() + moved.shiftAt(size); end != size {
		r.noteDamage(min(end, size), max(end-size, size-end))
	}
	err := r.mendGroups()
	r.damaged = append(r.damaged, r.view.moves.ranges()...)
	if err != nil {
		return err
	}
	if err = r.verify(); isBroken(err) {
		return r.tooMuchDamage(err)
	}
	return err
}

func (r *repairer) tooMuchDamage(fault error) error {
	if r.worst.lost == 0 {
		return fmt.Errorf("%w; %w: the parity for that part is lost too, or has the same fault", records.AsDamage(fault), ErrTooMuchDamage)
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
