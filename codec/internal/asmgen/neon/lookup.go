package main

// The kernel that looks up a chunk hashes all positions in one loop, swaps their entries in a second, and sifts the old entries
// in a third. Between the loops, a group of positions is kept on the stack: a word for the index of each slot or for its old
// entry, and then one for each new entry.
const (
	lookUpGroup   = 16
	lookUpQuads   = lookUpGroup / 4
	groupSize     = 2 * 4 * lookUpGroup
	entriesOffset = groupSize / 2
	// These two are as in package lz.
	chunkSize = 512
	swapGroup = 8
)

// The vectors in the table of lookUpConstants.
const (
	wordsAt    = 0             // one for each offset: the four bytes from there on, and from each of the next three offsets
	countUpAt  = wordsAt + 8   // the numbers of four positions
	positionAt = countUpAt + 1 // the bit that each of eight positions gets in a byte
)

func lookUpConstants() text {
	return byteTable("lookUp", 16*(positionAt+1), func(i int) int {
		switch row, column := i/16, i%16; row {
		case countUpAt:
			return column / 4 >> (column % 4 * 8)
		case positionAt:
			return 1 << (column % 8)
		default:
			return row + column/4 + column%4
		}
	})
}

// chunkFiller holds the state of that kernel.
type chunkFiller struct {
	chunk, table      record
	constants, window register
	tagBits           vector
}

func lookUpKernel(constants text) {
	kernel("lookUpNEON", chunkSize/lookUpGroup*groupSize, 16)
	l := chunkFiller{
		chunk: record{result("MOVD", argument("c", 0)), "chunk"}, table: record{result("MOVD", argument("t", 8)), "denseTable"},
		constants: result("MOVD", constants), tagBits: splatWords(noCandidate),
	}
	l.window = l.table.load("window")
	l.hash()
	l.swap()
	l.sift()
	op("RET")
}

// splatWords returns a vector that has a value in each of its four words.
func splatWords(value operand) vector {
	r, v := result("MOVD", value), newVector()
	op("VDUP", r, v.as("S4"))
	free(r)
	return v
}

func (l chunkFiller) constant(row int) vector {
	v := newVector()
	op("FMOVQ", at(l.constants, 16*row), v)
	return v
}

// eachGroup emits a loop over the chunk, given a pointer to the group on the stack.
func (l chunkFiller) eachGroup(name string, body func(group register)) {
	group, left := result("MOVD", textf("$groups-%d(SP)", chunkSize/lookUpGroup*groupSize)), l.chunk.load("size")
	loopLabel(name)
	body(group)
	op("ADD", imm(groupSize), group)
	op("SUBS", imm(lookUpGroup), left)
	branch("BGT", name)
	free(group, left)
}

// hash writes the index of each position's slot, and its new entry.
func (l chunkFiller) hash() {
	bytes, shift := l.chunk.load("start"), l.table.load("shift")
	op("NEG", shift, shift)
	positions, down, four := splatWords(bytes), splatWords(shift), splatWords(imm(4))
	vectorOp("VADD", "S4", l.constant(countUpAt), positions, positions)
	op("ADD", l.window, bytes)
	least, sixteen := splatWords(l.table.field("least")), splatWords(imm(16))
	lowFactor, highFactor := splatWords(constant("denseLowFactor")), splatWords(constant("denseHighFactor"))
	words := [2][2]vector{{l.constant(wordsAt), l.constant(wordsAt + 3)}, {l.constant(wordsAt + 4), l.constant(wordsAt + 7)}}
	source, h, high, other := newVector(), newVector(), newVector(), newVector()
	l.eachGroup("hash", func(group register) {
		op("PRFM", at(bytes, 2*chunkSize), text("PLDL1KEEP"))
		for quad := range lookUpQuads {
			if quad%2 == 0 {
				op("FMOVQ.P", at(bytes, 8), source)
			}
			lookUp(h, words[quad%2][0], source)
			lookUp(high, words[quad%2][1], source)
			vectorOp("VCMGT", "B16", h, least, other)
			vectorOp("VUMIN", "S4", sixteen, other, other)
			vectorOp("VUSHL", "S4", other, high, high)
			vectorOp("VMUL", "S4", lowFactor, h, h)
			vectorOp("VMLA", "S4", highFactor, high, h)
			vectorOp("VUSHL", "S4", down, h, other)
			op("FMOVQ", other, at(group, 16*quad))
			op("VSHL", constant("denseTagShift"), h.as("S4"), h.as("S4"))
			vectorOp("VBIF", "B16", l.tagBits, positions, h)
			op("FMOVQ", h, at(group, entriesOffset+16*quad))
			vectorOp("VADD", "S4", four, positions, positions)
		}
	})
	free(bytes, shift)
}

// swap stores each new entry, and replaces its index by the old one.
func (l chunkFiller) swap() {
	table, indexes, two := l.table.load("entries"), newRegisters(swapGroup), newRegisters(2)
	l.eachGroup("swap", func(group register) {
		for first := 0; first < lookUpGroup; first += swapGroup {
			for i := 0; i < swapGroup; i += 2 {
				op("LDPW", at(group, 4*(first+i)), pair(indexes[i], indexes[i+1]))
				op("MOVWU", indexed(table, indexes[i].left(2)), two[0])
				op("MOVWU", indexed(table, indexes[i+1].left(2)), two[1])
				op("STPW", pair(two[0], two[1]), at(group, 4*(first+i)))
			}
			for i := 0; i < swapGroup; i += 2 {
				op("LDPW", at(group, entriesOffset+4*(first+i)), pair(two[0], two[1]))
				op("MOVW", two[0], indexed(table, indexes[i].left(2)))
				op("MOVW", two[1], indexed(table, indexes[i+1].left(2)))
			}
		}
	})
}

// sift fills the chunk, and prefetches one candidate in four, since neighbours mostly have theirs in the same cache line.
func (l chunkFiller) sift() {
	distances, found, r := l.chunk.address("distances"), l.chunk.address("found"), newRegister()
	bits, distance, source := l.constant(positionAt), newVector(), newVector()
	none := [lookUpQuads]vector{newVector(), newVector(), newVector(), newVector()}
	l.eachGroup("sift", func(group register) {
		for quad, position := range none {
			op("FMOVQ", at(group, 16*quad), distance)
			op("FMOVQ", at(group, entriesOffset+16*quad), position)
			vectorOp("VSUB", "S4", distance, position, distance)
			vectorOp("VBIC", "B16", l.tagBits, position, position)
			vectorOp("VUMIN", "S4", position, distance, distance)
			op("FMOVQ.P", distance, at(distances, 16))
			vectorOp("VSUB", "S4", distance, position, source)
			op("FMOVS", source, r)
			op("ADD", l.window, r)
			op("PRFM", at(r, 0), text("PLDL1KEEP"))
			vectorOp("VCMEQ", "S4", distance, position, position)
		}
		vectorOp("VUZP1", "H8", none[1], none[0], none[0])
		vectorOp("VUZP1", "H8", none[3], none[2], none[2])
		mask := none[0]
		vectorOp("VUZP1", "B16", none[2], none[0], mask)
		vectorOp("VBIC", "B16", mask, bits, mask)
		for range 3 {
			vectorOp("VADDP", "B16", mask, mask, mask)
		}
		op("FMOVS", mask, r)
		op("MOVH.P", r, at(found, lookUpGroup/8))
	})
}
