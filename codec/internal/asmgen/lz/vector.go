package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	"github.com/harc-format/harc/codec/internal/asmgen/internal/instruction"
)

// vector emits an instruction with a new 256-bit register as its destination, and returns that register.
func vector(op any, sources ...Op) VecVirtual {
	r := YMM()
	instruction.Emit(op, append(sources, r)...)
	return r
}

var dwordTables = map[string]Mem{}

// dwordTable returns a constant vector of eight 32-bit elements. A name stands for one content.
func dwordTable(name string, element func(i int) int) Mem {
	if _, ok := dwordTables[name]; !ok {
		dwordTables[name] = byteTable(name, 32, func(i int) int { return element(i/4) >> (i % 4 * 8) })
	}
	return dwordTables[name]
}

// splat returns a constant vector that has value in every 32-bit element.
func splat(value int) Mem {
	return dwordTable(fmt.Sprintf("splat_%x", uint32(value)), func(int) int { return value })
}

// align starts a loop at a 32-byte boundary, so that its speed does not depend on the code before it.
func align() {
	Instruction(&ir.Instruction{Opcode: "PCALIGN", Operands: []Op{U8(32)}})
}

// splatByte returns a constant vector that has value in every byte.
func splatByte(value int) Mem { return splat(value * 0x0101_0101) }
