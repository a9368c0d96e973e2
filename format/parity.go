package format

import (
	"fmt"
	"math"

	"github.com/cespare/xxhash/v2"
)

// The limits of parity (section 11).
const (
	MaxGroupSize   = 128 << 20
	MinCellSize    = 64 // every cell size is a multiple of this
	MaxCellSize    = 64 << 10
	MaxStripeCells = 256 // data and parity cells together

	parityFixedSize = 24
)

// Group holds the fields on which all parity records of a group agree.
type Group struct {
	Start    int64
	Size     int // the number of the group's bytes
	CellSize int
	Stripes  int // S
	Parities int // M, the parity cells of each stripe
	Last     bool
}

// Cells returns C, the number of cells that the group's bytes fill.
func (g Group) Cells() int { return (g.Size + g.CellSize - 1) / g.CellSize }

// Rows returns D, the number of data cells in each stripe.
func (g Group) Rows() int { return (g.Cells() + g.Stripes - 1) / g.Stripes }

// Cell returns the number of the cell that a stripe takes from a row. It may be
// Cells() or more, for a cell that is all zero filling.
func (g Group) Cell(stripe, row int) int {
	shift := int(xxhash.Sum64([]byte{byte(row)}) % uint64(g.Stripes))
	return row*g.Stripes + (stripe+shift)%g.Stripes
}

// RecordSize returns the size of each of the group's parity records.
func (g Group) RecordSize() int {
	return RecordHeaderSize + parityFixedSize + 4*g.Rows() + g.CellSize
}

// fault says how the group breaks rule P1, or is empty.
func (g Group) fault() string {
	switch {
	case g.Size < 1 || g.Size > MaxGroupSize || g.Last && g.Size <= TrailerSize:
		return fmt.Sprintf("a group of %d bytes", uint32(g.Size))
	case g.CellSize < MinCellSize || g.CellSize > MaxCellSize || g.CellSize%MinCellSize != 0:
		return fmt.Sprintf("cells of %d bytes", uint32(g.CellSize))
	case g.Stripes < 1 || g.Stripes > g.Cells():
		return fmt.Sprintf("%d stripes for %d cells", g.Stripes, g.Cells())
	case g.Parities < 1 || g.Parities > g.Rows()+2 || g.Rows()+g.Parities > MaxStripeCells:
		return fmt.Sprintf("%d parity cells for %d rows", g.Parities, g.Rows())
	}
	return ""
}

// Parity is the head of a parity record.
type Parity struct {
	Group
	Stripe   int      // s
	Index    int      // j
	CellSums []uint32 // for each row, CellSum of the stripe's cell
}

// CellSum returns the checksum of a cell with its zero filling.
func CellSum(cell []byte) uint32 { return uint32(xxhash.Sum64(cell)) }

// Append appends the head.
func (p Parity) Append(dst []byte) []byte {
	var last byte
	if p.Last {
		last = 1
	}
	dst = le.AppendUint64(dst, uint64(p.Start))
	dst = le.AppendUint32(dst, uint32(p.Size))
	dst = le.AppendUint32(dst, uint32(p.CellSize))
	dst = le.AppendUint16(dst, uint16(p.Stripes))
	dst = le.AppendUint16(dst, uint16(p.Stripe))
	dst = append(dst, byte(p.Parities), byte(p.Index), last, 0)
	for _, sum := range p.CellSums {
		dst = le.AppendUint32(dst, sum)
	}
	return dst
}

// ParseParity parses the head of the parity record r. It enforces P1 and P2, and
// of P4 that the group starts before the record.
func ParseParity(r Record, head []byte) (Parity, error) {
	if len(head) < parityFixedSize {
		return Parity{}, Errorf("P2", r.Offset, "the head of a parity record has only %d bytes", len(head))
	}
	p := Parity{
		Group: Group{
			Start:    int64(min(le.Uint64(head), math.MaxInt64)),
			Size:     int(le.Uint32(head[8:])),
			CellSize: int(le.Uint32(head[12:])),
			Stripes:  int(le.Uint16(head[16:])),
			Parities: int(head[20]),
			Last:     head[22] == 1,
		},
		Stripe: int(le.Uint16(head[18:])),
		Index:  int(head[21]),
	}
	switch fault := p.fault(); {
	case fault != "":
		return Parity{}, Errorf("P1", r.Offset, "a parity record describes %s", fault)
	case p.Stripe >= p.Stripes || p.Index >= p.Parities:
		return Parity{}, Errorf("P1", r.Offset, "parity cell %d of stripe %d is outside its group", p.Index, p.Stripe)
	case head[22] > 1 || head[23] != 0:
		return Parity{}, Errorf("P1", r.Offset, "the reserved bits of a parity record are not zero")
	case len(head) != parityFixedSize+4*p.Rows() || r.BodySize != p.CellSize:
		return Parity{}, Errorf("P2", r.Offset, "the size of a parity record does not fit its group")
	case p.Start >= r.Offset:
		return Parity{}, Errorf("P4", r.Offset, "a parity record stands before its group")
	}
	p.CellSums = make([]uint32, p.Rows())
	for row := range p.CellSums {
		p.CellSums[row] = le.Uint32(head[parityFixedSize+4*row:])
	}
	return p, nil
}
