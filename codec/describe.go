package codec

import (
	"iter"

	"github.com/harc-format/harc/codec/huffman"
	"github.com/harc-format/harc/codec/internal/lz"
	"github.com/harc-format/harc/codec/internal/numbers"
)

// BlockInfo says how one block is stored.
type BlockInfo struct {
	Size      int    // bytes when decoded
	Stored    int    // bytes in all: header, streams and extra bits
	Filter    string // "x86", "arm64" or empty
	Sequences int    // 0 in a block without matches
	ExtraBits int    // bytes taken by the offsets' extra bits
	Streams   []StreamInfo

	// A block of numbers is described as the blocks of its planes, which share one Shape. The first counts the header too.
	Shape *Shape // nil outside a block of numbers
	Plane int    // the byte of each tuple that it holds
}

// Shape says how a block of numbers is read as an array of tuples. Each byte of a tuple has a plane.
type Shape struct {
	Tuples int
	Fields []Field // the numbers of a tuple
	Row    int     // the tuples in a row, or 0 if no field has Above
}

// Field says what is stored for one number of each tuple.
type Field struct {
	Width     int // in bytes
	BigEndian bool
	Float     bool // the sign bit is moved down, so that an exponent of 8 bits fills the highest byte
	Above     bool // the number in the row above is subtracted
	Order     int  // the number in the previous tuple is subtracted so many times
}

// Stride returns the number of bytes in a tuple.
func (s *Shape) Stride() (stride int) {
	for _, f := range s.Fields {
		stride += f.Width
	}
	return stride
}

func describeShape(h *blockHeader) *Shape {
	s := &Shape{Tuples: h.size / h.shape.Stride(), Row: h.shape.Row}
	for f := range h.shape.All {
		s.Fields = append(s.Fields, Field{f.Width(), f.Has(numbers.BigEndian), f.Has(numbers.Float), f.Has(numbers.Above), f.Order()})
	}
	return s
}

// StreamInfo says how one stream of a block is stored.
type StreamInfo struct {
	Name    string // "literals", "tokens", "offsets" or "lengths"; a block without matches has only the first
	Symbols int    // bytes when decoded
	huffman.StreamInfo
}

// Describe yields the blocks in src, the stored bytes of a piece of the given size. It leaves out empty streams, and checks
// only what it needs to find the blocks. An error comes last, and is a [*PieceError].
func Describe(src []byte, size int) iter.Seq2[BlockInfo, error] {
	return func(yield func(BlockInfo, error) bool) {
		src, size := src, size
		var d describer
		for size > 0 {
			b, err := d.next(src, size)
			if err != nil {
				yield(BlockInfo{}, &PieceError{Err: err})
				return
			}
			if !yield(b, nil) {
				return
			}
			src, size = src[b.Stored:], size-b.Size
		}
		if len(src) > 0 {
			yield(BlockInfo{}, &PieceError{Err: errLeftOver})
		}
	}
}

// describer keeps its place among the planes of a block of numbers.
type describer struct {
	shape      *Shape
	done, size int // of that block, when decoded
}

// next describes the block at the start of src, whose piece has rest bytes still to decode.
func (d *describer) next(src []byte, rest int) (BlockInfo, error) {
	var h blockHeader
	used := 0
	if d.done == d.size {
		var err error
		if used, err = h.parse(src, rest, withNumbers); err != nil {
			return BlockInfo{}, err
		}
		if !h.hasNumbers() {
			return describeBlock(src, used, &h)
		}
		*d = describer{shape: describeShape(&h), size: h.size}
	}
	n, err := h.parse(src[used:], d.shape.Tuples-d.done%d.shape.Tuples, inPlane)
	if err != nil {
		return BlockInfo{}, err
	}
	b, err := describeBlock(src, used+n, &h)
	b.Shape, b.Plane = d.shape, d.done/d.shape.Tuples
	d.done += b.Size
	return b, err
}

// describeBlock describes a block whose streams start at src[used].
func describeBlock(src []byte, used int, h *blockHeader) (BlockInfo, error) {
	b := BlockInfo{Size: h.size, Filter: h.filter.String(), Sequences: h.counts.Sequences}
	sizes := h.counts.StreamSizes()
	if !h.hasMatches() {
		sizes[lz.LiteralStream] = h.size
	}
	for i, n := range sizes {
		if n == 0 {
			continue
		}
		info, err := huffman.Describe(src[used:], n)
		if err != nil {
			return b, err
		}
		if i == lz.OffsetStream {
			codes := make([]byte, n)
			if _, err := new(huffman.Decoder).Decode(codes, src[used:]); err != nil {
				return b, err
			}
			if err := lz.CheckOffsetCodes(codes); err != nil {
				return b, err
			}
			b.ExtraBits = lz.ExtraBitsSize(codes)
		}
		b.Streams = append(b.Streams, StreamInfo{streamNames[i], n, info})
		used += info.Size
	}
	if b.Stored = used + b.ExtraBits; b.Stored > len(src) {
		return b, errCutShort
	}
	return b, nil
}
