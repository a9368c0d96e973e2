package spec

import "encoding/binary"

type piece struct{ size, stored uint64 }

func totals(pieces []piece) (size, stored uint64) {
	for _, p := range pieces {
		size, stored = sum(size, p.size), sum(stored, p.stored)
	}
	return size, stored
}

// block is a block header, and the block's place in its window.
type block struct {
	matches, numbers bool
	filter           byte
	base             uint32
	start, size      int
}

// place says where blocks stand.
type place int

const (
	withoutNumbers place = iota // in a table, or in an archive that does not require numbers
	withNumbers
	inPlane
)

// decodeWindow follows section 8 and returns the bytes of each piece. The caller has checked the totals.
func decodeWindow(stored fields, pieces []piece, in place) (decoded [][]byte) {
	size, _ := totals(pieces)
	window := make([]byte, 0, size)
	var filtered, more []block
	for _, p := range pieces {
		f := fields(stored.bytes(p.stored))
		window, more = appendBlocks(window, &f, p.size, in)
		filtered = append(filtered, more...)
		require(len(f) == 0, "B4", "a piece's blocks do not fill its stored size")
	}
	for _, b := range filtered {
		if data := window[b.start:][:b.size]; b.filter == 1 {
			undoX86(data, b.base)
		} else {
			undoARM64(data, b.base)
		}
	}
	rest := fields(window)
	for _, p := range pieces {
		decoded = append(decoded, rest.bytes(p.size))
	}
	return decoded
}

// appendBlocks decodes a piece or a plane of the given size, and returns its filtered blocks too.
func appendBlocks(window []byte, f *fields, size uint64, in place) (_ []byte, filtered []block) {
	for rest := size; rest > 0; {
		b := takeBlockHeader(f, rest, in)
		b.start = len(window)
		switch {
		case b.numbers:
			window = append(window, decodeNumbers(f, b.size)...)
		case b.matches:
			window = appendMatches(window, f, b.size)
		default:
			window = append(window, decodeStream(f, b.size)...)
		}
		if b.filter != 0 {
			filtered = append(filtered, b)
		}
		rest -= uint64(b.size)
	}
	return window, filtered
}

func takeBlockHeader(f *fields, restOfPiece uint64, in place) block {
	flags := f.u8()
	b := block{matches: bit(flags, 0), filter: flags >> 2 & 3, numbers: bit(flags, 4)}
	require(flags>>5 == 0 && b.filter <= 2, "B1", "a block has a reserved bit or an unknown filter")
	require(!b.numbers || in != withoutNumbers, "B1", "a block holds numbers where none may")
	require(in != inPlane || !b.numbers && b.filter == 0, "N6", "a block of a plane has a filter or holds numbers")
	require(!b.numbers || !b.matches && b.filter == 0, "N1", "a block of numbers has matches or a filter")
	size := restOfPiece
	if last := bit(flags, 1); !last {
		size = f.varint()
		require(size < restOfPiece, "B2", "a block that is not the last leaves nothing of its piece")
	}
	require(size >= 1 && size <= 256*kiB, "B2", "a block is empty or too large")
	b.size = int(size)
	if b.filter != 0 {
		base := f.varint()
		require(base < 1<<28, "B3", "a filter base is too large")
		b.base = uint32(base)
	}
	return b
}

// appendMatches follows section 8.1.
func appendMatches(window []byte, f *fields, size int) []byte {
	sequenceCount, literalCount, lengthCount := f.varint(), f.varint(), f.varint()
	require(sequenceCount >= 1 && sequenceCount <= uint64(size/3), "B5", "a block has no sequences or too many")
	require(literalCount <= uint64(size) && lengthCount <= uint64(size), "B5", "a block has too many literals or length bytes")
	literals := decodeStream(f, int(literalCount))
	tokens := decodeStream(f, int(sequenceCount))
	codes := decodeStream(f, int(sequenceCount))
	lengths := fields(decodeStream(f, int(lengthCount)))
	distances := takeDistances(f, codes)

	end := len(window) + size
	for i, token := range tokens {
		run := extend(int(token>>5), 7, &lengths)
		match := extend(int(token&31), 31, &lengths) + 3
		require(run <= len(literals), "B8", "the sequences ask for more literals than there are")
		require(len(window)+run+match <= end, "B10", "a sequence runs past the end of its block")
		window, literals = append(window, literals[:run]...), literals[run:]
		require(distances[i] <= len(window), "B7", "a match starts before the window")
		for range match {
			window = append(window, window[len(window)-distances[i]])
		}
	}
	require(len(lengths) == 0, "B9", "length bytes are left over")
	require(len(window)+len(literals) == end, "B10", "the literals and matches do not add up to the block")
	return append(window, literals...)
}

// extend adds an extra length to a token's field if that has its top value.
func extend(value, top int, lengths *fields) int {
	if value < top {
		return value
	}
	require(len(*lengths) >= 1, "B9", "the length bytes run out")
	extra := int(lengths.u8())
	if extra == 255 {
		require(len(*lengths) >= 3, "B9", "the length bytes run out")
		extra += int(lengths.uint(3))
	}
	return value + extra
}

func takeDistances(f *fields, codes []byte) (distances []int) {
	extra := packedBits{from: f}
	first, second := 1, 4
	for _, c := range codes {
		require(c <= 90, "B6", "an offset code is too large")
		if c == 1 {
			first, second = second, first
		} else if c >= 2 {
			n := int(c-2) / 4
			first, second = (4+int(c-2)%4)<<n+extra.take(n)-3, first
		}
		distances = append(distances, first)
	}
	extra.end()
	return distances
}

// undoX86 and undoARM64 follow section 8.2.
func undoX86(b []byte, base uint32) {
	for i := 0; i+5 <= len(b); {
		if b[i] != 0xE8 {
			i++
			continue
		}
		if b[i+4] == 0x00 || b[i+4] == 0xFF {
			v := (binary.LittleEndian.Uint32(b[i+1:]) - base - uint32(i)) % (1 << 25)
			if v>>24 == 1 {
				v |= 0xFE000000
			}
			binary.LittleEndian.PutUint32(b[i+1:], v)
		}
		i += 5
	}
}

func undoARM64(b []byte, base uint32) {
	for i := 0; i+4 <= len(b); i += 4 {
		if v := binary.LittleEndian.Uint32(b[i:]); v>>26 == 0x25 {
			binary.LittleEndian.PutUint32(b[i:], 0x25<<26|(v-(base+uint32(i))/4)%(1<<26))
		}
	}
}
