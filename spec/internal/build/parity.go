package build

import (
	"slices"

	"github.com/cespare/xxhash/v2"
)

// Geometry is the shape of a parity group.
type Geometry struct{ Cell, Stripes, Parities int }

// Cell is a parity record.
type Cell struct {
	Start          uint64
	Size, CellSize uint32
	Stripes        uint16
	Stripe         uint16
	Parities       byte
	Index          byte
	Last, Reserved byte
	Checksums      []uint32
	Body           []byte
}

// Record returns the cell as a record.
func (c Cell) Record() Record {
	head := le.AppendUint32(le.AppendUint32(le.AppendUint64(nil, c.Start), c.Size), c.CellSize)
	head = le.AppendUint16(le.AppendUint16(head, c.Stripes), c.Stripe)
	head = append(head, c.Parities, c.Index, c.Last, c.Reserved)
	for _, checksum := range c.Checksums {
		head = le.AppendUint32(head, checksum)
	}
	return Record{Kind: Parity, Head: head, Body: c.Body}
}

// Group appends the parity records of the next size bytes that no group covers yet.
func (a *Archive) Group(size int, g Geometry) *Archive {
	for _, c := range a.cells(a.Bytes[a.covered:][:size], g, 0) {
		a.Record(c.Record())
	}
	a.covered += size
	return a
}

// Uncovered returns the number of bytes so far that no group covers.
func (a *Archive) Uncovered() int { return len(a.Bytes) - a.covered }

// Skip moves the start of the next group, which leaves a gap or an overlap.
func (a *Archive) Skip(bytes int) *Archive {
	a.covered += bytes
	return a
}

// LastGroup appends the last group's parity records and the trailer.
func (a *Archive) LastGroup(g Geometry) *Archive {
	// The records cover the trailer, which depends on where they end. A first round finds that out.
	start := len(a.Bytes)
	for range 2 {
		data := slices.Concat(a.Bytes[a.covered:start], a.stored(a.trailer(), len(a.Bytes)))
		a.Bytes = a.Bytes[:start]
		for _, c := range a.cells(data, g, 1) {
			a.Record(c.Record())
		}
	}
	return a.Trailer()
}

func (a *Archive) cells(data []byte, g Geometry, last byte) (cells []Cell) {
	rowSize := g.Cell * g.Stripes
	rows := (len(data) + rowSize - 1) / rowSize
	filled := make([]byte, rows*rowSize)
	copy(filled, data)
	for i := range g.Parities * g.Stripes {
		j, s := i/g.Stripes, i%g.Stripes
		c := Cell{
			Start: uint64(a.covered), Size: uint32(len(data)), CellSize: uint32(g.Cell), Last: last,
			Stripes: uint16(g.Stripes), Stripe: uint16(s), Parities: byte(g.Parities), Index: byte(j),
			Body: make([]byte, g.Cell),
		}
		for r := range rows {
			shift := int(xxhash.Sum64([]byte{byte(r)}) % uint64(g.Stripes))
			source := filled[r*rowSize+(s+shift)%g.Stripes*g.Cell:][:g.Cell]
			c.Checksums = append(c.Checksums, uint32(xxhash.Sum64(source)))
			addQuotients(c.Body, source, byte(rows+j)^byte(r))
		}
		cells = append(cells, c)
	}
	if a.OnParity != nil {
		return a.OnParity(cells)
	}
	return cells
}

// powers and logarithms are those of the generator 2 in GF(256).
var powers, logarithms = func() (powers [2 * 255]byte, logarithms [256]int) {
	x := byte(1)
	for i := range powers {
		powers[i], logarithms[x] = x, i%255
		x = x<<1 ^ x>>7*0x1D
	}
	return powers, logarithms
}()

func addQuotients(sum, source []byte, divisor byte) {
	inverse := 255 - logarithms[divisor]
	for i, b := range source {
		if b != 0 {
			sum[i] ^= powers[logarithms[b]+inverse]
		}
	}
}
