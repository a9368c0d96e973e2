package main

import (
	"fmt"
	"math/bits"
)

// An operand prints itself in the syntax of Go's assembler.
type operand = fmt.Stringer

// text is an operand that is already spelled out.
type text string

func (t text) String() string { return string(t) }

func textf(format string, values ...any) text { return text(fmt.Sprintf(format, values...)) }

// The zero register, and the conditions of selects. HS is "unsigned higher or same".
const (
	zero text = "ZR"

	eq, ne, hs, lt, le, gt text = "EQ", "NE", "HS", "LT", "LE", "GT"
)

func imm(n int) text { return textf("$%d", n) }

// constant is the value of a constant of the kernel's package.
func constant(name string) text { return textf("$const_%s", name) }

// register is a general register.
type register int

// reserved has a bit for R18, which some systems own, and for R27 and above, which Go does.
const reserved uint32 = 1<<18 | 0x1f<<27

// taken has a bit for each register in use.
var taken uint32

func newRegister() register {
	r := bits.TrailingZeros32(^taken)
	if r == 32 {
		panic("no general register is free")
	}
	taken |= 1 << r
	return register(r)
}

func newRegisters(n int) []register {
	registers := make([]register, n)
	for i := range registers {
		registers[i] = newRegister()
	}
	return registers
}

// free lets the code that is emitted next have the registers.
func free(registers ...register) {
	for _, r := range registers {
		taken &^= 1 << r
	}
}

func (r register) String() string   { return fmt.Sprintf("R%d", int(r)) }
func (r register) left(n int) text  { return textf("%s<<%d", r, n) }
func (r register) right(n int) text { return textf("%s>>%d", r, n) }

// vector is a 128-bit register. Its String is the name by which loads and stores know it.
type vector int

var vectorsTaken int

// newVector returns the vector after the previous one. No kernel has needed to free any.
func newVector() vector {
	if vectorsTaken == 32 {
		panic("no vector register is free")
	}
	vectorsTaken++
	return vector(vectorsTaken - 1)
}

func (v vector) String() string { return fmt.Sprintf("F%d", int(v)) }

// as names the vector as divided into elements, such as "B16" or "S4", or one element, such as "D[1]".
func (v vector) as(arrangement string) text { return textf("V%d.%s", int(v), arrangement) }

// pair is the two registers of a load or store of a pair.
func pair(first, second operand) text { return textf("(%s, %s)", first, second) }

func at(base register, offset int) text         { return textf("%d(%s)", offset, base) }
func indexed(base register, index operand) text { return textf("(%s)(%s)", base, index) }

// argument is the place of a kernel's argument or result.
func argument(name string, offset int) text { return textf("%s+%d(FP)", name, offset) }

// record is a struct of the kernel's package that a register points to.
type record struct {
	pointer  register
	typeName string
}

// field is the place of a field. Loading a word from that of a slice gives its base.
func (r record) field(name string) text { return textf("%s_%s(%s)", r.typeName, name, r.pointer) }

// length is the place of the length of a field that is a slice.
func (r record) length(name string) text { return textf("%s_%s+8(%s)", r.typeName, name, r.pointer) }

func (r record) load(name string) register { return result("MOVD", r.field(name)) }

func (r record) address(name string) register {
	return result("ADD", textf("$%s_%s", r.typeName, name), r.pointer)
}

// loadJob returns the struct that a kernel's only argument, j, points to.
func loadJob(typeName string) record { return record{result("MOVD", argument("j", 0)), typeName} }
