package unpack

import (
	"cmp"
	"io"
	"slices"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// Selection is a set of entries from an archive's index. It serves one scan.
type Selection struct {
	file    records.File
	entries ledger.Ledger
	spans   []span
	totals  format.Trailer
	found   int64 // entries that the scan has met
}

// A span is the offsets of the first and the last frame of an entry.
type span struct{ first, last int64 }

// NewSelection returns an empty selection.
func NewSelection(x *index.Index) *Selection { return &Selection{file: x.File} }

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

// Size returns the sum of the selected files' lengths.
func (s *Selection) Size() int64 { return s.totals.Size }

func (s *Selection) sort() {
	slices.SortFunc(s.spans, func(a, b span) int { return cmp.Compare(a.first, b.first) })
}

// next returns where to read after offset, or io.EOF when all entries have been met.
func (s *Selection) next(offset int64) (int64, error) {
	for len(s.spans) > 0 && s.spans[0].last < offset {
		s.spans = s.spans[1:]
	}
	switch {
	case len(s.spans) > 0:
		return max(offset, s.spans[0].first), nil
	case s.found != s.totals.Entries:
		return 0, format.Errorf("I2", offset, "the frames have %d of the %d entries that the index puts in them", s.found, s.totals.Entries)
	}
	return 0, io.EOF
}

// meet checks a selected entry, as the frames have it, against the index.
func (s *Selection) meet(entry format.Item) error {
	s.found++
	entry.SeekPoints = nil // the scan has not relied on any but the last
	_, err := s.entries.Match(&entry, entry.Frame)
	return err
}
