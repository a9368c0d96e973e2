// Package huffman is the entropy coder of harc: canonical Huffman codes over bytes.
//
// [Encoder] and [Decoder] write and read the streams of FORMAT.md section 9. A stream spreads its bytes over as many
// as 64 lanes, each a bit stream of its own, so that a CPU can decode many codes at once. A stream does not hold its
// decoded size or a checksum; the caller keeps both. The same input gives the same stream on every CPU.
//
// The steps of building a code are also available one by one, for any number of symbols: [Histogram], [Merges],
// [Lengths], [LimitedLengths] and [CanonicalCodes].
package huffman

//go:generate go run ./internal/englishgen english_lengths.go

const (
	// MaxStreamSize is the largest number of bytes that one stream holds.
	MaxStreamSize = 256 << 10

	// MaxCodeLength is the number of bits in the longest code of a stream.
	MaxCodeLength = 11
)

const (
	alphabetSize = 256
	maxLaneShift = 6
	maxLanes     = 1 << maxLaneShift

	// codeSpace is the number of bit strings of MaxCodeLength bits. A code of length l starts codeSpace>>l of them.
	codeSpace = 1 << MaxCodeLength
)
