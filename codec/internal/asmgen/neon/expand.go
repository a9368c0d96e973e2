package main

const (
	// halfReach is how many bytes are loaded for eight offsets, and halfAdvance how many they can use up.
	halfReach   = 32
	halfAdvance = 22

	// An offset is 2 less than the number that has three leading bits, which follow from the code, and then the extra
	// bits. The kernel puts those together at the top of a 32-bit word, and shifts them down.
	leadingBits = 3
	everyByte   = 0x0101010101010101
)

// expander expands 16 offsets at a time. What each needs is worked out in a vector of bytes, and then spread over four
// vectors of words, the quarters. Bit positions are summed in general registers, for each half apart so that they fit
// in a byte.
type expander struct {
	offsets, codes, src  register
	done, bit, everyByte register

	bytes                map[int]vector // each filled with its key
	spread, spreadPair   [4]vector      // for each quarter; see expandTables
	ascending, top, twos vector         // in each word: the bytes 0 to 3, the leading bits, and 2
}

// expandTables emits the indexes of look-ups. For each quarter, the first vector fills a word with the byte of its
// offset. The second takes the low byte of the word from one vector and the high byte from the next.
func expandTables() text {
	return byteTable("spread", 4*32, func(i int) int {
		offset := i/32*4 + i%16/4
		if i%32 >= 16 && i%4 == 3 {
			return 16 + offset
		}
		return offset
	})
}

func expandKernel() {
	tables := expandTables()
	kernel("expandNEON", 0, 88)
	e := newExpander(tables)
	count, lastStart := result("MOVD", argument("codes_len", 32)), result("MOVD", argument("src_len", 56))
	op("SUB", imm(halfAdvance+halfReach), lastStart)
	op("LSL", imm(3), lastStart)
	toTop := result("MOVD", textf("$((0x7f-const_maxOffsetCode)*%#x)", everyByte))
	branch("CBZ", "done", count)

	loopLabel("group")
	op("CMP", lastStart, e.bit)
	branch("BGT", "done")
	e.stopAtInvalidCode(toTop)
	e.group()
	op("ADD", imm(16), e.done)
	op("CMP", count, e.done)
	branch("BLO", "group")

	label("done")
	op("MOVD", e.done, argument("done", 72))
	op("MOVD", e.bit, argument("bit", 80))
	op("RET")
}

func newExpander(tables text) *expander {
	e := &expander{
		offsets: result("MOVD", argument("offsets_base", 0)), codes: result("MOVD", argument("codes_base", 24)),
		src: result("MOVD", argument("src_base", 48)), done: result("MOVD", zero), bit: result("MOVD", zero),
		everyByte: result("MOVD", textf("$%#x", everyByte)), bytes: map[int]vector{},
	}
	r := result("MOVD", tables)
	for q := range e.spread {
		e.spread[q], e.spreadPair[q] = newVector(), newVector()
		op("FLDPQ", at(r, 32*q), pair(e.spread[q], e.spreadPair[q]))
	}
	for _, n := range []int{2, 3, 4, 7, 32 - leadingBits} {
		e.bytes[n] = newVector()
		op("VMOVI", imm(n), e.bytes[n].as("B16"))
	}
	words := func(n int) vector {
		v := newVector()
		op("MOVD", textf("$%#x", n), r)
		op("VDUP", r, v.as("S4"))
		return v
	}
	e.ascending, e.top, e.twos = words(0x03020100), words((1<<leadingBits-1)<<(32-leadingBits)), words(2)
	free(r)
	return e
}

// stopAtInvalidCode adds to each code what takes an invalid one to 128 or more. A carry comes only from such a code.
func (e *expander) stopAtInvalidCode(toTop register) {
	low, high := newRegister(), newRegister()
	op("LDP", at(e.codes, 0), pair(low, high))
	all := result("ORR", low, high)
	for _, half := range []register{low, high} {
		op("ADD", toTop, half)
		op("ORR", half, all)
	}
	op("TST", textf("$%#x", uint64(0x80*everyByte)), all)
	branch("BNE", "done")
	free(low, high, all)
}

func (e *expander) group() {
	// The table of a look-up is two consecutive vectors.
	up, leading := newVector(), newVector()
	codes, width, down := newVector(), newVector(), newVector()
	op("FMOVQ.P", at(e.codes, 16), codes)
	vectorOp("VUQSUB", "B16", e.bytes[2], codes, width)
	op("VUSHR", imm(2), width.as("B16"), width.as("B16"))
	starts, data := e.locate(width)

	// The leading bits are 4 to 7, except that the codes of the recent distances have 2 and 3.
	vectorOp("VADD", "B16", e.bytes[2], codes, codes)
	vectorOp("VAND", "B16", e.bytes[3], codes, leading)
	vectorOp("VORR", "B16", e.bytes[4], leading, leading)
	vectorOp("VUMIN", "B16", codes, leading, leading)
	op("VSHL", imm(8-leadingBits), leading.as("B16"), leading.as("B16"))

	// A shift takes its count from the low byte of a word, and goes to the right if that is negative.
	vectorOp("VSUB", "B16", e.bytes[32-leadingBits], width, down)
	vectorOp("VAND", "B16", e.bytes[7], starts, up)
	vectorOp("VADD", "B16", width, up, up)
	vectorOp("VSUB", "B16", up, e.bytes[32-leadingBits], up)
	op("VUSHR", imm(3), starts.as("B16"), starts.as("B16"))

	words, control := [2]vector{codes, width}, newVector()
	for q := range e.spread {
		w := words[q%2]
		lookUp(w, e.spread[q], starts)
		vectorOp("VADD", "B16", e.ascending, w, w)
		lookUp(w, w, data[q/2][:]...)
		lookUp(control, e.spreadPair[q], up, leading)
		vectorOp("VUSHL", "S4", control, w, w)
		vectorOp("VBIT", "B16", e.top, control, w)
		lookUp(control, e.spread[q], down)
		vectorOp("VUSHL", "S4", control, w, w)
		vectorOp("VSUB", "S4", e.twos, w, w)
		if q%2 == 1 {
			op("FSTPQ.P", pair(words[0], words[1]), at(e.offsets, 32))
		}
	}
}

// locate loads the data of each half and moves e.bit past it. It also returns the bit of that data at which each
// offset starts.
func (e *expander) locate(width vector) (starts vector, data [2][2]vector) {
	starts = newVector()
	for half, element := range []string{"D[0]", "D[1]"} {
		data[half] = [2]vector{newVector(), newVector()}
		ends := result("VMOV", width.as(element))
		op("MUL", e.everyByte, ends) // each byte becomes the sum of those up to it
		r := result("ADD", e.bit.right(3), e.src)
		op("FLDPQ", at(r, 0), pair(data[half][0], data[half][1]))
		op("AND", imm(7), e.bit, r)
		op("MUL", e.everyByte, r)
		op("ADD", ends.right(56), e.bit)
		op("ADD", ends, r)
		if half == 0 {
			op("FMOVD", r, starts) // which, unlike VMOV, does not wait for the vector's old value
		} else {
			op("VMOV", r, starts.as(element))
		}
		free(ends, r)
	}
	vectorOp("VSUB", "B16", width, starts, starts)
	return starts, data
}
