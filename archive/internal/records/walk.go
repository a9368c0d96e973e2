package records

import (
	"errors"
	"io"

	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Walker reads a whole archive: its header, its records up to the trailer, and the end of the source. It leaves the
// order of the records to its caller.
type Walker struct {
	*Reader
	pastTrailer bool
}

// NewWalker returns a walker of the archive src.
func NewWalker(src *source.Source) *Walker { return &Walker{Reader: NewReader(src)} }

// Next is [Reader.Next] for each record in turn, and then returns io.EOF.
func (w *Walker) Next(bodies *[]byte) (Record, error) {
	if w.pastTrailer {
		if err := w.End(); err != nil {
			return Record{}, err
		}
		return Record{}, io.EOF
	}
	if w.Position() == 0 {
		if err := w.PeekHeader(); err != nil {
			return Record{}, err
		}
		w.Discard(format.HeaderSize)
		w.src.Prefetch(0, w.src.Size())
	}
	record, err := w.Reader.Next(bodies)
	w.pastTrailer = record.Kind == format.KindTrailer
	return record, err
}

// AsDamage restates [format.ErrNotArchive] for an input that is known to be an archive, and returns any other error as it is.
func AsDamage(err error) error {
	if errors.Is(err, format.ErrNotArchive) {
		return format.Errorf("A2", 0, "the header is destroyed")
	}
	return err
}

// Walk calls visit for each record of the archive src, with a head and a body that have passed their checksums.
// It stops at the first error.
func Walk(src *source.Source, visit func(*Record) error) error {
	for w := NewWalker(src); ; {
		record, err := w.Next(nil)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case record.Err != nil:
			return record.Err
		}
		if err := visit(&record); err != nil {
			return err
		}
	}
}

// Scan calls visit, until it returns false, for each record whose header is intact and starts between two offsets of
// a damaged archive. It takes linear time. The source must be seekable.
func Scan(src *source.Source, from, to int64, visit func(*Record) bool) error {
	r := NewReader(src)
	var bodies []byte
	for r.Jump(from); r.Offset() < to; bodies = bodies[:0] {
		b, err := r.Peek(format.RecordHeaderSize)
		if len(b) < format.RecordHeaderSize {
			return err
		}
		if at := format.FindRecord(b, r.Offset()); at < 0 {
			r.Discard(len(b) - format.RecordHeaderSize + 1)
			continue
		} else if at > 0 {
			r.Discard(at)
			continue
		}
		switch record, err := r.Next(&bodies); {
		case errors.Is(err, format.ErrDamaged):
			r.Discard(1) // the header passes its checksum, and breaks another rule
		case err != nil || !visit(&record):
			return err
		}
	}
	return nil
}
