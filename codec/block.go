package codec

import (
	"encoding/binary"

	"github.com/harc-format/harc/codec/internal/filter"
	"github.com/harc-format/harc/codec/internal/lz"
	"github.com/harc-format/harc/codec/internal/numbers"
	"github.com/harc-format/harc/codec/internal/rule"
)

// The first byte of a block.
const (
	flagMatches = 1 << 0
	flagLast    = 1 << 1
	filterShift = 2
	flagNumbers = 1 << 4
)

var (
	errVarint     = rule.Broken("G1", "a varint is too long or not in its shortest form")
	errCutShort   = rule.Broken("G2", "a block runs past the end of its piece")
	errFlags      = rule.Broken("B1", "a block has reserved bits or an unknown filter")
	errBlockSize  = rule.Broken("B2", "a block's size is out of range")
	errFilterBase = rule.Broken("B3", "a filter base is out of range")
	errLeftOver   = rule.Broken("B4", "bytes are left after a piece's last block")
	errCounts     = rule.Broken("B5", "a block has too many or too few sequences, literals or length bytes")
	errNumbers    = rule.Broken("N1", "a block of numbers has matches or a filter")
	errFields     = rule.Broken("N2", "a tuple has no fields or too many")
	errFloat      = rule.Broken("N3", "a field of one byte is flagged as a float")
	errTuples     = rule.Broken("N4", "a block of numbers does not hold whole tuples")
	errRow        = rule.Broken("N5", "the length of a row is out of range")
	errPlane      = rule.Broken("N6", "a block of a plane has a filter or holds numbers")
	errPieceSize  = rule.Broken("B2", "the piece does not fit in the window")
	errPieceRange = rule.Broken("G2", "the piece lies outside the stored bytes")
)

// blockHeader is everything in a block before its streams.
type blockHeader struct {
	size   int
	last   bool
	filter filter.Kind
	base   uint32
	counts lz.Counts     // zero in a block without matches
	shape  numbers.Shape // without fields, except in a block of numbers
}

// blockPlace says where a block stands, which decides what it may be.
type blockPlace uint8

const (
	withoutNumbers blockPlace = iota // in a piece that cannot have blocks of numbers
	withNumbers                      // in a piece that can
	inPlane
)

func (h *blockHeader) hasNumbers() bool { return len(h.shape.Fields) > 0 }

func (h *blockHeader) hasMatches() bool { return h.counts.Sequences > 0 }

func (h *blockHeader) append(dst []byte) []byte {
	flags := byte(h.filter) << filterShift
	if h.hasMatches() {
		flags |= flagMatches
	}
	if h.hasNumbers() {
		flags |= flagNumbers
	}
	if h.last {
		dst = append(dst, flags|flagLast)
	} else {
		dst = binary.AppendUvarint(append(dst, flags), uint64(h.size))
	}
	if h.filter != filter.None {
		dst = binary.AppendUvarint(dst, uint64(h.base))
	}
	if h.hasMatches() {
		dst = binary.AppendUvarint(dst, uint64(h.counts.Sequences))
		dst = binary.AppendUvarint(dst, uint64(h.counts.Literals))
		dst = binary.AppendUvarint(dst, uint64(h.counts.Lengths))
	}
	if h.hasNumbers() {
		dst = append(binary.AppendUvarint(dst, uint64(len(h.shape.Fields))), h.shape.Fields...)
	}
	if h.shape.HasRows() {
		dst = binary.AppendUvarint(dst, uint64(h.shape.Row))
	}
	return dst
}

// parse reads the header of a block whose piece has rest bytes still to decode, and returns the header's size.
func (h *blockHeader) parse(src []byte, rest int, place blockPlace) (int, error) {
	if len(src) == 0 {
		return 0, errCutShort
	}
	flags := src[0]
	*h = blockHeader{size: rest, last: flags&flagLast != 0, filter: filter.Kind(flags &^ flagNumbers >> filterShift)}
	isNumbers := flags&flagNumbers != 0
	switch {
	case h.filter > filter.ARM64 || isNumbers && place == withoutNumbers:
		return 0, errFlags
	case place == inPlane && (isNumbers || h.filter != filter.None):
		return 0, errPlane
	case isNumbers && flags&^flagLast != flagNumbers:
		return 0, errNumbers
	}
	r := varintReader{src: src, used: 1}
	if !h.last {
		h.size = r.next(1, min(rest-1, MaxBlockSize), errBlockSize)
	} else if rest > MaxBlockSize {
		return 0, errBlockSize
	}
	if h.filter != filter.None {
		h.base = uint32(r.next(0, filter.BaseLimit-1, errFilterBase))
	}
	if flags&flagMatches != 0 {
		h.counts.Sequences = r.next(1, h.size/lz.MinMatch, errCounts)
		h.counts.Literals = r.next(0, h.size, errCounts)
		h.counts.Lengths = r.next(0, h.size, errCounts)
	}
	if isNumbers {
		return h.parseShape(&r)
	}
	return r.used, r.err
}

// parseShape reads the rest of the header of a block of numbers.
func (h *blockHeader) parseShape(r *varintReader) (int, error) {
	count := r.next(1, numbers.MaxFields, errFields)
	switch {
	case r.err != nil:
		return 0, r.err
	case count > len(r.src)-r.used:
		return 0, errCutShort
	}
	h.shape.Fields = r.src[r.used:][:count]
	r.used += count
	for f := range h.shape.All {
		if f.Has(numbers.Float) && f.Width() == 1 {
			return 0, errFloat
		}
	}
	stride := h.shape.Stride()
	if h.size%stride != 0 {
		return 0, errTuples
	}
	if h.shape.HasRows() {
		h.shape.Row = r.next(numbers.MinRow, h.size/stride-1, errRow)
	}
	return r.used, r.err
}

// varintReader keeps its first error, and returns zeros from then on.
type varintReader struct {
	src  []byte
	used int
	err  error
}

func (r *varintReader) next(least, most int, outOfRange error) int {
	if r.err != nil {
		return 0
	}
	v, n := binary.Uvarint(r.src[r.used:])
	switch {
	case n == 0:
		r.err = errCutShort
	case n < 0 || n > 1 && r.src[r.used+n-1] == 0:
		r.err = errVarint
	case v < uint64(least) || v > uint64(most):
		r.err = outOfRange
	default:
		r.used += n
		return int(v)
	}
	return 0
}
