// Package resync walks the records of a damaged archive. Where no record stands, it searches for the next one, which
// inserted or deleted bytes may have moved. Salvage and repair are built on it.
//
// A record's offset is where it was written, and its position is where it stands now.
package resync

import (
	"cmp"
	"errors"
	"io"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Kind says what a [Fault] is.
type Kind int

// The kinds of fault.
const (
	BadHeader Kind = iota // the archive's header is not valid
	Gap                   // no record can be found in the range
	Extra                 // bytes were added at the offset
	Missing               // bytes are missing somewhere in the record that ends at the offset
)

// Fault is damage that lies outside the records that a [Walker] returns.
type Fault struct {
	Kind         Kind
	Offset, Size int64
	Err          error
}

// Options configure a [Walker]. All are optional.
type Options struct {
	// Fault receives each fault, possibly before the record that precedes it is returned.
	Fault func(Fault)
	// Progress is told the position while the walker passes over damage.
	Progress func(position int64)
	// SearchLimit makes the walker refuse input without the magic, if it is in another known format or has no record
	// within so many bytes.
	SearchLimit int64
}

// Walker is a [records.Walker] that goes on past damage, in linear time.
type Walker struct {
	reader  *records.Reader
	options Options
	search  searcher

	started  bool
	afterGap bool  // records may be missing before the one at which the reader stands
	reread   int64 // bytes that have been read a second time
	err      error // what Next returns in place of a record
}

// NewWalker returns a walker of the archive src.
func NewWalker(src *source.Source, options Options) *Walker {
	w := &Walker{reader: records.NewReader(src), options: options}
	w.search = searcher{reader: w.reader, size: src.Size(), progress: options.Progress}
	return w
}

// Position returns how much of the source has been read.
func (w *Walker) Position() int64 { return w.reader.Position() }

// Next is [records.Reader.Next] for each record whose header is intact, up to the trailer, and then returns io.EOF.
// Its errors are those of the source, and the refusal of input that is unsupported or no archive.
func (w *Walker) Next(bodies *[]byte) (records.Record, error) {
	if !w.started {
		w.started, w.err = true, w.passHeader()
	}
	if w.err != nil {
		return records.Record{}, w.err
	}
	record, err := w.reader.Next(bodies)
	if err != nil {
		return record, err
	}
	record.AfterGap, w.afterGap = w.afterGap, false
	w.search.inArchive = true
	if record.Kind == format.KindTrailer {
		w.err = cmp.Or(w.passExtra(), io.EOF)
	} else {
		w.err = w.findSuccessor(&record)
	}
	return record, nil
}

func (w *Walker) report(kind Kind, offset, size int64, err error) {
	if w.options.Fault != nil {
		w.options.Fault(Fault{kind, offset, size, err})
	}
}

// passHeader goes to the first record.
func (w *Walker) passHeader() error {
	fault := w.reader.PeekHeader()
	_, foreign := errors.AsType[*format.ForeignError](fault)
	noMagic := errors.Is(fault, format.ErrNotArchive)
	if fault != nil && !noMagic && !errors.Is(fault, format.ErrDamaged) || foreign && w.options.SearchLimit > 0 {
		return fault
	}
	w.search.inArchive = !noMagic

	const first = format.HeaderSize
	start, err := w.reader.Peek(first + format.RecordHeaderSize)
	if err != nil {
		return err
	}
	headerSize := min(len(start), first)
	_, cause := format.ParseRecord(start[headerSize:], int64(headerSize))
	if fault == nil || cause == nil {
		w.reader.Discard(headerSize)
	}
	var found searchResult
	if cause != nil {
		if found, err = w.search.find(first, w.searchLimit(noMagic)); err != nil {
			return err
		}
	}
	switch {
	case noMagic && cause != nil && !found.exists:
		return fault
	case noMagic && found.afterHeader:
		w.report(Extra, 0, -found.moved, format.Errorf("A5", 0, "%d bytes stand before the header", -found.moved))
		return nil
	case noMagic:
		w.report(BadHeader, 0, first, destroyedHeader{})
	case fault != nil:
		w.report(BadHeader, 0, int64(headerSize), fault)
	}
	if cause == nil {
		return nil
	}
	return w.reportSearch(int64(headerSize), cause, found)
}

func (w *Walker) searchLimit(noMagic bool) int64 {
	if noMagic {
		return w.options.SearchLimit
	}
	return 0
}

// destroyedHeader is the breach of A1 in what turns out to be an archive.
type destroyedHeader struct{}

func (destroyedHeader) Error() string {
	return format.ErrDamaged.Error() + ": the header is destroyed (offset 0, rule A1)"
}

func (destroyedHeader) Unwrap() []error {
	return []error{format.ErrDamaged, format.Errorf("A1", 0, "the header is destroyed")}
}

// findSuccessor makes sure that the reader, which has just read a record, stands at another.
func (w *Walker) findSuccessor(record *records.Record) error {
	_, cause := w.reader.PeekRecord()
	if !errors.Is(cause, format.ErrDamaged) {
		return cause
	}
	start := w.reader.Offset()
	// If bytes were deleted from the record, the next one starts inside what was taken for it.
	if w.mayReread(record) {
		w.reader.Unread(record)
	}
	found, err := w.search.find(record.End(), 0)
	if err != nil {
		return err
	}
	if next := w.reader.Offset(); found.exists && next < record.End() {
		// The record's header is left from an older version of the archive, and its size would hide the records behind it.
		record.Present, w.afterGap = next-record.Offset, true
		record.Err = format.Errorf("R8", record.Offset, "another record starts inside the %v", record.Kind)
		return nil
	}
	if found.exists && errors.Is(record.Err, format.ErrTruncated) {
		start, record.Present = record.End(), int64(record.Size())
		record.Err = format.Errorf("R8", record.Offset, "bytes are missing from the %v", record.Kind)
	}
	return w.reportSearch(start, cause, found)
}

// mayReread reports whether a record may be searched again. The limit keeps an archive whose records all claim to overlap
// from taking quadratic time.
func (w *Walker) mayReread(record *records.Record) bool {
	const allowance = 4 * format.MaxPartSize
	buffered, _ := w.reader.Peek(0) // reads nothing, so it cannot fail
	cost := int64(record.Size() + len(buffered))
	if w.reread+cost > allowance+2*w.reader.Position() {
		return false
	}
	w.reread += cost
	return true
}

// reportSearch reports what a search has passed over since the offset start, where it met cause.
// It returns io.EOF if the search has found nothing.
func (w *Walker) reportSearch(start int64, cause error, found searchResult) error {
	end := w.reader.Offset()
	if !found.exists {
		w.report(Gap, start, end-start, cause)
		return io.EOF
	}
	if w.afterGap = end > start; w.afterGap {
		if errors.Is(cause, format.ErrTruncated) {
			cause = format.Errorf("R1", start, "no record starts here")
		}
		w.report(Gap, start, end-start, cause)
	}
	switch {
	case found.moved > 0:
		w.report(Missing, end, 0, format.Errorf("A5", end, "%d bytes are missing before this point, and what follows has moved", found.moved))
	case found.moved < 0:
		w.report(Extra, end, 0, format.Errorf("A5", end, "%d bytes were inserted before this point, and what follows has moved", -found.moved))
	}
	return nil
}

// passExtra reads and reports what follows the trailer.
func (w *Walker) passExtra() error {
	start, cause := w.reader.Offset(), w.reader.End()
	if !errors.Is(cause, format.ErrDamaged) {
		return cause
	}
	for {
		b, err := w.reader.Peek(1)
		if err != nil {
			return err
		}
		if len(b) == 0 {
			w.report(Extra, start, w.reader.Offset()-start, cause)
			return nil
		}
		w.search.skip(len(b))
	}
}
