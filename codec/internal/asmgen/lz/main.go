// Command lz generates the kernels of package lz. Each has a Go twin there, which says what it computes.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	"github.com/harc-format/harc/codec/internal/asmgen/internal/instruction"
	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
	"github.com/harc-format/harc/codec/internal/asmgen/internal/target"
)

//go:generate go run . -out avx_amd64.s -stubs avx_amd64.go -pkg lz

// lz is the package that the kernels are for.
var lz target.Package

func main() {
	lz = target.Load("../../lz")
	ConstraintExpr("!purego")
	expandAVX512()
	expandAVX2()
	copyKernel()
	packTokens()
	packOffsets()
	probeKernel()
	lookUpKernel("AVX2")
	lookUpKernel("AVX512")
	chooseKernel()
	instruction.Generate()
}

// kernel starts a function whose signature may name the types of package lz.
func kernel(name, signature, doc string) {
	TEXT(name, NOSPLIT, signature)
	Doc(name + " " + doc)
	Pragma("noescape")
}

// constant returns the value of an integer constant of package lz.
func constant(name string) int { return lz.Constant(name) }

func imm(name string) Constant { return Imm(uint64(constant(name))) }

func sequenceSize() int { return lz.SizeOf("sequence") }

// sequenceField returns the place of a field in the sequence that a register points to.
func sequenceField(sequence Register, name string) Mem {
	return at(sequence, fieldOffset("sequence", name))
}

// job is the struct that a kernel's parameter j points to.
type job struct{ gotypes.Component }

// loadJob takes a register for as long as the result is used. Kernels short of registers call it again when they finish.
func loadJob() job { return loadStruct("j") }

// loadStruct is like loadJob, for another parameter.
func loadStruct(parameter string) job { return job{Dereference(Param(parameter))} }

// fieldOffset returns the offset of a field in a struct of package lz.
func fieldOffset(typeName, name string) int {
	offset, _ := target.Field(lz.Type(typeName), name)
	return offset
}

func (j job) value(field string) GPVirtual  { return Loaded(j.Field(field)) }
func (j job) base(field string) GPVirtual   { return Loaded(j.Field(field).Base()) }
func (j job) length(field string) GPVirtual { return Loaded(j.Field(field).Len()) }
func (j job) set(field string, r Register)  { Store(r, j.Field(field)) }

// setIndex stores a pointer into a slice as the index of that byte.
func (j job) setIndex(field string, pointer Register, slice string) {
	SUBQ(j.base(slice), pointer)
	j.set(field, pointer)
}

func at(base Register, disp int) Mem { return Mem{Base: base, Disp: disp} }

func indexed(base, index Register, disp int) Mem {
	return Mem{Base: base, Index: index, Scale: 1, Disp: disp}
}

// move32 copies 32 bytes.
func move32(from, to Mem) {
	v := YMM()
	VMOVDQU(from, v)
	VMOVDQU(v, to)
}

// byteTable emits read-only data.
func byteTable(name string, size int, value func(i int) int) Mem {
	table := GLOBL(name, RODATA|NOPTR)
	for i := 0; i < size; i += 8 {
		var word uint64
		for k := range 8 {
			word |= uint64(byte(value(i+k))) << (8 * k)
		}
		DATA(i, U64(word))
	}
	return table
}
