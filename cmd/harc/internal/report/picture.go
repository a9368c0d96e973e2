package report

import (
	"fmt"
	"io"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/cmd/harc/internal/codetree"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/codec/huffman"
)

// FileSVG draws the code of a file's first coded stream, with the frequencies of the symbols that occur in it.
// If the file has no such stream, it draws the code that its first stream would have had.
// The file must have a block, and src is the archive.
func FileSVG(src io.ReaderAt, f *archive.FileLayout) (string, error) {
	hasCode := func(b archive.Block) bool { return slices.ContainsFunc(b.Streams, isCoded) }
	number := max(0, slices.IndexFunc(f.Blocks, hasCode))
	block := f.Blocks[number]
	index := max(0, slices.IndexFunc(block.Streams, isCoded))
	stream := block.Streams[index]
	symbols, err := block.ReadStream(src, index)
	if err != nil {
		return "", err
	}
	var counts huffman.Histogram
	counts.Add(symbols)
	title := fmt.Sprintf("%s, block %d, %s: ", escape.Text(f.Header.Path), number+1, stream.Name)
	lengths := stream.Lengths[:]
	switch stream.Form {
	case huffman.OwnCode:
		title += "the stored code"
	case huffman.English:
		title += "the part of the English code that is used"
	default:
		title += "stored without a code; this is the one it would have"
		if lengths, err = huffman.LimitedLengths(counts[:], huffman.MaxCodeLength); err != nil {
			return "", err
		}
	}
	codes, err := huffman.CanonicalCodes(lengths)
	if err != nil {
		return "", err
	}
	var leaves []codetree.Leaf
	for symbol, count := range counts {
		if count > 0 {
			leaves = append(leaves, codetree.Leaf{Label: symbolLabel(block.BlockInfo, stream, symbol), Code: codes[symbol].String(), Weight: float64(count)})
		}
	}
	return codetree.New(leaves).SVG(title), nil
}
