package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// rankTables turn a code whose length is known into its rank, and that into its symbol.
type rankTables struct {
	offsets VecVirtual
	symbols byteTable
	count   Op // of symbols
}

func loadRankTables(code Register) rankTables {
	return rankTables{
		offsets: zmm.op(VBROADCASTI32X4, field(code, "sortedCode_offsets")),
		symbols: loadByteTable(field(code, "sortedCode_symbols")),
		count:   CopyOf(field(code, "sortedCode_count")),
	}
}

// ranks returns the ranks of codes, given their last 8 bits and their lengths.
func (t rankTables) ranks(codes, lengths Register) VecVirtual {
	return zmm.op(VPADDB, zmm.op(VPSHUFB, lengths, t.offsets), codes)
}

// symbolsOf may overwrite ranks.
func (t rankTables) symbolsOf(ranks Register) VecVirtual {
	symbols := zmm.copy(ranks)
	VPERMI2B(t.symbols[1], t.symbols[0], symbols)
	CMPQ(t.count, U32(alphabetSize/2))
	unless("lookedUp", JBE, func() {
		upper := K()
		VPMOVB2M(ranks, upper)
		VPERMI2B(t.symbols[3], t.symbols[2], ranks)
		VMOVDQU8(ranks, upper, symbols)
	})
	return symbols
}

// lengthTables give the length of a canonical code from its first bits, for a byte of a register each.
//
// The first 6 bits of a code pick one of 64 cells of the code space. Lengths rise through that space, and a length of
// up to 6 ends between cells. So only four cells can be split: those in which the lengths 7 to 10 end. Each of those
// has 16 entries in a second table, for the next 4 bits. The eleventh bit never decides a length.
//
// An entry of coarse is a length, or splitFlag and the place of the 16 entries. An entry of fine is fineFlag and a
// length. The smaller of the two is right in both cases, and no user of a length looks at the bit of fineFlag.
type lengthTables struct {
	coarse, fine VecVirtual
	lowNibbles   VecVirtual
}

const (
	coarseBits = 6
	fineBits   = 4
	cellShift  = maxCodeLength - coarseBits // from a place in the code space to its cell
	fineFlag   = 0x40
	splitFlag  = 0x80
)

func loadCodeTables() (lengthTables, rankTables) {
	Comment("Build the tables.")
	code := loadParam("c")
	limits := field(code, "sortedCode_limits")
	coarse, fine, ranks := buildCoarse(limits), buildFine(limits), loadRankTables(code)
	return lengthTables{coarse, fine, splat(byteWide, 0x0f)}, ranks
}

func buildCoarse(limits Mem) VecVirtual {
	// A length that ends inside a cell counts as ending before it: that cell is split anyway.
	endCells := zmm.op(VPSRLW, U8(cellShift), zmm.op(VBROADCASTI64X4, limits))
	cells, one := zmm.copy(zmm.table("iota", byteWide, identity)), splat(byteWide, 1)
	endCell := func(length int) VecVirtual {
		return zmm.op(VPERMB, endCells, splat(byteWide, wordWide*length))
	}
	coarse, k := zmm.copy(one), K()
	var splitCells []VecVirtual
	for length := 1; length < maxCodeLength; length++ {
		cell := endCell(length)
		VPCMPUB(U8(notLess), cell, cells, k)
		VPADDB(one, coarse, k, coarse)
		if length > coarseBits {
			splitCells = append(splitCells, cell)
		}
	}
	for i, cell := range splitCells {
		VPCMPEQB(cell, cells, k)
		VMOVDQU8(splat(byteWide, splitFlag|i<<fineBits), k, coarse)
	}
	return coarse
}

func buildFine(limits Mem) VecVirtual {
	// Words hold places in the code space, so even and odd entries are worked out apart.
	const entriesPerCell = 1 << fineBits
	ownLimit := zmm.table("ownLimit", wordWide, func(i int) int { return coarseBits + 1 + 2*i/entriesPerCell })
	cellStart := zmm.op(VPERMW, zmm.op(VBROADCASTI64X4, limits), zmm.copy(ownLimit))
	VPANDQ(splat(wordWide, -1<<cellShift), cellStart, cellStart)
	var halves [2]VecVirtual
	for odd := range halves {
		inCell := zmm.table("inCell", wordWide, func(i int) int { return (2*i + odd) % entriesPerCell * 2 })
		place := zmm.op(VPADDW, inCell, cellStart)
		halves[odd] = splat(wordWide, (fineFlag|(coarseBits+1))<<(8*odd))
		for length := coarseBits + 1; length < maxCodeLength; length++ {
			k := K()
			VPCMPUW(U8(notLess), zmm.op(VPBROADCASTW, limits.Offset(wordWide*length)), place, k)
			VPADDW(splat(wordWide, 1<<(8*odd)), halves[odd], k, halves[odd])
		}
	}
	return zmm.op(VPORQ, halves[0], halves[1])
}

// firstIfMaskElseSecond makes VPTERNLOGD keep the bits of its destination that a mask selects, and replace the others.
const firstIfMaskElseSecond = 0xe4

// Predicates of VPCMP.
const (
	less    = 1
	notLess = 5
)

// lengths returns code lengths, perhaps with fineFlag. The low bits of cell hold the first 6 bits of each code, and
// those of next the 4 after them. It overwrites next.
func (t lengthTables) lengths(cell, next VecVirtual) VecVirtual {
	coarse := zmm.op(VPERMB, t.coarse, cell)
	VPTERNLOGD(U8(firstIfMaskElseSecond), t.lowNibbles, coarse, next)
	return zmm.op(VPMINUB, zmm.op(VPERMB, t.fine, next), coarse)
}

// withoutFlags strips the fineFlags from the sum of a round's lengths, which is below fineFlag.
func withoutFlags(sum Register) VecVirtual {
	return masked(sum, byteWide, fineFlag-1)
}
