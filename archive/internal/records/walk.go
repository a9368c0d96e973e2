package records

import (
	"errors"
	"io"
	"slices"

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

// Scan calls visit, until it returns false, for each intact record header that starts between two offsets of a damaged
// archive. It does not trust a record's size, because a header that is left from an older version would hide the records
// behind it. The records have no body, and a head only if it is intact and as short as that of a parity record or the
// trailer. The source must be seekable.
func Scan(src *source.Source, from, to int64, visit func(*Record) bool) error {
	r := NewReader(src)
	r.Jump(from)
	for r.Offset() < to {
		b, err := r.Peek(MaxParityFront)
		if err != nil || len(b) < format.RecordHeaderSize {
			return err
		}
		if at := format.FindRecord(b, r.Offset()); at != 0 {
			if at < 0 {
				at = len(b) - format.RecordHeaderSize + 1
			}
			r.Discard(at)
			continue
		}
		if header, err := format.ParseRecord(b, r.Offset()); err == nil {
			record := Record{Record: header, Position: header.Offset}
			if end := format.RecordHeaderSize + header.HeadSize; end <= min(len(b), MaxParityFront) {
				head := slices.Clone(b[format.RecordHeaderSize:end])
				if record.Err = header.CheckHead(head); record.Err == nil {
					record.Head = head
				}
			}
			if !visit(&record) {
				return nil
			}
		}
		r.Discard(1)
	}
	return nil
}

// MaxParityFront exceeds the size of a parity record without its body.
const MaxParityFront = format.RecordHeaderSize + 8*format.MaxStripeCells
