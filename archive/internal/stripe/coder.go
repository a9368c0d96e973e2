package stripe

import (
	"io"

	"github.com/klauspost/reedsolomon"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// Coder computes one stripe of a group at a time. Its memory does not depend on the
// number of stripes.
type Coder struct {
	layout  Layout
	src     io.ReaderAt
	trailer []byte
	code    reedsolomon.Encoder

	stripe int
	cells  [][]byte // a data cell for each row, then the parity cells
	sums   []uint32 // of the data cells
	own    [][]byte // room for each cell, made when first needed
	record []byte
}

// NewCoder returns a coder for a group of the archive src.
func NewCoder(src io.ReaderAt, l Layout) (*Coder, error) {
	var trailer []byte
	if l.Last {
		trailer = make([]byte, format.TrailerSize)
		if err := records.ReadFull(src, trailer, l.RecordsEnd()); err != nil {
			return nil, err
		}
	}
	return newCoder(src, l, trailer)
}

func newCoder(src io.ReaderAt, l Layout, trailer []byte) (*Coder, error) {
	code, err := reedsolomon.New(l.Rows(), l.Parities, reedsolomon.WithCauchyMatrix(),
		reedsolomon.WithMaxGoroutines(1), reedsolomon.WithInversionCache(false))
	if err != nil {
		return nil, err
	}
	total := l.Rows() + l.Parities
	return &Coder{
		layout: l, src: src, trailer: trailer, code: code,
		cells: make([][]byte, total), own: make([][]byte, total),
		sums: make([]uint32, l.Rows()), record: make([]byte, l.RecordSize()),
	}, nil
}

// Load reads the data cells of a stripe, which the other methods then work on.
func (c *Coder) Load(stripe int) error {
	c.stripe = stripe
	for row := range c.sums {
		cell, err := c.readCell(row)
		if err != nil {
			return err
		}
		c.cells[row], c.sums[row] = cell, format.CellSum(cell)
	}
	return nil
}

func (c *Coder) readCell(row int) ([]byte, error) {
	data, trailer := c.layout.CellSpans(c.stripe, row)
	if held, ok := c.src.(*backlog); ok && data.Size == c.layout.CellSize {
		if cell := held.from(data.Offset); len(cell) >= data.Size {
			return cell[:data.Size], nil
		}
	}
	cell := c.room(row)
	if err := records.ReadFull(c.src, cell[:data.Size], data.Offset); err != nil {
		return nil, err
	}
	clear(cell[data.Size:])
	if trailer.Size > 0 {
		copy(cell[data.Size:], c.trailer[trailer.Offset-c.layout.RecordsEnd():])
	}
	return cell, nil
}

func (c *Coder) room(cell int) []byte {
	if c.own[cell] == nil {
		c.own[cell] = make([]byte, c.layout.CellSize)
	}
	return c.own[cell]
}

// Cell returns the data cell of a row, with its filling.
func (c *Coder) Cell(row int) []byte { return c.cells[row] }

// Sums returns the checksum of each data cell.
func (c *Coder) Sums() []uint32 { return c.sums }

// Encode computes the parity cells from the data cells.
func (c *Coder) Encode() error {
	for i := len(c.sums); i < len(c.cells); i++ {
		c.cells[i] = c.room(i)
	}
	return c.code.Encode(c.cells)
}

// Restore computes the data cells of the lost rows from the others and from the
// parity cells, of which those that are lost too are nil.
func (c *Coder) Restore(lostRows []int, parity [][]byte) error {
	copy(c.cells[len(c.sums):], parity)
	for _, row := range lostRows {
		c.cells[row] = c.room(row)[:0]
	}
	if err := c.code.ReconstructData(c.cells); err != nil {
		return err
	}
	for _, row := range lostRows {
		c.sums[row] = format.CellSum(c.cells[row])
	}
	return nil
}

// Record returns the whole record for one parity cell that Encode computed.
// It is valid until the next call.
func (c *Coder) Record(index int) []byte {
	p := format.Parity{Group: c.layout.Group, Stripe: c.stripe, Index: index, CellSums: c.sums}
	head := p.Append(c.record[format.RecordHeaderSize:format.RecordHeaderSize])
	body := c.cells[len(c.sums)+index]
	copy(c.record[format.RecordHeaderSize+len(head):], body)
	r := format.NewRecord(format.KindParity, head, body)
	r.Offset = c.layout.RecordOffset(c.stripe, index)
	r.Append(c.record[:0])
	return c.record
}
