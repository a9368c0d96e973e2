package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// sequenceLoop writes one byte to a stream for each sequence. There is at least one.
type sequenceLoop struct {
	sequence, out, end GPVirtual
}

func newSequenceLoop(j job, stream string) sequenceLoop {
	l := sequenceLoop{sequence: j.base("sequences"), out: j.base(stream)}
	l.end = AddressOf(indexed(l.out, j.length("sequences"), 0))
	return l
}

func (l sequenceLoop) field(name string) GPVirtual {
	r := GP64()
	MOVL(sequenceField(l.sequence, name), r.As32())
	return r
}

func (l sequenceLoop) next(result GPVirtual) {
	MOVB(result.As8(), at(l.out, 0))
	ADDQ(Imm(uint64(sequenceSize())), l.sequence)
	INCQ(l.out)
	CMPQ(l.out, l.end)
	JB(LabelRef("sequence"))
}

func packTokens() {
	kernel("packTokensAVX2", "func(j *packJob)", "is the twin of packTokensPortable.")
	j := loadJob()
	loop := newSequenceLoop(j, "tokens")
	source, literal, extra := j.base("source"), j.base("literals"), j.base("lengths")

	Label("sequence")
	run, length := loop.field("run"), loop.field("length")
	move32(at(source, 0), at(literal, 0))
	CMPL(run.As32(), Imm(32))
	JHI(LabelRef("long_literals"))
	Label("token")
	ADDQ(run, literal)
	ADDQ(run, source)
	ADDQ(length, source)
	SUBL(imm("MinMatch"), length.As32())
	runRest, lengthRest := splitLength(run, extra, "run"), splitLength(length, extra, "length")
	SHLL(imm("runShift"), run.As32())
	ORL(length.As32(), run.As32())
	loop.next(run)

	j.setIndex("sourceUsed", source, "source")
	j.setIndex("literalCount", literal, "literals")
	j.setIndex("lengthCount", extra, "lengths")
	VZEROUPPER()
	RET()

	Label("long_literals")
	done := Number(32)
	Label("more_literals")
	move32(indexed(source, done, 0), indexed(literal, done, 0))
	ADDQ(Imm(32), done)
	CMPQ(done, run)
	JB(LabelRef("more_literals"))
	JMP(LabelRef("token"))

	writeLongLength(runRest, extra, "run")
	writeLongLength(lengthRest, extra, "length")
}

// splitLength caps n at its escape and returns the rest. The rest is always stored, and kept only if n reached the escape.
func splitLength(n, extra GPVirtual, name string) GPVirtual {
	rest, escape := CopyOf(n), GP32()
	MOVL(U32(constant(name+"Escape")), escape)
	SUBL(escape, rest.As32())
	CMOVLCC(escape, n.As32())
	MOVB(rest.As8(), at(extra, 0))
	SBBQ(I8(-1), extra)
	CMPL(rest.As32(), U32(constant("longEscape")))
	JGE(LabelRef(name + "_goes_on"))
	Label(name + "_written")
	return rest
}

func writeLongLength(rest, extra GPVirtual, name string) {
	Label(name + "_goes_on")
	SUBL(U32(constant("longEscape")), rest.As32())
	MOVB(imm("longEscape"), at(extra, -1))
	MOVL(rest.As32(), at(extra, 0))
	ADDQ(Imm(3), extra)
	JMP(LabelRef(name + "_written"))
}

func packOffsets() {
	kernel("packOffsetsAVX2", "func(j *packJob)", "is the twin of packOffsetsPortable.")
	j := loadJob()
	loop := newSequenceLoop(j, "codes")
	out, pending, filled := j.base("extraBits"), Number(0), Number(0)
	first, second := Number(constant("initialFirst")), Number(constant("initialSecond"))

	// With v = distance+3, the code is 4*width + v>>width - 2. The recent distances take the v that gives their code with
	// a width of 0: 2 for the first and 3 for the second.
	Label("sequence")
	distance, v, recent := loop.field("distance"), GP64(), GP32()
	LEAL(at(distance, 3), v.As32())
	MOVL(U32(3), recent)
	CMPL(distance.As32(), second.As32())
	CMOVLEQ(recent, v.As32())
	MOVL(U32(2), recent)
	CMPL(distance.As32(), first.As32())
	CMOVLEQ(recent, v.As32())
	CMOVLNE(first.As32(), second.As32())
	MOVL(distance.As32(), first.As32())

	width, code := CopyOf(v), GP64()
	ORL(Imm(4), width.As32())
	LZCNTL(width.As32(), width.As32())
	NEGL(width.As32())
	ADDL(Imm(29), width.As32())
	SHRXL(width.As32(), v.As32(), code.As32())
	LEAL(Mem{Base: code, Index: width, Scale: 4, Disp: -2}, code.As32())

	BZHIL(width.As32(), v.As32(), v.As32())
	SHLXL(filled.As32(), v.As32(), v.As32())
	ORL(v.As32(), pending.As32())
	MOVL(pending.As32(), at(out, 0))
	ADDL(filled.As32(), width.As32())
	MOVL(width.As32(), filled.As32())
	ANDL(Imm(7), filled.As32())
	ANDL(Imm(24), width.As32())
	SHRXL(width.As32(), pending.As32(), pending.As32())
	SHRL(Imm(3), width.As32())
	ADDQ(width, out)
	loop.next(code)

	j = loadJob()
	SUBQ(j.base("extraBits"), out)
	j.set("bitCount", AddressOf(Mem{Base: filled, Index: out, Scale: 8}))
	RET()
}
