package codec

import (
	"iter"

	"github.com/harc-format/harc/codec/huffman"
	"github.com/harc-format/harc/codec/internal/lz"
)

// BlockInfo says how one block is stored.
type BlockInfo struct {
	Size      int    // bytes when decoded
	Stored    int    // bytes in all: header, streams and extra bits
	Filter    string // "x86", "arm64" or empty
	Sequences int    // 0 in a block without matches
	ExtraBits int    // bytes taken by the offsets' extra bits
	Streams   []StreamInfo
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
		for size > 0 {
			b, err := describeBlock(src, size)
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

func describeBlock(src []byte, rest int) (BlockInfo, error) {
	var h blockHeader
	used, err := h.parse(src, rest)
	if err != nil {
		return BlockInfo{}, err
	}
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
