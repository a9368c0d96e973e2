package analysis

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/harc-format/harc/cmd/harc/internal/table"
	"github.com/harc-format/harc/cmd/harc/internal/units"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/codec/huffman"
)

const (
	// maxShapes bounds the memory of the counts. Blocks of later shapes count only in the totals.
	maxShapes = 256
	// The text shows so many values of each plane.
	valuesShown = 3
)

// Numbers is the analysis of a file as arrays of numbers. Its JSON form is that of analyze --numbers --json.
type Numbers struct {
	Size        int64    `json:"size"`
	NumbersSize int64    `json:"numbers_size"` // the bytes that are better stored as numbers
	Stored      int64    `json:"stored"`       // by Huffman coding alone, with numbers
	PlainStored int64    `json:"plain_stored"` // and without
	Shapes      []*Shape `json:"shapes"`       // the commonest first
}

// Shape sums up the blocks that have the same fields.
type Shape struct {
	Size   int64    `json:"size"`
	Fields []Field  `json:"fields"`
	Planes []*Plane `json:"planes"`

	shape *codec.Shape
}

// Plane is the analysis of one byte of each tuple.
type Plane struct {
	Holds string `json:"holds"`
	*Report

	counts huffman.Histogram
}

// Alphabet returns the bytes that occur in the plane.
func (p *Plane) Alphabet() Alphabet {
	a := FromHistogram(&p.counts)
	for i, name := range a.names {
		a.names[i] = PlaneLabel(int(name[0]))
	}
	return a
}

// AnalyzeNumbers finds the shapes in a stream as the encoder does, and codes their planes. It reports what it has read to progress.
func AnalyzeNumbers(r io.Reader, progress func(int64)) (*Numbers, error) {
	encoder, err := codec.NewEncoder(codec.Huffman, codec.DefaultLevel)
	if err != nil {
		return nil, err
	}
	n := &Numbers{Shapes: []*Shape{}}
	window, stored := make([]byte, 15*codec.MaxBlockSize), []byte(nil)
	for size := len(window); size == len(window); {
		if size, err = fill(r, window); err != nil {
			return nil, err
		}
		pieces := []codec.Piece{{Size: size}}
		encoder.Numbers = false
		stored = encoder.Encode(stored[:0], window[:size], pieces) // Only the method LZ overwrites its window.
		n.PlainStored += int64(len(stored))
		encoder.Numbers = true
		stored = encoder.Encode(stored[:0], window[:size], pieces)
		if err := n.add(stored, window[:size]); err != nil {
			return nil, err
		}
		progress(int64(size))
	}
	slices.SortStableFunc(n.Shapes, func(a, b *Shape) int { return cmp.Compare(b.Size, a.Size) })
	for _, s := range n.Shapes {
		for _, p := range s.Planes {
			if p.Report, err = Analyze(p.Alphabet(), false); err != nil {
				return nil, err
			}
		}
	}
	return n, nil
}

// fill reads until buffer is full or r ends.
func fill(r io.Reader, buffer []byte) (size int, err error) {
	for size < len(buffer) && err == nil {
		var n int
		n, err = r.Read(buffer[size:])
		size += n
	}
	if err == io.EOF {
		err = nil
	}
	return size, err
}

// add counts the planes in a stored piece, which has no matches. scratch has the size of the piece.
func (n *Numbers) add(stored, scratch []byte) error {
	n.Size, n.Stored = n.Size+int64(len(scratch)), n.Stored+int64(len(stored))
	var decoder huffman.Decoder
	end := 0
	for block, err := range codec.Describe(stored, len(scratch)) {
		if err != nil {
			return err
		}
		end += block.Stored
		if block.Shape == nil {
			continue
		}
		n.NumbersSize += int64(block.Size)
		if s := n.shapeLike(block.Shape); s != nil {
			plane := scratch[:block.Size]
			if _, err := decoder.Decode(plane, stored[end-block.Streams[0].Size:]); err != nil {
				return err
			}
			s.Size += int64(block.Size)
			s.Planes[block.Plane].counts.Add(plane)
		}
	}
	return nil
}

// shapeLike returns the Shape with the same fields, which it adds if there is room.
func (n *Numbers) shapeLike(shape *codec.Shape) *Shape {
	if i := slices.IndexFunc(n.Shapes, func(s *Shape) bool { return slices.Equal(s.shape.Fields, shape.Fields) }); i >= 0 {
		return n.Shapes[i]
	}
	if len(n.Shapes) == maxShapes {
		return nil
	}
	s := &Shape{Fields: FieldsOf(shape), shape: shape}
	for plane := range shape.Stride() {
		s.Planes = append(s.Planes, &Plane{Holds: PlaneText(shape, plane)})
	}
	n.Shapes = append(n.Shapes, s)
	return s
}

// Text returns the planes of the commonest shape and of those that have a tenth of the input, and the totals.
func (n *Numbers) Text() string {
	if len(n.Shapes) == 0 {
		return "No part of the input is smaller as an array of numbers.\n"
	}
	var b strings.Builder
	others := n.NumbersSize
	for i, s := range n.Shapes {
		if i > 0 && s.Size < n.Size/10 {
			break
		}
		fmt.Fprintf(&b, "%s of the input is tuples of %s\n%s\n", units.Percent(s.Size, n.Size), ShapeText(s.shape), s.planeTable())
		others -= s.Size
	}
	if others > 0 {
		fmt.Fprintf(&b, "%s has other shapes.\n", units.Percent(others, n.Size))
	}
	bits := func(stored int64) float64 { return 8 * float64(stored) / float64(n.Size) }
	fmt.Fprintf(&b, "Huffman coding takes %.3f bits a byte with a code for each plane, and %.3f without planes.\n", bits(n.Stored), bits(n.PlainStored))
	return b.String()
}

func (s *Shape) planeTable() string {
	rows := [][]string{{"plane", "holds", "values", "entropy", "Huffman", "commonest values, with share and code"}}
	for i, p := range s.Planes {
		var commonest []string
		for _, symbol := range p.Symbols[:min(len(p.Symbols), valuesShown)] {
			commonest = append(commonest, fmt.Sprintf("%s %.1f%% %s", symbol.Label, 100*symbol.Share, symbol.Code))
		}
		rows = append(rows, []string{strconv.Itoa(i), p.Holds, strconv.Itoa(len(p.Symbols)),
			fmt.Sprintf("%.3f", p.EntropyBits/p.Total), fmt.Sprintf("%.3f", p.BitsPerSymbol), strings.Join(commonest, ", ")})
	}
	return table.Format("><>>><", rows)
}
