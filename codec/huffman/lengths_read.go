package huffman

import "math/bits"

// maxLengthsSize bounds valid code lengths: the first byte, the bitmaps, and a Rice code for every symbol.
const maxLengthsSize = 1 + 4 + alphabetSize/8 + alphabetSize*MaxCodeLength/8

// readPortable parses the code lengths at the start of src (FORMAT.md section 9.1) and returns their size.
func (c *sortedCode) readPortable(src []byte) (int, error) {
	if len(src) == 0 {
		return 0, errTruncated
	}
	c.top = int(src[0] & 15)
	if c.top < 1 || c.top > MaxCodeLength {
		return 0, errCodeLength
	}
	var symbols, lengths [alphabetSize]uint8
	n, at, err := readSymbols(&symbols, src)
	if err != nil {
		return 0, err
	}
	size, err := readRiceCodes(lengths[:n], src[at:], c.top, uint(src[0]>>4&3))
	if err != nil {
		return 0, err
	}
	return at + size, c.sort(symbols[:n], lengths[:n])
}

// readSymbols lists the n symbols that have a code, and returns the offset at which their bitmaps end.
func readSymbols(symbols *[alphabetSize]uint8, src []byte) (n, at int, err error) {
	at = 2 + int(src[0]>>6)
	if at > len(src) {
		return 0, 0, errTruncated
	}
	var present [alphabetSize / 64]uint64
	for groups := uint32(load64(src[:at], 1)); groups != 0; groups &= groups - 1 {
		switch {
		case at == len(src):
			return 0, 0, errTruncated
		case src[at] == 0:
			return 0, 0, errEmptyGroup
		}
		group := bits.TrailingZeros32(groups)
		present[group/8] |= uint64(src[at]) << (group % 8 * 8)
		at++
	}
	for i, word := range present {
		for ; word != 0; word &= word - 1 {
			symbols[uint8(n)] = uint8(64*i + bits.TrailingZeros64(word))
			n++
		}
	}
	return n, at, nil
}

// readRiceCodes fills lengths from the remainders of k bits at the start of src and the unary quotients after them.
// It returns the size of both.
func readRiceCodes(lengths []uint8, src []byte, top int, k uint) (int, error) {
	// Of the 57 bits in a peek, a valid quotient takes at most MaxCodeLength.
	const perPeek = 57 / MaxCodeLength
	var remainders, quotients uint64
	bit, end := uint(len(lengths))*k, uint(min(len(src), maxLengthsSize))*8
	for i, unread := 0, 0; i < len(lengths); i, unread = i+1, unread-1 {
		if unread == 0 {
			remainders, quotients, unread = peekPacked(src, uint(i)*k), peekPacked(src, bit), perPeek
		}
		q := uint(bits.TrailingZeros64(quotients | 1<<MaxCodeLength))
		length := top - int(q<<(k&3)) - int(remainders&(1<<(k&3)-1))
		if bit += q + 1; bit > end {
			return 0, errTruncated
		}
		if length < 1 {
			return 0, errCodeLength
		}
		lengths[i] = uint8(length)
		remainders >>= k & 3
		quotients >>= (q + 1) & 63
	}
	if !zeroPadded(src, bit) {
		return 0, errPadding
	}
	return int(bit+7) / 8, nil
}
