package records

import (
	"io"

	"github.com/harc-format/harc/format"
)

// Parity computes the parity records for what a [Writer] writes.
type Parity interface {
	// Protect takes in the next bytes of the archive. It calls write before it returns, and may work meanwhile.
	Protect(p []byte, write func([]byte) error) error
	// Due returns the parity records that should stand at the end of the bytes taken in, if any.
	Due() ([]byte, error)
	// Last returns the rest of the archive: the last parity records, and then the trailer for the offset after them.
	Last(trailerAt func(offset int64) []byte) ([]byte, error)
}

// Writer puts an archive's records in their places. It must not be used after an error.
type Writer struct {
	// Features go into the header. They must be set before the first record is written.
	Features format.Features

	dst    io.Writer
	parity Parity // nil if there is none
	offset int64  // of the next byte
	front  []byte // a record's header and head
}

// NewWriter returns a writer of an archive to dst. The parity may be nil.
func NewWriter(dst io.Writer, parity Parity) *Writer { return &Writer{dst: dst, parity: parity} }

// NextOffset returns the offset that the next record will have.
func (w *Writer) NextOffset() int64 { return max(w.offset, format.HeaderSize) }

// WriteRecord writes a record, after the archive's header if it is the first, and returns its offset.
// It ignores r.Offset.
func (w *Writer) WriteRecord(r format.Record, head, body []byte) (int64, error) {
	w.front = w.front[:0]
	if w.offset == 0 {
		w.front = w.Features.AppendHeader(w.front)
	}
	r.Offset = w.offset + int64(len(w.front))
	w.front = append(r.Append(w.front), head...)
	if err := w.protect(w.front); err != nil {
		return 0, err
	}
	if err := w.protect(body); err != nil {
		return 0, err
	}
	return r.Offset, w.writeDueParity()
}

func (w *Writer) writeDueParity() error {
	for w.parity != nil {
		due, err := w.parity.Due()
		if len(due) == 0 {
			return err
		}
		if err := w.protect(due); err != nil {
			return err
		}
	}
	return nil
}

// Close writes the last parity records and the trailer.
func (w *Writer) Close(t format.Trailer) error {
	head := t.Append(nil)
	r := format.NewRecord(format.KindTrailer, head, nil)
	if w.parity == nil {
		_, err := w.WriteRecord(r, head, nil)
		return err
	}
	rest, err := w.parity.Last(func(offset int64) []byte {
		r.Offset = offset
		return append(r.Append(nil), head...)
	})
	if err != nil {
		return err
	}
	return w.write(rest)
}

// protect writes bytes that later parity records will cover.
func (w *Writer) protect(p []byte) error {
	switch {
	case len(p) == 0:
		return nil
	case w.parity == nil:
		return w.write(p)
	}
	return w.parity.Protect(p, w.write)
}

func (w *Writer) write(p []byte) error {
	n, err := w.dst.Write(p)
	w.offset += int64(n)
	if err == nil && n < len(p) {
		return io.ErrShortWrite
	}
	return err
}
