package stripe

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"github.com/harc-format/harc/format"
)

// MaxHeadSize is more than any valid parity record's head takes.
const MaxHeadSize = 8 * format.MaxStripeCells

// Check enforces the rules P1 to P6 on an archive. Its verdict holds only for one
// whose records pass their checksums, which it leaves to the caller to check.
func Check(ctx context.Context, src io.ReaderAt, size int64) error {
	c := checker{ctx: ctx, src: src, next: format.HeaderSize}
	if err := c.advance(size); err != nil {
		return err
	}
	return c.finish(size)
}

// maxStreamBacklog exceeds what lies between the start of a Writer's group and the
// end of its records, whatever the percentage.
const maxStreamBacklog = 3 * holdSize

// StreamChecker is [Check] for an archive that can be read only once. It holds the
// bytes that await their parity for as long as a [Writer] would. If the parity comes
// later than that, or there is none, it lets go of them, and cannot enforce P5 and P6.
type StreamChecker struct {
	checker checker
	held    backlog
	err     error
}

// NewStreamChecker returns a checker that is to be written every byte of an archive.
func NewStreamChecker(ctx context.Context) *StreamChecker {
	s := &StreamChecker{}
	s.checker = checker{ctx: ctx, src: &s.held, next: format.HeaderSize, stream: true}
	return s
}

// Write never fails; Close gives the verdict.
func (s *StreamChecker) Write(p []byte) (int, error) {
	c := &s.checker
	for rest := p; len(rest) > 0 && s.err == nil && !c.ended; {
		n := min(len(rest), segmentSize)
		s.held.append(rest[:n])
		rest = rest[n:]
		s.err = c.advance(s.held.end)
		if c.skipCells {
			s.held.release(c.next)
			s.held.shrink()
		} else {
			s.held.release(c.covered)
		}
	}
	return len(p), nil
}

// Close returns the first broken rule, or else [format.ErrLimit] if it had to skip one.
func (s *StreamChecker) Close() error {
	if s.err != nil {
		return s.err
	}
	return s.checker.finish(s.held.end)
}

// checker steps from record to record.
type checker struct {
	ctx       context.Context
	src       io.ReaderAt
	stream    bool // src holds only recent bytes
	skipCells bool // and no longer those that P5 and P6 are about

	next    int64  // offset of the next record
	covered int64  // the end of the last group that is fully checked
	group   Layout // of the latest parity record
	ended   bool   // the trailer has been seen
	buf     [format.RecordHeaderSize + MaxHeadSize]byte
}

// advance checks the records that end at or before limit.
func (c *checker) advance(limit int64) error {
	for !c.ended && c.next+format.RecordHeaderSize <= limit {
		if err := c.ctx.Err(); err != nil {
			return err
		}
		b := c.buf[:min(int64(len(c.buf)), limit-c.next)]
		if err := ReadFull(c.src, b, c.next); err != nil {
			return err
		}
		r, err := format.ParseRecord(b, c.next)
		if err != nil {
			return err
		}
		if c.stream && c.parityIsOverdue(r) {
			c.skipCells = true
		}
		if r.End() > limit {
			break
		}
		if err := c.record(r, b[format.RecordHeaderSize:]); err != nil {
			return err
		}
		c.next = r.End()
	}
	return nil
}

// parityIsOverdue reports whether a Writer would have closed a group before r.
func (c *checker) parityIsOverdue(r format.Record) bool {
	if r.Kind == format.KindParity || r.Kind == format.KindTrailer {
		return r.Offset-c.covered > maxStreamBacklog
	}
	return r.Offset-c.covered > holdSize
}

func (c *checker) finish(size int64) error {
	switch {
	case !c.ended:
		return errTruncated(size)
	case c.skipCells && c.group.Size > 0:
		return fmt.Errorf("%w: its parity stands too far from its data to be checked on a pipe; verify it from a file", format.ErrLimit)
	}
	return nil
}

// record checks the place of r among the groups. Its head starts rest.
func (c *checker) record(r format.Record, rest []byte) error {
	inGroup := c.group.Size > 0 && r.Offset < c.group.RecordsEnd()
	switch {
	case inGroup && r.Kind != format.KindParity:
		return format.Errorf("P3", r.Offset, "the %v stands among the parity records of a group", r.Kind)
	case !inGroup && c.group.Last && r.Kind != format.KindTrailer:
		return format.Errorf("P4", r.Offset, "the trailer does not follow the last group's parity")
	case r.Kind == format.KindParity:
		return c.parityRecord(r, rest[:min(r.HeadSize, len(rest))], inGroup)
	case r.Kind != format.KindTrailer:
		return nil
	}
	c.ended = true
	switch {
	case c.group.Last:
		return c.checkCells()
	case c.group.Size > 0:
		return format.Errorf("P4", r.Offset, "no parity covers the bytes from offset %d on", c.covered)
	}
	return nil
}

func (c *checker) parityRecord(r format.Record, head []byte, inGroup bool) error {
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
func (c *checker) checkCells() error {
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
		if err := ReadFull(c.src, stored, offset); err != nil {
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
