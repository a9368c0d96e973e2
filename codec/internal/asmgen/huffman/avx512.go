package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// maskFrom returns a mask register with the bits of a general register.
func maskFrom(bits Op) OpmaskVirtual {
	k := K()
	KMOVQ(bits, k)
	return k
}

// lowBits returns a register whose lowest count bits are set. The count is signed and may lie outside 0 to 64.
func lowBits(count Register) GPVirtual {
	clamped, bits := Number(64), Number(0)
	CMPQ(count, clamped)
	CMOVQLT(count, clamped)
	TESTQ(count, count)
	CMOVQLT(bits, clamped)
	NOTQ(bits)
	BZHIQ(clamped, bits, bits)
	return bits
}

// allLanes returns the mask that a gather or scatter of eight elements uses up.
func allLanes() OpmaskVirtual {
	k := K()
	KMOVB(constant("ones", qwordWide, byteWide, always(0xff)), k) // A load leaves the vector ports free.
	return k
}

// byteTable is 256 bytes in four registers.
type byteTable [4]Op

func loadByteTable(mem Mem) (t byteTable) {
	for i := range t {
		t[i] = zmm.copy(mem.Offset(zmm.size * i))
	}
	return t
}

// lookUp returns, for each table, its elements at the given byte indexes.
func lookUp(indexes Register, tables ...byteTable) []VecVirtual {
	bit6, bit7 := K(), K()
	var results []VecVirtual
	VPMOVB2M(zmm.op(VPADDB, indexes, indexes), bit6)
	for _, t := range tables {
		result := zmm.op(VPERMB, t[0], indexes)
		VPERMB(t[1], indexes, bit6, result)
		results = append(results, result)
	}
	VPMOVB2M(indexes, bit7)
	KANDQ(bit6, bit7, bit6)
	for i, t := range tables {
		VPERMB(t[2], indexes, bit7, results[i])
		VPERMB(t[3], indexes, bit6, results[i])
	}
	return results
}

// repeating returns a register with the same 16 bytes in each quarter. Loops load these rather than whole vectors,
// which may straddle cache lines: the linker aligns data to 32 bytes at most.
func repeating(name string, width int, element func(i int) int) VecVirtual {
	return zmm.op(VBROADCASTI32X4, constant(name, 16, width, element))
}

// reversing returns the VPSHUFB control that reverses the order of the parts in each element.
func reversing(part, element int) VecVirtual {
	return repeating("reverse", byteWide, func(i int) int { return i ^ (element - part) })
}

// masked returns the AND of each element with mask.
func masked(elements Register, width, mask int) VecVirtual {
	return zmm.op(VPANDQ, splat(width, mask), elements)
}

// variable is a vector that lives through a loop, in a register or, when those run short, on the stack.
type variable struct{ home Op }

func (v variable) load() VecVirtual {
	if r, ok := v.home.(VecVirtual); ok {
		return r
	}
	return zmm.copy(v.home)
}

func (v variable) store(r Register) { VMOVDQU64(r, v.home) }

// newVariables returns n variables.
func newVariables(n int, onStack bool) []variable {
	variables := make([]variable, n)
	if !onStack {
		for i := range variables {
			variables[i].home = ZMM()
		}
		return variables
	}
	stack := alignedLocal(n * zmm.size)
	for i := range variables {
		variables[i].home = stack.Offset(i * zmm.size)
	}
	return variables
}

// splat returns a register whose elements, of the given width, are all value.
func splat(width, value int) VecVirtual {
	return zmm.op(VPBROADCASTQ, constant("splat", qwordWide, width, always(value)))
}

// oneOfFour returns one of four vectors of bytes, chosen at run time.
func oneOfFour(name string, choice Register, element func(choice, i int) int) VecVirtual {
	base, offset := GP64(), CopyOf(choice)
	LEAQ(constant(name, 4*zmm.size, byteWide, func(i int) int { return element(i/zmm.size, i%zmm.size) }), base)
	SHLQ(U8(6), offset)
	return zmm.copy(at(base).Idx(offset, 1))
}
