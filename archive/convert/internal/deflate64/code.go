package deflate64

import "math/bits"

const (
	maxCodeLength = 15
	// quickBits is the length of the longest code that one table lookup decodes.
	quickBits = 10
)

// code is a canonical Huffman code (RFC 1951, 3.2.2).
type code struct {
	// quick maps the next bits of input to symbol<<4 | length, or to 0 if no short code starts them.
	quick [1 << quickBits]uint16
	// limit[n] is the first value of n bits that is past all codes of at most n bits, and
	// end[n] is the number of those codes.
	limit, end [maxCodeLength + 1]int
	symbols    [literalSymbols]uint16 // in the order of their codes
}

// build makes the code with these lengths, and reports whether there is one. The code may
// be incomplete, in which case lookup refuses the unused bit patterns.
func (c *code) build(lengths []uint8) bool {
	var counts, slot [maxCodeLength + 1]int
	for _, n := range lengths {
		counts[n]++
	}
	for n := 1; n <= maxCodeLength; n++ {
		slot[n] = c.end[n-1]
		c.limit[n], c.end[n] = 2*c.limit[n-1]+counts[n], c.end[n-1]+counts[n]
		if c.limit[n] > 1<<n {
			return false
		}
	}
	clear(c.quick[:])
	for symbol, n := range lengths {
		if n == 0 {
			continue
		}
		c.symbols[slot[n]] = uint16(symbol)
		value := c.limit[n] - (c.end[n] - slot[n])
		slot[n]++
		if n <= quickBits {
			for i := int(bits.Reverse16(uint16(value)) >> (16 - n)); i < len(c.quick); i += 1 << n {
				c.quick[i] = uint16(symbol)<<4 | uint16(n)
			}
		}
	}
	return true
}

// lookup returns the symbol whose code starts the input, lowest bit first, and the length
// of that code. The length is 0 if there is none.
func (c *code) lookup(input uint64) (symbol, length int) {
	if entry := c.quick[input%(1<<quickBits)]; entry != 0 {
		return int(entry >> 4), int(entry & 15)
	}
	reversed := int(bits.Reverse16(uint16(input)))
	for n := quickBits + 1; n <= maxCodeLength; n++ {
		if value := reversed >> (16 - n); value < c.limit[n] {
			return int(c.symbols[c.end[n]-(c.limit[n]-value)]), n
		}
	}
	return 0, 0
}
