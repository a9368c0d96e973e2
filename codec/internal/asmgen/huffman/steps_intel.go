package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// intelSteps suit Intel's CPUs. They run only two vector instructions at once, so both groups share one look-up.
type intelSteps struct{ gatherDecoder }

func (s intelSteps) measure(groups []planes, _ OpmaskVirtual) (lengths VecVirtual, shifts []VecVirtual) {
	first := groups[0][0]
	cell, next := zmm.op(VPSRLW, U8(16-coarseBits), first), zmm.op(VPSRLW, U8(16-coarseBits-fineBits), first)
	if len(groups) > 1 {
		// The like bits of the second group go to the high bytes.
		second, lowBytes := groups[1][0], splat(wordWide, 0x00ff)
		VPTERNLOGD(U8(firstIfMaskElseSecond), lowBytes, zmm.op(VPSRLW, U8(8-coarseBits), second), cell)
		VPTERNLOGD(U8(firstIfMaskElseSecond), lowBytes, zmm.op(VPSLLW, U8(coarseBits+fineBits-8), second), next)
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
