package stripe

import (
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// minOverlappedWrite is the size from which it pays to copy bytes into the backlog
// on another core while they are being written.
const minOverlappedWrite = 256 << 10

// Encoder implements [records.Parity]. No goroutine outlives a call, so an Encoder may be abandoned.
type Encoder struct {
	percent, jobs int
	covered       int64   // the end of the last group that has its parity
	held          backlog // the bytes from there on
	records       []byte  // those of the latest group
}

// NewEncoder returns an encoder of 1 to 100 percent of parity, which at most jobs goroutines compute.
// For 0 percent it returns nil.
func NewEncoder(percent, jobs int) records.Parity {
	if percent == 0 {
		return nil
	}
	return &Encoder{percent: percent, jobs: max(jobs, 1)}
}

// Protect holds p until its group is closed.
func (e *Encoder) Protect(p []byte, write func([]byte) error) error {
	if e.jobs > 1 && len(p) >= minOverlappedWrite {
		var copying sync.WaitGroup
		copying.Go(func() { e.held.append(p) })
		defer copying.Wait()
	} else {
		e.held.append(p)
	}
	return write(p)
}

// Due closes a group of the oldest bytes if too many are held.
func (e *Encoder) Due() ([]byte, error) {
	if e.held.end-e.covered <= holdSize {
		return nil, nil
	}
	l := Layout{innerGroup(e.covered, e.percent), e.held.end}
	if err := e.encode(l, nil); err != nil {
		return nil, err
	}
	e.covered = l.End()
	e.held.release(e.covered)
	return e.records, nil
}

// Last closes the last group, which covers the trailer too.
func (e *Encoder) Last(trailerAt func(offset int64) []byte) ([]byte, error) {
	size := int(e.held.end-e.covered) + format.TrailerSize
	l := Layout{lastGroup(e.covered, size, e.percent), e.held.end}
	trailer := trailerAt(l.RecordsEnd())
	if err := e.encode(l, trailer); err != nil {
		return nil, err
	}
	return append(e.records, trailer...), nil
}

// encode sets e.records to a group's records, with room for the trailer after them.
func (e *Encoder) encode(l Layout, trailer []byte) error {
	size := int(l.RecordsEnd() - l.Records)
	if cap(e.records) < size+len(trailer) {
		e.records = make([]byte, size+len(trailer))
	}
	e.records = e.records[:size]

	var taken atomic.Int32
	var workers errgroup.Group
	for range min(e.jobs, l.Stripes) {
		workers.Go(func() error {
			c, err := newCoder(&e.held, l, trailer)
			for err == nil {
				stripe := int(taken.Add(1)) - 1
				if stripe >= l.Stripes {
					break
				}
				err = e.encodeStripe(c, stripe)
			}
			return err
		})
	}
	return workers.Wait()
}

func (e *Encoder) encodeStripe(c *Coder, stripe int) error {
	if err := c.Load(stripe); err != nil {
		return err
	}
	if err := c.Encode(); err != nil {
		return err
	}
	for index := range c.layout.Parities {
		copy(e.records[c.layout.RecordOffset(stripe, index)-c.layout.Records:], c.Record(index))
	}
	return nil
}
