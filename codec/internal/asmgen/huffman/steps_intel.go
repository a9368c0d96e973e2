package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// intelSteps suit Intel's CPUs. They run only two vector instructions at once, so both groups share one look-up.
type intelSteps struct {
	gatherDecoder
	lowBytes OpmaskVirtual // of each word
}

func newIntelSteps(d gatherDecoder) intelSteps {
	return intelSteps{d, maskFrom(Bits(0x5555555555555555))}
}

func (s intelSteps) measure(groups []planes, highBytes OpmaskVirtual) (lengths VecVirtual, shifts []VecVirtual) {
	const cellBit, nextBit = 16 - coarseBits, 16 - coarseBits - fineBits // of a word
	var cell, next VecVirtual
	if first := groups[0][0]; len(groups) == 1 {
		cell, next = zmm.op(VPSRLW, U8(cellBit), first), zmm.op(VPSRLW, U8(nextBit), first)
	} else {
		// Shuffles join the groups, because the one port that shifts is the busier one.
		second := groups[1][0]
		tops := zmm.copy(second)
		VPSHUFB(reversing(byteWide, wordWide), first, s.lowBytes, tops)
		cell = zmm.op(VPSRLW, U8(cellBit-8), tops)
		starts := zmm.op(VPBROADCASTQ, constant("nextBits", qwordWide, byteWide, func(i int) int { return i/2*16 + nextBit }))
		next = zmm.op(VPMULTISHIFTQB, first, starts)
		VPMULTISHIFTQB(second, starts, highBytes, next)
	}
	lengths = s.lengths(cell, next)
	for group := range groups {
		shifts = append(shifts, toLowBytes(lengths, group))
	}
	return lengths, shifts
}

func (intelSteps) exact(sum VecVirtual) VecVirtual { return withoutFlags(sum) }

func (intelSteps) moved(int, Register) {}

func (s intelSteps) fetchAhead(_ int, positions Register) VecVirtual {
	return s.fetch(positions, qwordWide, allLanes())
}
