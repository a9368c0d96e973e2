package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

func decodeZenAVX512() {
	tables := loadZenTables()
	s := loadStream(tables.rankTables)
	forSizes(loadLen("positions"), []int{16, 32, 64}, func(lanes int) {
		l := newLayout(lanes)
		newPlaneDecoder(s, l, zenSteps{tables, s.src, newOctetArray(l.octets())}).decode()
		returnFromVectorCode()
	})
}

// zenTables give the length of a code with a shorter chain of instructions than lengthTables do, but for half as many lanes.
//
// Limit n is the place in the code space where the codes of length n end, so the length of a code is one more than the number
// of limits that it has reached. Its first 5 bits pick one of 32 cells of that space, and the next 5 a step within the cell.
// The eleventh bit never decides a length, and only the limits 6 to 10 can split a cell. Cell and step are looked up side by
// side, and the length is the number of bits that are set in both entries:
//
//	bit   byCell                                  byStep
//	0     set                                     set
//	n     the cell's start has reached limit n    set
//	n+5   limit n splits the cell                 in the cell of limit n, this step has reached it
type zenTables struct {
	rankTables
	byCell, byStep VecVirtual
}

const (
	cellBits = 5
	stepBits = 5
	cellSize = 1 << (maxCodeLength - cellBits) // in places of the code space
	stepSize = cellSize >> stepBits
)

func loadZenTables() zenTables {
	Comment("Build the tables.")
	code := loadParam("c")
	t := zenTables{loadRankTables(code), splat(wordWide, 1), splat(wordWide, 1<<maxCodeLength-1)}
	// With 64 lanes no registers are left for these two quarters, and VPERMI2B can take them from memory.
	for i, v := range newVariables(2, true) {
		v.store(t.symbols[2*i+1].(Register))
		t.symbols[2*i+1] = v.home
	}

	multiples := func(size int) VecVirtual {
		return zmm.copy(zmm.table("places", wordWide, func(i int) int { return i * size }))
	}
	cells, steps, inCell := multiples(cellSize), multiples(stepSize), splat(wordWide, cellSize-1)
	cellEnds := zmm.op(VPADDW, inCell, cells)
	for length := 1; length < maxCodeLength; length++ {
		limit := zmm.op(VPBROADCASTW, field(code, "sortedCode_limits").Offset(wordWide*length))
		VPADDW(splat(wordWide, 1<<length), t.byCell, compareWords(cells, notLess, limit), t.byCell)
		if length > cellBits {
			bit, splits := splat(wordWide, 1<<(length+stepBits)), compareWords(cells, less, limit)
			VPCMPUW(U8(notLess), limit, cellEnds, splits, splits)
			VPADDW(bit, t.byCell, splits, t.byCell)
			VPADDW(bit, t.byStep, compareWords(steps, notLess, zmm.op(VPANDQ, inCell, limit)), t.byStep)
		}
	}
	return t
}

func compareWords(a Register, predicate U8, b Register) OpmaskVirtual {
	k := K()
	VPCMPUW(predicate, b, a, k)
	return k
}

// zenSteps suit AMD's CPUs. They run four vector instructions at once but take two cycles for even the simplest, so each group
// has a chain of its own. Their gathers are slower than separate loads.
type zenSteps struct {
	zenTables
	src   GPVirtual
	bytes octetArray // the index in src of each lane's current byte
}

func (z zenSteps) measure(groups []planes, highBytes OpmaskVirtual) (lengths VecVirtual, shifts []VecVirtual) {
	for _, p := range groups {
		cell, step := zmm.op(VPSRLW, U8(16-cellBits), p[0]), zmm.op(VPSRLW, U8(16-cellBits-stepBits), p[0])
		shifts = append(shifts, zmm.op(VPOPCNTW, zmm.op(VPANDQ, zmm.op(VPERMW, z.byCell, cell), zmm.op(VPERMW, z.byStep, step))))
	}
	if len(groups) == 1 {
		return shifts[0], shifts
	}
	lengths = zmm.copy(shifts[0])
	VPSHUFB(reversing(byteWide, wordWide), shifts[1], highBytes, lengths)
	return lengths, shifts
}

func (zenSteps) exact(sum VecVirtual) VecVirtual { return sum }

func (z zenSteps) moved(octet int, positions Register) {
	VMOVDQU64(zmm.op(VPSRLQ, U8(3), positions), z.bytes.of(octet))
}

func (z zenSteps) fetchAhead(octet int, positions Register) VecVirtual {
	const firstQuarters, evenQuarters = 0, 0b10_00_10_00
	lane := func(i int) Mem {
		return at(z.src).Offset(qwordWide).Idx(CopyOf(z.bytes.of(octet).Offset(i*qwordWide)), 1)
	}
	var pairs [lanesPerOctet / 2]VecVirtual
	for i := range pairs {
		pairs[i] = zmm.op(VPBROADCASTQ, lane(2*i))
		VPUNPCKLQDQ_BCST(lane(2*i+1), pairs[i], pairs[i])
	}
	low, high := zmm.op(VSHUFI64X2, U8(firstQuarters), pairs[1], pairs[0]), zmm.op(VSHUFI64X2, U8(firstQuarters), pairs[3], pairs[2])
	return bitsAt(positions, zmm.op(VSHUFI64X2, U8(evenQuarters), high, low))
}
