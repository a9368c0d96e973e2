package parity

import (
	"container/heap"
	"context"

	"github.com/harc-format/harc/archive/internal/stripe"
	"github.com/harc-format/harc/format"
)

const (
	scanBufferSize = 64 << 10
	// scanStep is how much further back a finder looks when it knows of no group.
	scanStep = 8 << 20
	// maxKnownGroups bounds the groups whose parity has been seen but not yet used.
	// An archive needs about three.
	maxKnownGroups = 1 << 18
	// longestFront is the most that the scan reads of a record.
	longestFront = format.RecordHeaderSize + stripe.MaxHeadSize
)

// scanner finds the records whose headers are intact, in linear time.
type scanner struct {
	ctx    context.Context
	view   *overlay
	buf    []byte
	offset int64 // of buf
}

// scan calls visit, until it returns false, for each record that starts from offset
// up to end. The layout is that of a usable parity record, and otherwise nil.
func (s *scanner) scan(offset, end int64, visit func(format.Record, *stripe.Layout) bool) error {
	s.buf = s.buf[:0] // the view may have been patched
	for offset < min(end, s.view.size-format.RecordHeaderSize+1) {
		b, err := s.peek(offset)
		if err != nil {
			return err
		}
		switch at := format.FindRecord(b, offset); {
		case at < 0:
			offset += int64(len(b) - format.RecordHeaderSize + 1)
		case at > 0:
			offset += int64(at)
		default:
			r, err := format.ParseRecord(b, offset)
			if err != nil {
				offset++
				continue
			}
			if !visit(r, layoutOf(r, b[format.RecordHeaderSize:])) {
				return nil
			}
			offset = r.End()
		}
	}
	return nil
}

// peek returns at least longestFront bytes from offset on, or all that there are.
func (s *scanner) peek(offset int64) ([]byte, error) {
	if offset < s.offset || min(offset+longestFront, s.view.size) > s.offset+int64(len(s.buf)) {
		if err := s.ctx.Err(); err != nil {
			return nil, err
		}
		if s.buf == nil {
			s.buf = make([]byte, min(scanBufferSize, s.view.size))
		}
		s.buf, s.offset = s.buf[:min(int64(cap(s.buf)), s.view.size-offset)], offset
		if err := stripe.ReadFull(s.view, s.buf, offset); err != nil {
			return nil, err
		}
	}
	return s.buf[offset-s.offset:], nil
}

// parseParity parses the head of r at the start of rest, if r is a parity record
// and its head is intact.
func parseParity(r format.Record, rest []byte) (format.Parity, bool) {
	if r.Kind != format.KindParity || r.HeadSize > len(rest) || r.CheckHead(rest[:r.HeadSize]) != nil {
		return format.Parity{}, false
	}
	p, err := format.ParseParity(r, rest[:r.HeadSize])
	return p, err == nil
}

func layoutOf(r format.Record, rest []byte) *stripe.Layout {
	if p, ok := parseParity(r, rest); ok {
		if l, fits := stripe.LayoutOf(p, r.Offset); fits {
			return &l
		}
	}
	return nil
}

// findings is what a scan of a damaged archive shows.
type findings struct {
	records, parity bool  // whether there are any
	end             int64 // where the archive ended, or else where it ends now
}

// survey scans up to the first sign of the archive's end. What follows that is not
// the archive's, even if it is the rest of an older one that was overwritten.
func survey(ctx context.Context, view *overlay) (findings, error) {
	found := findings{end: view.size}
	s := scanner{ctx: ctx, view: view}
	err := s.scan(0, view.size, func(r format.Record, l *stripe.Layout) bool {
		found.records = true
		found.parity = found.parity || r.Kind == format.KindParity
		switch {
		case r.Kind == format.KindTrailer:
			found.end = r.Offset + format.TrailerSize
		case l != nil && l.Last:
			found.end = l.RecordsEnd() + format.TrailerSize
		default:
			return true
		}
		return false
	})
	return found, err
}

// finder yields an archive's groups from the last to the first. A group's records
// stand after it, so the scan need only keep ahead of the groups on its way back.
type finder struct {
	scanner
	scanned int64 // the records from here on have been seen
	limit   int64 // the start of the group yielded last
	known   latestFirst
}

// previous returns the latest group that ends before the one that it returned last.
func (f *finder) previous() (stripe.Layout, bool, error) {
	for {
		for len(f.known) > 0 && !f.isBeforeLimit(f.known[0]) {
			heap.Pop(&f.known)
		}
		if len(f.known) > 0 && f.known[0].End() >= f.scanned {
			f.limit = f.known[0].Start
			return f.known[0], true, nil
		}
		if f.scanned == 0 || f.limit == 0 {
			return stripe.Layout{}, false, nil
		}
		from := max(0, f.scanned-scanStep)
		if err := f.learn(from, f.scanned); err != nil {
			return stripe.Layout{}, false, err
		}
		f.scanned = from
	}
}

// isBeforeLimit reports whether all that mending l may change lies before the limit,
// and its records lie in the archive.
func (f *finder) isBeforeLimit(l stripe.Layout) bool {
	if l.Last {
		return l.RecordsEnd()+format.TrailerSize <= f.limit
	}
	return l.End() <= f.limit && l.RecordsEnd() <= f.view.size
}

// learn notes the groups that have a parity record between two offsets.
func (f *finder) learn(from, to int64) error {
	var latest stripe.Layout
	return f.scan(from, to, func(_ format.Record, l *stripe.Layout) bool {
		if l != nil && *l != latest && f.isBeforeLimit(*l) {
			latest = *l
			heap.Push(&f.known, latest)
		}
		return len(f.known) < maxKnownGroups
	})
}

// latestFirst is a heap of groups.
type latestFirst []stripe.Layout

func (h *latestFirst) Len() int           { return len(*h) }
func (h *latestFirst) Less(i, j int) bool { return (*h)[i].End() > (*h)[j].End() }
func (h *latestFirst) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *latestFirst) Push(l any)         { *h = append(*h, l.(stripe.Layout)) }

func (h *latestFirst) Pop() any {
	l := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return l
}
