package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// greedy holds a greedyJob while a kernel works on it. Positions are indexes into the window.
// What is not on the chain of loads from one position to the next lives on the stack.
//
// A kernel has the labels "step", where it looks for a candidate at a position before the limit, and "done".
type greedy struct {
	window, at, anchor, first, second GPVirtual

	limit, end                       Mem
	out, previousAnchor, replaceUpTo Mem
}

func loadGreedy() *greedy {
	j := loadJob()
	out := j.value("count")
	IMUL3Q(Imm(uint64(sequenceSize())), out, out)
	ADDQ(j.base("sequences"), out)
	return &greedy{
		limit: Spill(j.value("limit")), end: Spill(j.value("end")),
		out: Spill(out), previousAnchor: Spill(j.value("previousAnchor")), replaceUpTo: Spill(j.value("replaceUpTo")),
		window: j.base("window"), at: j.value("at"), anchor: j.value("anchor"), first: j.value("first"), second: j.value("second"),
	}
}

// finish stores the job and returns.
func (g *greedy) finish() {
	Label("done")
	j := loadJob()
	j.set("at", g.at)
	j.set("anchor", g.anchor)
	j.set("first", g.first)
	j.set("second", g.second)
	j.set("previousAnchor", CopyOf(g.previousAnchor))
	j.set("replaceUpTo", CopyOf(g.replaceUpTo))
	count := CopyOf(g.out)
	SUBQ(j.base("sequences"), count)
	IMULQ(Number(1<<32/sequenceSize()+1), count) // which divides a multiple of the size exactly
	SHRQ(Imm(32), count)
	j.set("count", count)
	VZEROUPPER()
	RET()
}

// next goes on with the next step, if there is one.
func (g *greedy) next() {
	CMPQ(g.at, g.limit)
	JLT(LabelRef("step"))
	JMP(LabelRef("done"))
}

// source returns a pointer to the byte at position-distance.
func (g *greedy) source(position, distance Register) GPVirtual {
	from := AddressOf(indexed(g.window, position, 0))
	SUBQ(distance, from)
	return from
}

// equalBytes returns a bit for each of the 32 bytes from position+disp that equals the one distance before it.
func (g *greedy) equalBytes(position, distance Register, disp int) GPVirtual {
	v, mask := vector(VMOVDQU, indexed(g.window, position, disp)), GP64()
	VPCMPEQB(at(g.source(position, distance), disp), v, v)
	VPMOVMSKB(v, mask.As32())
	return mask
}

// measure returns the length, up to 32, of a match.
func (g *greedy) measure(position, distance Register) GPVirtual {
	length := g.equalBytes(position, distance, 0)
	INCL(length.As32())
	TZCNTL(length.As32(), length.As32())
	return length
}

// take follows the method of that name in package lz, given the match's length up to 32. If the match is too short, the next
// step starts two bytes further. The code that take returns must be emitted out of line.
func (g *greedy) take(start, distance, length GPVirtual) (rarePaths func()) {
	CMPL(length.As32(), imm("compareWidth"))
	JEQ(LabelRef("extend"))
	Label("measured")
	stop := AddressOf(indexed(start, length, 0))
	CMPQ(stop, g.end)
	JHI(LabelRef("cut"))
	Label("within")
	CMPL(length.As32(), imm("greedyMinMatch"))
	JB(LabelRef("too_short"))
	MOVQ(stop, g.at)
	g.emit(start, distance)

	return func() {
		Label("too_short")
		ADDQ(Imm(2), g.at)
		g.next()

		Label("cut")
		MOVQ(g.end, stop)
		MOVQ(stop, length)
		SUBQ(start, length)
		JMP(LabelRef("within"))

		g.extend(start, distance, length)
	}
}

// extend measures a match past its first 32 bytes. The last bytes before the block's end are compared one at a time,
// since the window may end there too.
func (g *greedy) extend(start, distance, length GPVirtual) {
	width := constant("compareWidth")
	Label("extend")
	position := AddressOf(indexed(start, length, 0))
	CMPQ(AddressOf(at(position, width)), g.end)
	JHI(LabelRef("extend_bytes"))
	more := g.measure(position, distance)
	ADDL(Imm(uint64(width)), length.As32()) // rather than more, for which the next loads would have to wait
	CMPL(more.As32(), Imm(uint64(width)))
	JEQ(LabelRef("extend"))
	LEAL(indexed(length, more, -width), length.As32())
	JMP(LabelRef("measured"))

	Label("extend_bytes")
	CMPQ(position, g.end)
	JAE(LabelRef("measured"))
	b := GP32()
	MOVBLZX(indexed(g.window, position, 0), b)
	CMPB(b.As8(), at(g.source(position, distance), 0))
	JNE(LabelRef("measured"))
	INCQ(position)
	INCQ(length)
	JMP(LabelRef("extend_bytes"))
}

// emit extends a match that ends at g.at backwards, and writes its sequence, over the previous one if it replaces that.
func (g *greedy) emit(start, distance GPVirtual) {
	width := constant("compareWidth")
	CMPQ(AddressOf(at(distance, width)), start)
	JHI(LabelRef("extended"))
	back := g.equalBytes(start, distance, -width)
	NOTL(back.As32())
	LZCNTL(back.As32(), back.As32())
	SUBQ(back, start)
	Label("extended")

	size, out := sequenceSize(), CopyOf(g.out)
	previous := AddressOf(at(out, -size))
	CMPQ(start, g.replaceUpTo)
	CMOVQLE(previous, out)
	CMOVQLE(g.previousAnchor, g.anchor)
	CMPQ(start, g.anchor)
	CMOVQLT(g.anchor, start)
	MOVQ(g.anchor, g.previousAnchor)

	slack := GP64()
	LZCNTL(distance.As32(), slack.As32())
	NEGQ(slack)
	SARQ(imm("greedySlackLog"), slack)
	MOVQ(AddressOf(indexed(start, slack, 32>>constant("greedySlackLog"))), g.replaceUpTo)

	length := CopyOf(g.at)
	SUBQ(start, length)
	SUBQ(g.anchor, start)
	MOVL(start.As32(), sequenceField(out, "run"))
	MOVL(length.As32(), sequenceField(out, "length"))
	MOVL(distance.As32(), sequenceField(out, "distance"))
	ADDQ(Imm(uint64(size)), out)
	MOVQ(out, g.out)

	MOVQ(g.at, g.anchor)
	CMPL(distance.As32(), g.first.As32())
	CMOVLNE(g.first.As32(), g.second.As32())
	MOVL(distance.As32(), g.first.As32())
}
