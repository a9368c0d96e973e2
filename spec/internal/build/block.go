package build

import (
	"math/bits"
	"slices"
)

// The bits of a block's first byte.
const (
	HasMatches = 1 << 0
	LastBlock  = 1 << 1
	X86        = 1 << 2
	ARM64      = 2 << 2

	filterBits = 3 << 2
)

// MaxBlock is the largest size of a block.
const MaxBlock = 256 << 10

// Block is a block and the bytes that it stands for.
type Block struct {
	Data    []byte
	Flags   byte
	Base    uint64
	Content []byte // all that follows the block's header
}

// Plain returns a block without matches.
func Plain(data []byte, coder Coder) Block { return Block{Data: data, Content: coder(data)} }

// Split cuts data into blocks of the given size.
func Split(data []byte, size int, coder Coder) (blocks []Block) {
	for part := range slices.Chunk(data, size) {
		blocks = append(blocks, Plain(part, coder))
	}
	return blocks
}

// Bytes returns the block as it is stored.
func (b Block) Bytes() []byte {
	stored := []byte{b.Flags}
	if b.Flags&LastBlock == 0 {
		stored = append(stored, Varints(uint64(len(b.Data)))...)
	}
	if b.Flags&filterBits != 0 {
		stored = append(stored, Varints(b.Base)...)
	}
	return append(stored, b.Content...)
}

// Piece joins blocks, marks the last as such, and returns what they stand for and how they are stored.
func Piece(blocks ...Block) (data, stored []byte) {
	for _, b := range blocks {
		data = append(data, b.Data...)
	}
	return data, join(blocks)
}

func join(blocks []Block) (stored []byte) {
	for i, b := range blocks {
		if i == len(blocks)-1 {
			b.Flags |= LastBlock
		}
		stored = append(stored, b.Bytes()...)
	}
	return stored
}

// plainBlocks stores data raw, but for long runs, which keeps most archives at a limit small.
func plainBlocks(data []byte) []byte {
	const longRun = 64
	var blocks []Block
	done := 0
	for start, end := 0, 0; start < len(data); start = end {
		for end < len(data) && data[end] == data[start] {
			end++
		}
		if end-start >= longRun {
			blocks = append(blocks, Split(data[done:start], MaxBlock, Raw)...)
			blocks = append(blocks, Split(data[start:end], MaxBlock, Run)...)
			done = end
		}
	}
	return join(append(blocks, Split(data[done:], MaxBlock, Raw)...))
}

// Filter returns data after the filter X86 or ARM64, which a reader undoes.
func Filter(data []byte, filter byte, base uint32) []byte {
	b := slices.Clone(data)
	for i := 0; filter == X86 && i+5 <= len(b); i++ {
		if b[i] == 0xE8 {
			if v := le.Uint32(b[i+1:]); v>>24 == 0 || v>>24 == 0xFF {
				le.PutUint32(b[i+1:], uint32(int32(v+base+uint32(i))<<7>>7))
			}
			i += 4
		}
	}
	for i := 0; filter == ARM64 && i+4 <= len(b); i += 4 {
		if v := le.Uint32(b[i:]); v>>26 == 0x25 {
			le.PutUint32(b[i:], v>>26<<26|(v+(base+uint32(i))>>2)<<6>>6)
		}
	}
	return b
}

// Filtered returns a block that holds data, filtered, as a raw stream.
func Filtered(data []byte, filter byte, base uint32) Block {
	return Block{Data: data, Flags: filter, Base: uint64(base), Content: Raw(Filter(data, filter, base))}
}

// Recent says which recent distance a sequence uses.
type Recent byte

// The zero Recent spells the distance out.
const (
	First Recent = iota + 1
	Second
)

// Sequence is a run of literals and a match. Distance is stated even if a recent one is used, so that the
// expected data does not come from a second copy of the reader's bookkeeping.
type Sequence struct {
	Literals         string
	Length, Distance int
	Recent           Recent
}

// Matches holds the streams of a block with matches.
type Matches struct {
	Data                             []byte
	Literals, Tokens, Codes, Lengths []byte
	Dirty                            bool // sets a padding bit after the extra bits

	extra packedBits
}

// NewMatches lays out sequences that follow the bytes of window, and the literals after them.
// Bytes from before the window are taken as zero.
func NewMatches(window []byte, sequences []Sequence, tail string) *Matches {
	m, start := new(Matches), len(window)
	window = slices.Clone(window)
	for _, s := range sequences {
		m.Literals = append(m.Literals, s.Literals...)
		run := m.escape(len(s.Literals), 7)
		m.Tokens = append(m.Tokens, run<<5|m.escape(s.Length-3, 31))
		m.Codes = append(m.Codes, m.offsetCode(s))
		window = append(window, s.Literals...)
		for range s.Length {
			var b byte
			if s.Distance <= len(window) {
				b = window[len(window)-s.Distance]
			}
			window = append(window, b)
		}
	}
	m.Literals = append(m.Literals, tail...)
	m.Data = slices.Concat(window[start:], []byte(tail))
	return m
}

// escape returns a token's field, and appends what does not fit in it to the length bytes.
func (m *Matches) escape(value, top int) byte {
	switch extra := value - top; {
	case extra >= 255:
		m.Lengths = le.AppendUint32(m.Lengths, uint32(extra-255)<<8|255)
	case extra >= 0:
		m.Lengths = append(m.Lengths, byte(extra))
	}
	return byte(min(value, top))
}

func (m *Matches) offsetCode(s Sequence) byte {
	if s.Recent != 0 {
		return byte(s.Recent - 1)
	}
	biased := uint64(s.Distance + 3)
	n := bits.Len64(biased) - 3
	m.extra.put(biased, n)
	return byte(2 + 4*n + int(biased>>n) - 4)
}

// Block stores the streams with coder.
func (m *Matches) Block(coder Coder) Block {
	content := Varints(uint64(len(m.Tokens)), uint64(len(m.Literals)), uint64(len(m.Lengths)))
	for _, stream := range [][]byte{m.Literals, m.Tokens, m.Codes, m.Lengths} {
		if len(stream) > 0 {
			content = append(content, coder(stream)...)
		}
	}
	return Block{Data: m.Data, Flags: HasMatches, Content: append(content, m.extra.padded(m.Dirty)...)}
}
