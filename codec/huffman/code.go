package huffman

// vectorSize is the number of bytes in the widest register. Arrays that kernels fill have this much to spare.
const vectorSize = 64

// sortedCode is a complete canonical code as decoders need it. A symbol's rank is its place in the order of the codes.
type sortedCode struct {
	symbols [alphabetSize + vectorSize]uint8 // by rank
	limits  [16]uint16                       // by length: the share of codeSpace that codes up to that length take
	offsets [16]uint8                        // by length: rank minus code, modulo 256
	count   int                              // of symbols
	top     int                              // no code is longer
}

// sort sets all but c.top, given symbols in rising order and their code lengths.
func (c *sortedCode) sort(symbols, lengths []uint8) error {
	var counts, nextRank [16]int
	for _, length := range lengths {
		counts[length&15]++
	}
	rank, code := 0, 0
	for length := 1; length <= MaxCodeLength; length++ {
		code *= 2
		nextRank[length] = rank
		c.offsets[length] = uint8(rank - code)
		rank += counts[length]
		code += counts[length]
		c.limits[length] = uint16(code << (MaxCodeLength - length))
	}
	switch {
	case code > codeSpace:
		return errOversubscribed
	case code < codeSpace:
		return errIncomplete
	}
	for i, length := range lengths {
		c.symbols[uint8(nextRank[length&15])] = symbols[i]
		nextRank[length&15]++
	}
	c.count = rank
	return nil
}

// countOfLength returns the number of codes that have the given length.
func (c *sortedCode) countOfLength(length int) int {
	return int(c.limits[length]-c.limits[length-1]) >> (MaxCodeLength - length)
}

// lengths returns the code length of each symbol.
func (c *sortedCode) lengths() (lengths [alphabetSize]uint8) {
	symbols := c.symbols[:]
	for length := 1; length <= c.top; length++ {
		n := c.countOfLength(length)
		for _, symbol := range symbols[:n] {
			lengths[symbol] = uint8(length)
		}
		symbols = symbols[n:]
	}
	return lengths
}

// decodeTable maps the next bits of a lane to the code that they start with.
type decodeTable struct {
	entries [codeSpace + spareEntries]uint16 // symbol<<8 | length
	bits    int                              // that index the entries
}

const (
	entriesPerStore = 8
	// spareEntries is how far a table may be filled past its end.
	spareEntries = 128
)

// fill builds the table of a code for an index of the given number of bits, which is at least c.top.
func (t *decodeTable) fill(c *sortedCode, bits int) {
	t.bits = bits
	symbols, at := c.symbols[:], 0
	for length := 1; length <= c.top; length++ {
		n, span := c.countOfLength(length), 1<<(bits-length)
		for _, symbol := range symbols[:n] {
			four := (uint64(symbol)<<8 | uint64(length)) * 0x0001_0001_0001_0001
			// What is stored past a short span belongs to later symbols, which overwrite it.
			for i := at; i < at+span; i += entriesPerStore {
				// In this form the compiler joins each line into one store.
				e := (*[entriesPerStore]uint16)(t.entries[i&(codeSpace-1):])
				e[0], e[1], e[2], e[3] = uint16(four), uint16(four>>16), uint16(four>>32), uint16(four>>48)
				e[4], e[5], e[6], e[7] = uint16(four), uint16(four>>16), uint16(four>>32), uint16(four>>48)
			}
			at += span
		}
		symbols = symbols[n:]
	}
}
