package stripe

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

const (
	// maxStreamBacklog exceeds what lies between the start of an Encoder's group and the
	// end of its records, whatever the percentage.
	maxStreamBacklog = 3 * holdSize
	// maxLead exceeds what a walk has read beyond the last record that it has shown, unless it has met damage.
	maxLead = 2*format.MaxPartSize + segmentSize
)

// Checker enforces the rules P1 to P6 on the records that a walk shows it. Its verdict holds only for an archive whose
// records all pass their checksums, which it leaves to the walk.
type Checker struct {
	ctx  context.Context
	src  io.ReaderAt
	held *backlog // what src is for a stream, or else nil
	err  error    // the first broken rule

	next      int64  // offset of the next record
	covered   int64  // the end of the last group that is fully checked
	group     Layout // of the latest parity record
	skipCells bool   // held has let go of the bytes that P5 and P6 are about
	stopped   bool   // the walk has met damage
}

// NewChecker returns a checker of the archive src.
func NewChecker(ctx context.Context, src io.ReaderAt) *Checker {
	return &Checker{ctx: ctx, src: src, next: format.HeaderSize}
}

// NewStreamChecker returns a checker of an archive that can be read only once, and the stream that the walk must read.
// The checker holds the bytes that await their parity for as long as an [Encoder] would. If the parity comes later than
// that, or there is none, it lets go of them, and cannot enforce P5 and P6.
func NewStreamChecker(ctx context.Context, stream io.Reader) (*Checker, io.Reader) {
	held := new(backlog)
	c := NewChecker(ctx, held)
	c.held = held
	return c, io.TeeReader(stream, holder{c})
}

// A holder keeps what is written to it for a checker, for as long as that has a use for it.
type holder struct{ *Checker }

func (h holder) Write(p []byte) (int, error) {
	h.stopped = h.stopped || h.held.end-h.next > maxLead
	if !h.stopped && !h.skipCells && h.err == nil {
		h.held.append(p)
	}
	return len(p), nil
}

// Record takes the next record.
func (c *Checker) Record(r *records.Record) {
	c.stopped = c.stopped || r.Err != nil || r.Position != c.next || r.Offset != c.next
	if c.stopped || c.err != nil {
		return
	}
	if c.held != nil && !c.skipCells && c.parityIsOverdue(r.Record) {
		c.skipCells = true
		c.held.free()
	}
	c.err, c.next = c.place(r.Record, r.Head), r.End()
	if c.held != nil && !c.skipCells {
		c.held.release(c.covered)
	}
}

// parityIsOverdue reports whether an Encoder would have closed a group before r.
func (c *Checker) parityIsOverdue(r format.Record) bool {
	if r.Kind == format.KindParity || r.Kind == format.KindTrailer {
		return r.Offset-c.covered > maxStreamBacklog
	}
	return r.Offset-c.covered > holdSize
}

// Err returns the first broken rule, or else [format.ErrLimit] if the checker had to skip one.
func (c *Checker) Err() error {
	if c.err == nil && c.skipCells && c.group.Size > 0 {
		return fmt.Errorf("%w: its parity stands too far from its data to be checked on a pipe; verify it from a file", format.ErrLimit)
	}
	return c.err
}

// place checks the place of r among the groups.
func (c *Checker) place(r format.Record, head []byte) error {
	inGroup := c.group.Size > 0 && r.Offset < c.group.RecordsEnd()
	switch {
	case inGroup && r.Kind != format.KindParity:
		return format.Errorf("P3", r.Offset, "the %v stands among the parity records of a group", r.Kind)
	case !inGroup && c.group.Last && r.Kind != format.KindTrailer:
		return format.Errorf("P4", r.Offset, "the trailer does not follow the last group's parity")
	case r.Kind == format.KindParity:
		return c.parityRecord(r, head, inGroup)
	case r.Kind != format.KindTrailer:
		return nil
	}
	switch {
	case c.group.Last:
		return c.checkCells()
	case c.group.Size > 0:
		return format.Errorf("P4", r.Offset, "no parity covers the bytes from offset %d on", c.covered)
	}
	return nil
}

func (c *Checker) parityRecord(r format.Record, head []byte, inGroup bool) error {
	p, err := format.ParseParity(r, head)
	if err != nil {
		return err
	}
	l, fits := LayoutOf(p, r.Offset)
	switch {
	case inGroup && l != c.group, !inGroup && l.Records != r.Offset:
		return format.Errorf("P3", r.Offset, "a parity record is out of order, or disagrees with its group")
	case l.Start != c.covered || !fits:
		return format.Errorf("P4", r.Offset, "a parity group of %d bytes from offset %d does not fit its place", l.Size, l.Start)
	}
	c.group = l
	if r.End() == l.RecordsEnd() && !l.Last {
		return c.checkCells()
	}
	return nil
}

// checkCells computes the group's records again and compares them.
func (c *Checker) checkCells() error {
	c.covered = c.group.End()
	if c.skipCells {
		return nil
	}
	coder, err := NewCoder(c.src, c.group)
	if err != nil {
		return err
	}
	stored := make([]byte, c.group.RecordSize())
	for stripe := 0; stripe < c.group.Stripes && err == nil; stripe++ {
		if err = c.ctx.Err(); err == nil {
			err = checkStripe(coder, stripe, stored)
		}
	}
	return err
}

func checkStripe(c *Coder, stripe int, stored []byte) error {
	if err := c.Load(stripe); err != nil {
		return err
	}
	if err := c.Encode(); err != nil {
		return err
	}
	body := len(stored) - c.layout.CellSize
	for index := range c.layout.Parities {
		offset := c.layout.RecordOffset(stripe, index)
		if err := records.ReadFull(c.src, stored, offset); err != nil {
			return err
		}
		switch want := c.Record(index); {
		case !bytes.Equal(stored[format.RecordHeaderSize:body], want[format.RecordHeaderSize:body]):
			return format.Errorf("P5", offset, "a cell fails the checksum in its parity record")
		case !bytes.Equal(stored[body:], want[body:]):
			return format.Errorf("P6", offset, "a parity cell is wrong")
		}
	}
	return nil
}
