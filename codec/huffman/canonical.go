package huffman

import "github.com/harc-format/harc/codec/internal/rule"

// Code is the bit string that stands for one symbol. The zero Code means that the symbol has none.
type Code struct {
	// Bits holds the code in its low Length bits, the first bit highest.
	// Of a code longer than 64 bits it holds the last 64; the bits before those are all ones.
	Bits   uint64
	Length uint8
}

// String returns the code as a string of the digits 0 and 1.
func (c Code) String() string {
	digits := make([]byte, c.Length)
	for i := range digits {
		digits[i] = '1' - byte(^c.Bits>>(len(digits)-1-i)&1)
	}
	return string(digits)
}

// CanonicalCodes returns the code of each symbol, given its length. Codes are handed out in rising order, to shorter
// lengths first and then to lower symbols (FORMAT.md section 9.2). A length of 0 means no code.
//
// The lengths must form a complete prefix code, as those from [Lengths] do, or have at most one symbol, of length 1.
func CanonicalCodes(lengths []uint8) ([]Code, error) {
	var counts [256]int
	for _, length := range lengths {
		counts[length]++
	}
	var next [256]uint64
	symbols := len(lengths) - counts[0]
	alone := symbols == 1 && counts[1] == 1
	free := 1 // bit strings of the current length that no code so far starts
	for length := 1; symbols > 0 && !alone; length++ {
		free *= 2
		next[length] = uint64(1)<<length - uint64(free)
		free -= counts[length]
		symbols -= counts[length]
		switch {
		case free < 0:
			return nil, rule.Broken("H5", "the code lengths are oversubscribed")
		case free > symbols:
			return nil, rule.Broken("H6", "the code lengths are incomplete")
		}
	}
	codes := make([]Code, len(lengths))
	for symbol, length := range lengths {
		if length > 0 {
			codes[symbol] = Code{Bits: next[length], Length: length}
			next[length]++
		}
	}
	return codes, nil
}
