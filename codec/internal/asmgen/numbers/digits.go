package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// adder has the arguments and constants of the kernels that work on one byte of each number.
type adder struct {
	values, earlier, carries Mem
	at, size                 GPVirtual
	bias, ones, zero, three  VecVirtual
}

func newAdder(name string) adder {
	TEXT(name, NOSPLIT, "func(values, earlier []byte, carries []int8)")
	a := adder{at: Number(0), size: Loaded(Param("values").Len()), bias: splat(0x80), ones: splat(0xFF), zero: splat(0), three: splat(3)}
	place := func(name string) Mem { return Mem{Base: Loaded(Param(name).Base()), Index: a.at, Scale: 1} }
	a.values, a.earlier, a.carries = place("values"), place("earlier"), place("carries")
	return a
}

// withCarries returns v plus the carries, with the bias added or taken away, which is the same in a byte.
func (a adder) withCarries(v VecVirtual) VecVirtual {
	return apply(VPXOR, a.bias, apply(VPADDB, a.carries, v))
}

// store stores result, which is about x + y - 128 modulo 256, and its carries. Three averages give a quarter of
// x + y + 255 - result, which is within a few units of 96 + 64*carry.
func (a adder) store(result, x, y VecVirtual) {
	VMOVDQU(result, a.values)
	quarter := apply(VPAVGB, apply(VPAVGB, x, y), apply(VPAVGB, a.zero, apply(VPXOR, a.ones, result)))
	VMOVDQU(apply(VPADDB, a.ones, apply(VPAND, a.three, apply(VPSRLW, Imm(6), quarter))), a.carries)
}

// repeatUpTo ends a kernel whose loop takes a vector at a time.
func repeatUpTo(at, size GPVirtual) {
	ADDQ(Imm(vectorSize), at)
	CMPQ(at, size)
	JB(LabelRef("group"))
	VZEROUPPER()
	RET()
}

func subtractKernel() {
	a := newAdder("subtractKernel")
	LEAQ(Mem{Base: a.size, Disp: -vectorSize}, a.at)
	Label("group")
	v, earlier := apply(VMOVDQU, a.values), apply(VMOVDQU, a.earlier)
	a.store(apply(VPSUBB, earlier, a.withCarries(v)), v, apply(VPXOR, a.ones, earlier))
	SUBQ(Imm(vectorSize), a.at)
	JGE(LabelRef("group"))
	VZEROUPPER()
	RET()
}

func addKernel() {
	a := newAdder("addKernel")
	Label("group")
	v, earlier := apply(VMOVDQU, a.values), apply(VMOVDQU, a.earlier)
	a.store(apply(VPADDB, earlier, a.withCarries(v)), v, earlier)
	repeatUpTo(a.at, a.size)
}

// accumulateKernel forms the running sums within a group first, so that each group waits for only one addition of the one before.
func accumulateKernel() {
	a := newAdder("accumulateKernel")
	eighth, last := shuffleMask(func(i int) int { return i/8*8 - 1 }), splat(halfSize-1)
	before := apply(VPBROADCASTB, a.earlier)
	Label("group")
	v := apply(VMOVDQU, a.values)
	steps := a.withCarries(v)
	sums := steps
	for shift := uint64(8); shift < 64; shift *= 2 {
		sums = apply(VPADDB, apply(VPSLLQ, Imm(shift), sums), sums)
	}
	VPADDB(apply(VPSHUFB, eighth, sums), sums, sums)
	totals := apply(VPSHUFB, last, sums)
	VPADDB(apply(VPERM2I128, Imm(0x08), totals, totals), sums, sums) // the low half's total, to the high half
	VPADDB(before, sums, sums)
	VPADDB(apply(VPADDB, apply(VPERM2I128, Imm(0x01), totals, totals), totals), before, before)
	a.store(sums, v, apply(VPSUBB, steps, sums))
	repeatUpTo(a.at, a.size)
}

// signsKernel shifts words, since there are no shifts of bytes, and masks what comes from the neighbouring byte.
func signsKernel(name string, lowers bool) {
	TEXT(name, NOSPLIT, "func(high, next []byte)")
	at, size := Number(0), Loaded(Param("high").Len())
	highAt := Mem{Base: Loaded(Param("high").Base()), Index: at, Scale: 1}
	nextAt := Mem{Base: Loaded(Param("next").Base()), Index: at, Scale: 1}
	top, one := splat(0x80), splat(1)
	merge := func(mask, inside, outside VecVirtual) VecVirtual {
		return apply(VPOR, apply(VPAND, inside, mask), apply(VPANDN, outside, mask))
	}
	Label("group")
	high, next := apply(VMOVDQU, highAt), apply(VMOVDQU, nextAt)
	if lowers {
		VMOVDQU(merge(one, apply(VPSRLW, Imm(7), next), apply(VPADDB, high, high)), highAt)
		VMOVDQU(merge(top, high, next), nextAt)
	} else {
		VMOVDQU(merge(top, next, apply(VPSRLW, Imm(1), high)), highAt)
		VMOVDQU(merge(top, apply(VPSLLW, Imm(7), high), next), nextAt)
	}
	repeatUpTo(at, size)
}
