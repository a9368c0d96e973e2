package lz

// copyPortable executes sequences from c on, and stops before one that is invalid or ends past limit, or that has a length of
// four bytes. The window has copyMargin bytes past limit. It is the twin of the kernels behind copyBulk.
func (d *Decoder) copyPortable(c *cursor, window []byte, limit int) {
	tokens := d.streams[TokenStream]
	offsets := d.offsets[:len(tokens)]
	literals := d.streams[LiteralStream][:cap(d.streams[LiteralStream])]
	literal, out := c.literal, c.out
	i := c.sequence
	for ; uint(i) < uint(len(tokens)); i++ {
		run, length, next := int(tokens[i]>>runShift), int(tokens[i]&lengthEscape), c.length
		if run == runEscape {
			if run, next = extraLength(d.streams[LengthStream], run, next); next < 0 {
				break
			}
		}
		if length == lengthEscape {
			if length, next = extraLength(d.streams[LengthStream], length, next); next < 0 {
				break
			}
		}
		length += MinMatch
		first, second := resolve(offsets[i], c.first, c.second)
		to := out + run
		from := to - first
		if from < 0 || to+length > limit {
			break
		}
		c.length, c.first, c.second = next, first, second

		if run <= 16 {
			*(*[16]byte)(window[out : out+16]) = *(*[16]byte)(literals[literal : literal+16])
		} else {
			copy(window[out:to], literals[literal:])
		}
		literal += run
		out = to + length
		if length <= 32 && first >= length {
			*(*[16]byte)(window[to : to+16]) = *(*[16]byte)(window[from : from+16])
			*(*[16]byte)(window[to+16 : to+32]) = *(*[16]byte)(window[from+16 : from+32])
		} else {
			copyMatch(window[from:out], first)
		}
	}
	c.sequence, c.literal, c.out = i, literal, out
}

// copyCarefully executes the rest of a block that ends where window does, with every check and without margins.
func (d *Decoder) copyCarefully(c *cursor, window []byte) error {
	tokens, literals, lengths := d.streams[TokenStream], d.streams[LiteralStream], d.streams[LengthStream]
	for ; c.sequence < len(tokens); c.sequence++ {
		run, length := int(tokens[c.sequence]>>runShift), int(tokens[c.sequence]&lengthEscape)
		if run == runEscape {
			run, c.length = extraLength(lengths, run, c.length)
		}
		if length == lengthEscape && c.length >= 0 {
			length, c.length = extraLength(lengths, length, c.length)
		}
		length += MinMatch
		c.first, c.second = resolve(d.offsets[c.sequence], c.first, c.second)
		switch {
		case c.length < 0:
			return errLengths
		case run > len(literals)-c.literal:
			return errLiterals
		case run+length > len(window)-c.out:
			return errBlockEnd
		case c.first > c.out+run:
			return errDistance
		}
		c.out += copy(window[c.out:], literals[c.literal:c.literal+run])
		c.literal += run
		copyMatch(window[c.out-c.first:c.out+length], c.first)
		c.out += length
	}
	switch {
	case c.length != len(lengths):
		return errLengths
	case len(literals)-c.literal != len(window)-c.out:
		return errBlockEnd
	}
	copy(window[c.out:], literals[c.literal:])
	return nil
}

// extraLength adds the extra length at lengths[at] to n. It also returns the index after it, or -1 if it is not all there.
func extraLength(lengths []byte, n, at int) (sum, next int) {
	if at < len(lengths) && lengths[at] != longEscape {
		return n + int(lengths[at]), at + 1
	}
	if at+4 > len(lengths) {
		return 0, -1
	}
	return n + longEscape + int(lengths[at+1]) + int(lengths[at+2])<<8 + int(lengths[at+3])<<16, at + 4
}

// resolve returns the recent distances after an expanded offset. The first is the distance that it stands for.
func resolve(offset uint32, first, second int) (int, int) {
	distance := int(offset) - 1
	if offset == 1 {
		distance = second
	}
	if offset != 0 {
		second = first
	}
	if offset != 0 {
		first = distance
	}
	return first, second
}

// copyMatch fills span with repeats of its first distance bytes, doubling them each round.
func copyMatch(span []byte, distance int) {
	for done := distance; done < len(span); done *= 2 {
		copy(span[done:], span[:done])
	}
}
