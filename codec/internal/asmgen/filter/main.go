// Command filter generates the kernel of package filter.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/harc-format/harc/codec/internal/asmgen/internal/instruction"
)

//go:generate go run . -out ../../filter/avx_amd64.s -stubs ../../filter/avx_amd64.go -pkg filter

const (
	callOpcode = 0xE8
	batch      = 4 // indexes stored without asking whether there are that many
)

func main() {
	ConstraintExpr("!purego")
	TEXT("scanAVX2", NOSPLIT, "func(list []uint16, chunk []byte) int")
	Doc("scanAVX2 lists the indexes of the call opcodes in chunk, whose length is a multiple of 64, and returns their number.",
		"It may store four entries more.")
	Pragma("noescape")
	list, chunk, size := Load(Param("list").Base(), GP64()), Load(Param("chunk").Base(), GP64()), Load(Param("chunk").Len(), GP64())

	at, count, opcodes := GP64(), GP64(), YMM()
	MOVL(U32(callOpcode), at.As32())
	VMOVD(at.As32(), opcodes.AsX())
	VPBROADCASTB(opcodes.AsX(), opcodes)
	XORL(at.As32(), at.As32())
	XORL(count.As32(), count.As32())

	Label("group")
	CMPQ(at, size)
	JAE(LabelRef("done"))
	mask, high, equal := GP64(), GP64(), YMM()
	VPCMPEQB(Mem{Base: chunk, Index: at, Scale: 1}, opcodes, equal)
	VPMOVMSKB(equal, mask.As32())
	VPCMPEQB(Mem{Base: chunk, Index: at, Scale: 1, Disp: 32}, opcodes, equal)
	VPMOVMSKB(equal, high.As32())
	SHLQ(Imm(32), high)
	ORQ(high, mask)
	out, index := GP64(), GP64()
	LEAQ(Mem{Base: list, Index: count, Scale: 2}, out)
	POPCNTQ(mask, index)
	ADDQ(index, count)

	Label("batch")
	for i := range batch {
		TZCNTQ(mask, index)
		ADDL(at.As32(), index.As32())
		MOVW(index.As16(), Mem{Base: out, Disp: 2 * i})
		BLSRQ(mask, mask)
	}
	LEAQ(Mem{Base: out, Disp: 2 * batch}, out)
	JNZ(LabelRef("batch"))
	ADDQ(Imm(64), at)
	JMP(LabelRef("group"))

	Label("done")
	VZEROUPPER()
	Store(count, ReturnIndex(0))
	RET()
	instruction.Generate()
}
