package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// expandAVX512 holds one offset in each 32-bit element. A running sum of the counts of extra bits says where each offset's
// bits start; a byte shuffle fetches the four bytes there, which suffice for 22 bits after a shift of up to 7.

// expandReach is how many bytes of extra bits one group may read.
const expandReach = 64

// expander holds the registers of expandAVX512.
type expander struct {
	offsets, codes, src GPVirtual
	done, bit           GPVirtual
	count, srcLimit     GPVirtual
	constants           map[int]VecVirtual
}

func newExpander() *expander {
	kernel("expandAVX512", "func(offsets []uint32, codes, src []byte) (done, bit int)", "implements expandBulk.")
	e := &expander{
		offsets: Loaded(Param("offsets").Base()), codes: Loaded(Param("codes").Base()), src: Loaded(Param("src").Base()),
		count: Loaded(Param("codes").Len()), srcLimit: Loaded(Param("src").Len()),
		done: Number(0), bit: Number(0),
		constants: map[int]VecVirtual{},
	}
	SUBQ(Imm(expandReach), e.srcLimit)
	for _, n := range []int{2, 3, 4, 7, -1, 0x03020100, constant("maxOffsetCode")} {
		e.constants[n] = ZMM()
		VMOVD(Number(n).As32(), e.constants[n].AsX())
		VPBROADCASTD(e.constants[n].AsX(), e.constants[n])
	}
	return e
}

// startGroup returns the group's codes and the index of the byte in which its extra bits start.
func (e *expander) startGroup() (codes VecVirtual, start GPVirtual) {
	Label("group")
	CMPQ(e.done, e.count)
	JAE(LabelRef("done"))
	start = CopyOf(e.bit)
	SHRQ(Imm(3), start)
	CMPQ(start, e.srcLimit)
	JGT(LabelRef("done"))
	codes = ZMM()
	VPMOVZXBD(indexed(e.codes, e.done, 0), codes)
	return codes, start
}

// classes returns the codes less the two recent ones, and their counts of extra bits.
func (e *expander) classes(codes VecVirtual) (class, width VecVirtual) {
	class, width = ZMM(), ZMM()
	VPSUBUSW(e.constants[2], codes, class)
	VPSRLD(Imm(2), class, width)
	return class, width
}

// byteIndexes returns, for each bit position, the indexes of the four bytes from there on.
func (e *expander) byteIndexes(position VecVirtual, spread Mem) VecVirtual {
	index := ZMM()
	VPSRLD(Imm(3), position, index)
	VPSHUFB(spread, index, index)
	VPADDB(e.constants[0x03020100], index, index)
	return index
}

func (e *expander) endGroup(offsets VecVirtual) {
	VMOVDQU32(offsets, Mem{Base: e.offsets, Index: e.done, Scale: 4})
	ADDQ(Imm(16), e.done)
	JMP(LabelRef("group"))

	Label("done")
	VZEROUPPER()
	Store(e.done, Return("done"))
	Store(e.bit, Return("bit"))
	RET()
}

func expandAVX512() {
	// This shuffle copies the low byte of each element to its other three.
	spread := byteTable("spread512", 64, func(i int) int { return i &^ 3 % 16 })
	e := newExpander()
	k, zero := e.constants, ZMM()
	VPXORD(zero, zero, zero)

	codes, start := e.startGroup()
	invalid, explicit := K(), K()
	VPCMPGTD(k[constant("maxOffsetCode")], codes, invalid)
	KORTESTW(invalid, invalid)
	JNZ(LabelRef("done"))
	class, width := e.classes(codes)

	sum, shifted := ZMM(), ZMM()
	VMOVDQA32(width, sum)
	for _, step := range []uint64{1, 2, 4, 8} {
		VALIGND(Imm(16-step), zero, sum, shifted)
		VPADDD(shifted, sum, sum)
	}
	position, scalar := ZMM(), CopyOf(e.bit)
	ANDL(Imm(7), scalar.As32())
	VPBROADCASTD(scalar.As32(), position)
	VPADDD(sum, position, position)
	VPSUBD(width, position, position)
	VALIGND(Imm(15), sum, sum, shifted)
	VMOVD(shifted.AsX(), scalar.As32())
	ADDQ(scalar, e.bit)

	bits, above := ZMM(), ZMM()
	VPERMB(indexed(e.src, start, 0), e.byteIndexes(position, spread), bits)
	VPANDD(k[7], position, position)
	VPSRLVD(position, bits, bits)
	VPSLLVD(width, k[-1], above)
	VPANDND(bits, above, bits)
	VPTERNLOGD(Imm(0xEA), k[4], k[3], class) // class&3 | 4
	VPSLLVD(width, class, class)
	VPADDD(class, bits, bits)
	VPCMPD(Imm(5), k[2], codes, explicit) // not less than
	VPSUBD(k[2], bits, explicit, codes)
	e.endGroup(codes)
}
