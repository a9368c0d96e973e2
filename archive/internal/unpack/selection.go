package unpack

import (
	"cmp"
	"io"
	"slices"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Selection is a set of entries from an archive's index. It serves one scan, of a source that can seek.
type Selection struct {
	features format.Features
	entries  ledger.Ledger
	spans    []span
	totals   format.Trailer
	found    int64 // entries that the scan has met
}

// A span is the offsets of the first and the last frame of an entry.
type span struct{ first, last int64 }

// NewSelection returns an empty selection from an index.
func NewSelection(x *index.Index) *Selection { return &Selection{features: x.Features} }

// Add selects an item of the index. Adding it again does nothing.
func (s *Selection) Add(it *format.Item) {
	if s.entries.Add(it) != nil {
		return
	}
	s.totals.Add(it.Size)
	if next := (span{it.Frame, it.LastFrame()}); len(s.spans) == 0 || s.spans[len(s.spans)-1] != next {
		s.spans = append(s.spans, next)
	}
}

// A selection is the scope of its scan. It has read the index already, and expects gaps.

func (s *Selection) follow(r format.Record) error {
	if r.Kind != format.KindFrame && r.Kind != format.KindParity {
		return format.Errorf("I2", r.Offset, "the index takes the %v for a frame", r.Kind)
	}
	return nil
}

func (s *Selection) begin(it *format.Item) (bool, error) { return s.entries.Has(it.Path), nil }

func (s *Selection) end(entry *format.Item) error {
	s.found++
	whole := *entry
	whole.SeekPoints = nil // the scan has not relied on any but the last
	_, err := s.entries.Match(&whole, whole.Frame)
	return err
}

func (*Selection) checkIndex(*records.Record) error      { return nil }
func (*Selection) noteCopies(*frame.Head, []format.Item) {}
func (*Selection) settle() error                         { return nil }
func (*Selection) setPartial()                           {}
func (*Selection) isPartial() bool                       { return true }

// selectedFrames feeds a scan the frames of a selection.
type selectedFrames struct {
	*records.Reader
	selection  *Selection
	spans      []span // those that are left, by their first frame
	src        *source.Source
	prefetcher records.Prefetcher
}

func (s *Selection) feed(src *source.Source) Feed {
	slices.SortFunc(s.spans, func(a, b span) int { return cmp.Compare(a.first, b.first) })
	f := &selectedFrames{Reader: records.NewReaderOf(src, s.features), selection: s, spans: s.spans, src: src}
	for _, span := range s.spans {
		f.prefetcher.Add(span.first, span.last)
	}
	return f
}

func (f *selectedFrames) Next(bodies *[]byte) (records.Record, error) {
	offset := f.Offset()
	for len(f.spans) > 0 && f.spans[0].last < offset {
		f.spans = f.spans[1:]
	}
	if len(f.spans) == 0 {
		if found, selected := f.selection.found, f.selection.totals.Entries; found != selected {
			return records.Record{}, format.Errorf("I2", offset, "the frames have %d of the %d entries that the index puts in them", found, selected)
		}
		return records.Record{}, io.EOF
	}
	f.Jump(max(offset, f.spans[0].first))
	f.prefetcher.Approach(f.src, f.Offset())
	if header, err := f.PeekRecord(); err == nil && header.Kind == format.KindFrame {
		f.src.Prefetch(header.Offset, int64(header.Size()))
	}
	record, err := f.Reader.Next(bodies)
	record.AfterGap = record.Offset != offset
	if record.Kind == format.KindParity && record.Err == nil {
		f.Jump(records.AfterParity(record.Record, record.Head))
	}
	return record, err
}
