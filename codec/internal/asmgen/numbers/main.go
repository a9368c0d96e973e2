// Command numbers generates the x86 kernels of package numbers. Its file kernels.go states their contracts.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	"github.com/harc-format/harc/codec/internal/asmgen/internal/instruction"
	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
	"github.com/harc-format/harc/codec/internal/asmgen/internal/target"
)

//go:generate go run . -out kernels_avx2_amd64.s

const (
	vectorSize = 32 // which is groupSize in package numbers
	halfSize   = vectorSize / 2
)

func main() {
	numbers := target.Load("../../numbers")
	ConstraintExpr("!purego")
	subtractKernel()
	addKernel()
	accumulateKernel()
	signsKernel("lowerSignsKernel", true)
	signsKernel("raiseSignsKernel", false)
	transposeKernel("splitKernel", splitGroup)
	transposeKernel("joinKernel", joinGroup)
	distancesKernel(numbers.Constant("spotCount"), numbers.Constant("farApart"))
	instruction.Generate()
}

// apply emits an instruction whose destination is a new vector, and returns that.
func apply(op any, sources ...Op) VecVirtual {
	v := YMM()
	instruction.Emit(op, append(sources, v)...)
	return v
}

// splat returns a vector that has b in every byte.
func splat(b int) VecVirtual { return BroadcastByte(Number(b)) }

// shuffleMask returns a vector for VPSHUFB, with the same indexes in both halves. A negative index stands for a zero byte.
func shuffleMask(index func(i int) int) VecVirtual {
	var words [2]uint64
	for i := range halfSize {
		words[i/8] |= uint64(byte(index(i))) << (i % 8 * 8)
	}
	v := YMM()
	VMOVQ(Bits(words[0]), v.AsX())
	VPINSRQ(Imm(1), Bits(words[1]), v.AsX(), v.AsX())
	VINSERTI128(Imm(1), v.AsX(), v, v)
	return v
}

// distancesKernel keeps the spots in registers. Their capped distances add up without overflow in a byte.
func distancesKernel(spotCount, farApart int) {
	TEXT("distancesKernel", NOSPLIT, "func(distances []uint32, block []byte, spots *spotSet, lag, step int)")
	block, spots := Loaded(Param("block").Base()), Loaded(Param("spots"))
	offsets, wanted := make([]GPVirtual, spotCount), make([]VecVirtual, spotCount)
	for i := range offsets {
		offsets[i] = CopyOf(Mem{Base: spots, Disp: 8 * i})
		wanted[i] = apply(VMOVDQU, Mem{Base: block, Index: offsets[i], Scale: 1})
	}
	limit, zero := splat(farApart), splat(0)
	SUBQ(Loaded(Param("lag")), block)
	out, left, step := Loaded(Param("distances").Base()), Loaded(Param("distances").Len()), Loaded(Param("step"))

	Label("lag")
	var total VecVirtual
	for i, offset := range offsets {
		d := apply(VPMINUB, limit, apply(VPABSB, apply(VPSUBB, Mem{Base: block, Index: offset, Scale: 1}, wanted[i])))
		if i > 0 {
			VPADDB(total, d, d)
		}
		total = d
	}
	VPSADBW(zero, total, total)
	other, sum := XMM(), GP32()
	VEXTRACTI128(Imm(1), total, other)
	VPADDD(other, total.AsX(), total.AsX())
	VPUNPCKHQDQ(total.AsX(), total.AsX(), other)
	VPADDD(other, total.AsX(), other)
	VMOVD(other, sum)
	ADDL(sum, Mem{Base: out})
	ADDQ(Imm(4), out)
	SUBQ(step, block)
	DECQ(left)
	JNZ(LabelRef("lag"))
	VZEROUPPER()
	RET()
}
