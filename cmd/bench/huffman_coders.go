package main

import (
	"errors"

	"github.com/harc-format/harc/codec/huffman"
	"github.com/klauspost/compress/huff0"
)

// A huffmanCoder codes each block with a code of its own, which it builds and stores.
type huffmanCoder interface {
	// encode writes to the start of dst and returns the size.
	encode(dst, block []byte) (int, error)
	// decode reads the first size bytes of src, which goes on with later blocks.
	decode(block, src []byte, size int) error
}

// errNotCoded is how a peer declines a block that is incompressible or one repeated byte.
var errNotCoded = errors.New("the block is not worth a Huffman code")

type harcHuffman struct {
	encoder huffman.Encoder
	decoder huffman.Decoder
}

func (h *harcHuffman) encode(dst, block []byte) (int, error) {
	return len(h.encoder.Encode(dst[:0], block)), nil
}

func (h *harcHuffman) decode(block, src []byte, _ int) error {
	_, err := h.decoder.Decode(block, src)
	return err
}

// goHuff0 is klauspost/compress/huff0.
type goHuff0 struct{ encoder, decoder huff0.Scratch }

func (h *goHuff0) encode(dst, block []byte) (int, error) {
	h.encoder.Reuse, h.encoder.Out = huff0.ReusePolicyNone, dst[:0]
	out, _, err := huff0.Compress4X(block, &h.encoder)
	if errors.Is(err, huff0.ErrIncompressible) || errors.Is(err, huff0.ErrUseRLE) {
		return 0, errNotCoded
	}
	return len(out), err
}

func (h *goHuff0) decode(block, src []byte, size int) error {
	table, payload, err := huff0.ReadTable(src[:size], &h.decoder)
	if err != nil {
		return err
	}
	_, err = table.Decoder().Decompress4X(block[:0:len(block)], payload)
	return err
}
