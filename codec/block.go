package codec

import (
	"encoding/binary"

	"github.com/harc-format/harc/codec/internal/filter"
	"github.com/harc-format/harc/codec/internal/lz"
	"github.com/harc-format/harc/codec/internal/rule"
)

// The first byte of a block.
const (
	flagMatches = 1 << 0
	flagLast    = 1 << 1
	filterShift = 2
)

var (
	errVarint     = rule.Broken("G1", "a varint is too long or not in its shortest form")
	errCutShort   = rule.Broken("G2", "a block runs past the end of its piece")
	errFlags      = rule.Broken("B1", "a block has reserved bits or an unknown filter")
	errBlockSize  = rule.Broken("B2", "a block's size is out of range")
	errFilterBase = rule.Broken("B3", "a filter base is out of range")
	errLeftOver   = rule.Broken("B4", "bytes are left after a piece's last block")
	errCounts     = rule.Broken("B5", "a block has too many or too few sequences, literals or length bytes")
	errPieceSize  = rule.Broken("B2", "the piece does not fit in the window")
	errPieceRange = rule.Broken("G2", "the piece lies outside the stored bytes")
)

// blockHeader is everything in a block before its streams.
type blockHeader struct {
	size   int
	last   bool
	filter filter.Kind
	base   uint32
	counts lz.Counts // zero in a block without matches
}

func (h *blockHeader) hasMatches() bool { return h.counts.Sequences > 0 }

func (h *blockHeader) append(dst []byte) []byte {
	flags := byte(h.filter) << filterShift
	if h.hasMatches() {
		flags |= flagMatches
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
	return dst
}

// parse reads the header of a block whose piece has rest bytes still to decode, and returns the header's size.
func (h *blockHeader) parse(src []byte, rest int) (int, error) {
	if len(src) == 0 {
		return 0, errCutShort
	}
	flags := src[0]
	*h = blockHeader{size: rest, last: flags&flagLast != 0, filter: filter.Kind(flags >> filterShift)}
	if h.filter > filter.ARM64 {
		return 0, errFlags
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
