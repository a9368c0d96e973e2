package main

import (
	"fmt"
	"go/types"
	"strings"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
	"github.com/harc-format/harc/codec/internal/asmgen/internal/target"
)

// record is a value of a type of package lz, at some place in memory. The address of a slice is that of its base pointer.
type record struct {
	Mem
	of types.Type
}

func recordAt(m Mem, typeName string) record { return record{m, lz.Type(typeName)} }

// part returns the field that a path such as "short.mask" names.
func (r record) part(path string) record {
	for name := range strings.SplitSeq(path, ".") {
		offset, of := target.Field(r.of, name)
		r = record{r.Offset(offset), of}
	}
	return r
}

func (r record) field(path string) Mem { return r.part(path).Mem }

// startKernel starts a function, and returns the job that its parameter points to. A kernel keeps in the job whatever it has no
// register for.
func startKernel(name, jobType, doc string) record {
	TEXT(name, 0, fmt.Sprintf("func(j *%s)", jobType))
	Doc(name + " " + doc)
	Pragma("noescape")
	return recordAt(Mem{Base: Load(Param("j"), GP64())}, jobType)
}

var (
	labelCount int
	// rarePaths holds the code that endKernel places after the function's return, out of the way of its loops.
	rarePaths []func()
)

func newLabel(name string) LabelRef {
	labelCount++
	return LabelRef(fmt.Sprintf("%s_%d", name, labelCount))
}

func place(l LabelRef) { Label(string(l)) }

// here places a new label.
func here(name string) LabelRef {
	l := newLabel(name)
	place(l)
	return l
}

// rarely runs body, out of line, if the conditional jump is taken.
func rarely(jump func(Op), name string, body func()) {
	start := newLabel(name)
	jump(start)
	back := here("after_" + name)
	rarePaths = append(rarePaths, func() {
		place(start)
		body()
		JMP(back)
	})
}

// unless runs body if the conditional jump is not taken.
func unless(jump func(Op), name string, body func()) {
	after := newLabel("after_" + name)
	jump(after)
	body()
	place(after)
}

// countUp runs body with each value of i from its present one to below end.
func countUp(i Register, end Op, name string, body func()) {
	CMPQ(i, end)
	unless(JGE, name, func() {
		loop := here(name)
		body()
		INCQ(i)
		CMPQ(i, end)
		JLT(loop)
	})
}

func endKernel() {
	VZEROUPPER()
	RET()
	for len(rarePaths) > 0 {
		path := rarePaths[0]
		rarePaths = rarePaths[1:]
		path()
	}
}

// imm returns a constant of package lz as an operand.
func imm(name string) Constant { return I32(value(name)) }

func shift(name string) Constant { return U8(value(name)) }

func load32(from Op) GPVirtual {
	r := GP64()
	MOVL(from, r.As32())
	return r
}

func zero() GPVirtual {
	r := GP64()
	XORL(r.As32(), r.As32())
	return r
}

func plus(r Register, n int) GPVirtual { return AddressOf(Mem{Base: r, Disp: n}) }

func minus(a, b Op) GPVirtual {
	r := CopyOf(a)
	SUBQ(b, r)
	return r
}

func times(a Op, n int) GPVirtual {
	r := GP64()
	IMUL3Q(U32(n), a, r)
	return r
}

// bitLength returns n more than the number of bits in the low half of r.
func bitLength(r GPVirtual, n int) GPVirtual {
	zeros := GP64()
	LZCNTL(r.As32(), zeros.As32())
	return minus(U32(32+n), zeros)
}

func element(base, index Register, size int) Mem {
	return Mem{Base: base, Index: index, Scale: uint8(size)}
}

// atMost lowers r to limit, and atLeast raises it. Both take their operands as signed.
func atMost(r Register, limit Op) {
	CMPQ(r, limit)
	CMOVQGT(limit, r)
}

func atLeast(r Register, limit Op) {
	CMPQ(r, limit)
	CMOVQLT(limit, r)
}

// equalBytes returns a bit for each of the 32 bytes at a that equals its fellow at b.
func equalBytes(a, b Mem) GPVirtual {
	v, mask := YMM(), GP64()
	VMOVDQU(a, v)
	VPCMPEQB(b, v, v)
	VPMOVMSKB(v, mask.As32())
	return mask
}

// commonPrefix returns how many of the 32 bytes at a equal those at b. It sets the carry flag if all do.
func commonPrefix(a, b Mem) GPVirtual {
	n := equalBytes(a, b)
	NOTL(n.As32())
	TZCNTL(n.As32(), n.As32())
	return n
}

// boundedLength is the function of that name in package lz. Its from and at are pointers, and so is the value at bound.
func boundedLength(from, at Register, bound Op) GPVirtual {
	length := commonPrefix(Mem{Base: at}, Mem{Base: from})
	rarely(JCS, "long", func() {
		room := minus(bound, at)
		CMPQ(length, room)
		unless(JGE, "compare", func() {
			// The length grows by a constant, so that no load waits for the comparison before it.
			loop, differs, measured := here("compare"), newLabel("differs"), newLabel("measured")
			more := commonPrefix(element(at, length, 1), element(from, length, 1))
			JCC(differs)
			ADDQ(imm("compareWidth"), length)
			CMPQ(length, room)
			JLT(loop)
			JMP(measured)
			place(differs)
			ADDQ(more, length)
			place(measured)
			atMost(length, room)
		})
	})
	return length
}
