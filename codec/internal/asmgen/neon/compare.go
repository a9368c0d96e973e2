package main

// compareWidth is how many bytes a comparer takes at once, as in package lz.
const compareWidth = 32

// comparer counts equal bytes without a branch.
type comparer struct {
	weights vector
	x, y    [2]vector
}

// compareWeights emits the bit that each of four neighbouring bytes gets in the byte that is their sum.
func compareWeights() text {
	return byteTable("weights", 16, func(i int) int { return 1 << (i % 4 * 2) })
}

func newComparer(weights text) comparer {
	c := comparer{newVector(), [2]vector{newVector(), newVector()}, [2]vector{newVector(), newVector()}}
	r := result("MOVD", weights)
	op("FMOVQ", at(r, 0), c.weights)
	free(r)
	return c
}

// differences compares the 32 bytes at an offset from two pointers. Bit 2i of the result is set if byte i differs.
func (c comparer) differences(x, y register, offset int) register {
	op("FLDPQ", at(x, offset), pair(c.x[0], c.x[1]))
	op("FLDPQ", at(y, offset), pair(c.y[0], c.y[1]))
	for i, v := range c.x {
		vectorOp("VCMEQ", "B16", c.y[i], v, v)
		vectorOp("VBIC", "B16", v, c.weights, v)
	}
	vectorOp("VADDP", "B16", c.x[1], c.x[0], c.x[0])
	vectorOp("VADDP", "B16", c.x[0], c.x[0], c.x[0])
	return result("FMOVD", c.x[0])
}

// equalBefore returns how many bytes, up to 32, are equal before two pointers.
func (c comparer) equalBefore(x, y register) register {
	n := c.differences(x, y, -compareWidth)
	op("CLZ", n, n)
	op("LSR", imm(1), n)
	return n
}

// equalFrom returns how many bytes, up to 32, are equal from two pointers on.
func (c comparer) equalFrom(x, y register) register {
	n := c.differences(x, y, 0)
	op("RBIT", n, n)
	op("CLZ", n, n)
	op("LSR", imm(1), n)
	return n
}

// equalFromSoon is like equalFrom, in general registers. It takes more instructions, but has the answer sooner,
// which makes the finder faster where its next step waits for the answer. It frees the pointers.
func equalFromSoon(x, y register) register {
	// Each half yields the XOR of its first words that differ, or 0, and the index of those words.
	var difference, index [2]register
	for half := range 2 {
		var w []register
		for _, pointer := range []register{x, y} {
			if half == 1 {
				free(pointer)
			}
			two := newRegisters(2)
			op("LDP", at(pointer, 16*half), pair(two[0], two[1]))
			w = append(w, two...)
		}
		op("CMP", w[2], w[0])
		op("EOR", w[2], w[0])
		op("EOR", w[3], w[1])
		op("CSEL", eq, w[1], w[0], w[0])
		if half == 0 {
			op("CSET", eq, w[1])
		} else {
			op("MOVD", imm(2), w[1])
			op("CINC", eq, w[1], w[1])
		}
		difference[half], index[half] = w[0], w[1]
		free(w[2], w[3])
	}
	n := difference[0]
	op("CMP", imm(0), n)
	op("CSEL", eq, difference[1], n, n)
	op("CSEL", eq, index[1], index[0], index[0])
	op("RBIT", n, n)
	op("CLZ", n, n)
	op("LSR", imm(3), n)
	op("ADD", index[0].left(3), n)
	free(difference[1], index[0], index[1])
	return n
}
