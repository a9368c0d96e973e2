package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// prober holds the state of the probe kernel.
type prober struct {
	*greedy
	table      GPVirtual
	multiplier Mem
}

func probeKernel() {
	kernel("probeAVX2", "func(j *greedyJob, t *probeTable)", "is the twin of probePortable.")
	p := prober{loadGreedy(), Loaded(Param("t")), Spill(Number(constant("hashMultiplier")))}
	p.next()

	Label("skip")
	gap := CopyOf(p.at)
	SUBQ(p.anchor, gap)
	SHRQ(imm("probeSkipLog"), gap)
	LEAQ(indexed(p.at, gap, 2), p.at)
	CMPQ(p.at, p.limit)
	JGE(LabelRef("done"))

	Label("step")
	start, distance := p.choose()
	rarePaths := p.take(start, distance, p.measure(start, distance))
	CMPQ(p.at, p.limit)
	JGE(LabelRef("done"))
	slot, entry := p.slot(-2)
	MOVL(entry.As32(), slot)
	JMP(LabelRef("step"))

	rarePaths()
	p.finish()
}

// slot returns the place and the new entry for the position at+disp.
func (p prober) slot(disp int) (Mem, GPVirtual) {
	h, index, entry := CopyOf(indexed(p.window, p.at, disp)), GP64(), GP64()
	IMULQ(p.multiplier, h)
	RORXQ(imm("probeShift"), h, index)
	ANDL(at(p.table, fieldOffset("probeTable", "mask")), index.As32())
	RORXQ(Imm(uint64(constant("probeShift")-32)), h, entry)
	ANDL(U32(0xFF000000), entry.As32())
	LEAL(indexed(entry, p.at, disp), entry.As32())
	return Mem{Base: p.table, Index: index, Scale: 4, Disp: fieldOffset("probeTable", "entries")}, entry
}

// candidate enters the position at+disp, and returns the distance that the table suggests. If four bytes match at the recent
// distance, it returns that instead and sets the zero flag.
func (p prober) candidate(disp int, recent GPVirtual) GPVirtual {
	slot, distance := p.slot(disp)
	old, word := GP32(), GP32()
	MOVL(slot, old)
	MOVL(distance.As32(), slot)
	SUBL(old, distance.As32())
	MOVL(indexed(p.window, p.at, disp), word)
	CMPL(word, at(p.source(p.at, recent), disp))
	CMOVLEQ(recent.As32(), distance.As32())
	return distance
}

// choose returns the candidate to take, or goes to "skip" if there is none.
func (p prober) choose() (start, distance GPVirtual) {
	noCandidate := U32(constant("MaxWindowSize"))
	here, distance := p.candidate(0, p.second), p.candidate(1, p.first)
	none := GP32()
	MOVL(noCandidate, none)
	CMOVLEQ(none, here.As32())
	start = AddressOf(at(p.at, 1))
	CMPL(here.As32(), noCandidate)
	CMOVLCS(here.As32(), distance.As32())
	CMOVQCS(p.at, start)
	CMPL(distance.As32(), noCandidate)
	JAE(LabelRef("skip"))
	return start, distance
}
