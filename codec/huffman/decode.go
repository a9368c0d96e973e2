package huffman

import "math/bits"

// Decoder decodes streams. The zero value is ready for use. It holds only scratch space, so one Decoder serves any
// number of streams, one at a time.
type Decoder struct {
	head  head
	table [codeSpace]uint16
}

// Decode fills dst from the stream of len(dst) bytes at the start of src, and returns the size of that stream.
// An error wraps [ErrCorrupt], and leaves the content of dst undefined.
func (d *Decoder) Decode(dst, src []byte) (used int, err error) {
	h := &d.head
	if err := h.read(src, len(dst)); err != nil {
		return 0, err
	}
	switch h.form {
	case Raw:
		copy(dst, src[h.payload:h.end])
		return h.end, nil
	case Run:
		for i := range dst {
			dst[i] = src[h.payload]
		}
		return h.end, nil
	case English:
		h.code.set(&englishLengths)
	}
	at := 0
	for i, symbol := range h.code.symbols[:h.code.count] {
		length := h.code.sortedLengths[i]
		for range codeSpace >> length {
			d.table[at] = uint16(symbol)<<8 | uint16(length)
			at++
		}
	}
	for lane := range h.lanes {
		bit, end := uint(h.bounds[lane])*8, uint(h.bounds[lane+1])*8
		for i := lane; i < len(dst); i += h.lanes {
			entry := d.table[peekLane(src, bit)>>(64-MaxCodeLength)]
			dst[i] = byte(entry >> 8)
			bit += uint(entry & 15)
		}
		switch {
		case bit > end:
			return 0, errLaneShort
		case end-bit >= 8:
			return 0, errLaneLong
		case peekLane(src, bit)>>(64-(end-bit)) != 0:
			return 0, errPadding
		}
	}
	return h.end, nil
}

type sortedCode struct {
	symbols, sortedLengths [alphabetSize]uint8
	count                  int
}

func (c *sortedCode) lengths() (lengths [alphabetSize]uint8) {
	for i, symbol := range c.symbols[:c.count] {
		lengths[symbol] = c.sortedLengths[i]
	}
	return lengths
}

func (c *sortedCode) set(lengths *[alphabetSize]uint8) {
	c.count = 0
	for length := uint8(1); length <= MaxCodeLength; length++ {
		for symbol, l := range lengths {
			if l == length {
				c.symbols[c.count], c.sortedLengths[c.count] = uint8(symbol), l
				c.count++
			}
		}
	}
}

func (c *sortedCode) read(src []byte) (int, error) {
	if len(src) == 0 || len(src) < 2+int(src[0]>>6) {
		return 0, errTruncated
	}
	top, k, at := int(src[0]&15), uint(src[0]>>4&3), 2+int(src[0]>>6)
	if top < 1 || top > MaxCodeLength {
		return 0, errCodeLength
	}
	n := 0
	for groups := load64(src[:at], 1); groups != 0; groups &= groups - 1 {
		if at == len(src) {
			return 0, errTruncated
		}
		if src[at] == 0 {
			return 0, errEmptyGroup
		}
		for members := src[at]; members != 0; members &= members - 1 {
			c.symbols[n] = uint8(8*bits.TrailingZeros64(groups) + bits.TrailingZeros8(members))
			n++
		}
		at++
	}
	var lengths [alphabetSize]uint8
	bit, space := uint(at)*8+uint(n)*k, 0
	for i, symbol := range c.symbols[:n] {
		q := bits.TrailingZeros64(peekPacked(src, bit))
		length := top - q<<k - int(peekPacked(src, uint(at)*8+uint(i)*k)&(1<<k-1))
		if length < 1 {
			return 0, errCodeLength
		}
		bit += uint(q) + 1
		lengths[symbol] = uint8(length)
		space += codeSpace >> length
	}
	switch {
	case peekPacked(src, bit)&(1<<(-bit&7)-1) != 0:
		return 0, errPadding
	case space > codeSpace:
		return 0, errOversubscribed
	case space < codeSpace:
		return 0, errIncomplete
	}
	c.set(&lengths)
	return int(bit+7) / 8, nil
}
