// Package stripe computes and checks the parity records of FORMAT.md section 11.
// Package parity builds repair on it.
package stripe

import "github.com/harc-format/harc/format"

// Layout is a group together with the place of its parity records.
type Layout struct {
	format.Group
	Records int64 // offset of the first parity record
}

// LayoutOf returns the layout that the parity record at offset implies, and
// whether the group ends where rule P4 requires.
func LayoutOf(p format.Parity, offset int64) (Layout, bool) {
	l := Layout{Group: p.Group}
	l.Records = offset - l.RecordOffset(p.Stripe, p.Index)
	return l, l.End() == l.Records || !l.Last && l.End() < l.Records
}

// End returns the offset that follows the group's range.
func (l Layout) End() int64 {
	if l.Last {
		return l.Start + int64(l.Size) - format.TrailerSize
	}
	return l.Start + int64(l.Size)
}

// RecordOffset returns the offset of the record with one parity cell of a stripe.
func (l Layout) RecordOffset(stripe, index int) int64 {
	return l.Records + int64(index*l.Stripes+stripe)*int64(l.RecordSize())
}

// RecordsEnd returns the offset that follows the group's parity records. For the
// last group it is the offset of the trailer.
func (l Layout) RecordsEnd() int64 { return l.RecordOffset(0, l.Parities) }

// Span is a range of an archive's bytes.
type Span struct {
	Offset int64
	Size   int
}

// CellSpans says where the bytes of a stripe's cell lie in the archive: first those
// in the group's range, then those in the trailer. The rest of the cell is filling.
func (l Layout) CellSpans(stripe, row int) (data, trailer Span) {
	from := l.Start + int64(l.Cell(stripe, row))*int64(l.CellSize)
	to := min(from+int64(l.CellSize), l.Start+int64(l.Size))
	split := max(from, min(to, l.End()))
	data = Span{from, int(split - from)}
	if to > split {
		trailer = Span{l.RecordsEnd() + split - l.End(), int(to - split)}
	}
	return data, trailer
}
