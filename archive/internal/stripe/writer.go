package stripe

import (
	"io"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/harc-format/harc/format"
)

// minOverlappedWrite is the size from which it pays to copy bytes into the backlog
// on another core while they are being written.
const minOverlappedWrite = 256 << 10

// Writer puts an archive's records in their places, and parity records between them.
// No goroutine outlives a call, so a Writer may be abandoned. It must not be used
// after an error.
type Writer struct {
	dst           io.Writer
	percent, jobs int
	offset        int64   // of the next byte
	covered       int64   // the end of the last group that has its parity
	held          backlog // the bytes from there on
	front, parity []byte  // reused for a record's header and head, and for a group's records
}

// NewWriter returns a writer that adds 0 to 100 percent of parity, computed by at
// most jobs goroutines. With 0 percent it only places records.
func NewWriter(dst io.Writer, percent, jobs int) *Writer {
	return &Writer{dst: dst, percent: percent, jobs: max(jobs, 1)}
}

// Offset returns the number of bytes written so far.
func (w *Writer) Offset() int64 { return w.offset }

// WriteRecord writes a record, after the archive's header if it is the first, and
// returns its offset. It ignores r.Offset.
func (w *Writer) WriteRecord(r format.Record, head, body []byte) (int64, error) {
	w.front = w.front[:0]
	if w.offset == 0 {
		w.front = format.AppendHeader(w.front)
	}
	r.Offset = w.offset + int64(len(w.front))
	w.front = append(r.Append(w.front), head...)
	if err := w.write(w.front); err != nil {
		return 0, err
	}
	if err := w.write(body); err != nil {
		return 0, err
	}
	return r.Offset, w.closeGroups()
}

// Close writes the parity of the last group, and the trailer.
func (w *Writer) Close(t format.Trailer) error {
	head := t.Append(nil)
	r := format.NewRecord(format.KindTrailer, head, nil)
	if w.percent == 0 {
		_, err := w.WriteRecord(r, head, nil)
		return err
	}
	size := int(w.offset-w.covered) + format.TrailerSize
	l := Layout{lastGroup(w.covered, size, w.percent), w.offset}
	r.Offset = l.RecordsEnd()
	trailer := append(r.Append(nil), head...)
	if err := w.encode(l, trailer); err != nil {
		return err
	}
	return w.emit(append(w.parity, trailer...))
}

// closeGroups writes the parity of the oldest bytes while too many are held.
func (w *Writer) closeGroups() error {
	for w.percent > 0 && w.offset-w.covered > holdSize {
		l := Layout{innerGroup(w.covered, w.percent), w.offset}
		if err := w.encode(l, nil); err != nil {
			return err
		}
		w.covered = l.End()
		w.held.release(w.covered)
		if err := w.write(w.parity); err != nil {
			return err
		}
	}
	return nil
}

// encode sets w.parity to a group's records, with room for the trailer after them.
func (w *Writer) encode(l Layout, trailer []byte) error {
	size := int(l.RecordsEnd() - l.Records)
	if cap(w.parity) < size+len(trailer) {
		w.parity = make([]byte, size+len(trailer))
	}
	w.parity = w.parity[:size]

	var taken atomic.Int32
	var workers errgroup.Group
	for range min(w.jobs, l.Stripes) {
		workers.Go(func() error {
			c, err := newCoder(&w.held, l, trailer)
			for err == nil {
				stripe := int(taken.Add(1)) - 1
				if stripe >= l.Stripes {
					break
				}
				err = w.encodeStripe(c, stripe)
			}
			return err
		})
	}
	return workers.Wait()
}

func (w *Writer) encodeStripe(c *Coder, stripe int) error {
	if err := c.Load(stripe); err != nil {
		return err
	}
	if err := c.Encode(); err != nil {
		return err
	}
	for index := range c.layout.Parities {
		copy(w.parity[c.layout.RecordOffset(stripe, index)-c.layout.Records:], c.Record(index))
	}
	return nil
}

// write emits bytes that a group yet to be closed will protect.
func (w *Writer) write(p []byte) error {
	switch {
	case len(p) == 0:
		return nil
	case w.percent == 0:
	case w.jobs > 1 && len(p) >= minOverlappedWrite:
		var copying sync.WaitGroup
		copying.Go(func() { w.held.append(p) })
		defer copying.Wait()
	default:
		w.held.append(p)
	}
	return w.emit(p)
}

func (w *Writer) emit(p []byte) error {
	n, err := w.dst.Write(p)
	w.offset += int64(n)
	if err == nil && n < len(p) {
		return io.ErrShortWrite
	}
	return err
}
