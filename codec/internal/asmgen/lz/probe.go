package main

import (
	"fmt"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
	"github.com/harc-format/harc/codec/internal/asmgen/probe"
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// prober holds the state of a probe kernel. Positions are indexes into the window.
// What is not on the chain of loads from one position to the next lives on the stack.
type prober struct {
	probe.Shape
	window, table, at, anchor, first, second GPVirtual

	multiplier, shortMask, longMask    Mem
	limit, end                         Mem
	out, previousAnchor, previousStart Mem
}

// noCandidate is the least value that is not a distance.
func noCandidate() Constant { return U32(constant("MaxWindowSize")) }

func probeKernel(level int) {
	kernel(fmt.Sprintf("probe%dAVX2", level), "func(j *probeJob)", fmt.Sprintf("is the twin of probePortable at level %d.", level))
	p := newProber(probe.Shapes[level])
	JMP(LabelRef("check"))

	Label("skip")
	step := CopyOf(p.at)
	SUBQ(p.anchor, step)
	SHRQ(imm("probeSkipLog"), step)
	ADDQ(step, p.at)
	Label("step")
	ADDQ(Imm(2), p.at)
	Label("check")
	CMPQ(p.at, p.limit)
	JGE(LabelRef("done"))

	Label("probe")
	start, distance, length := p.choose()
	CMPL(length.As32(), imm("probeWidth"))
	JEQ(LabelRef("extend"))
	Label("measured")
	stop := AddressOf(indexed(start, length, 0))
	CMPQ(stop, p.end)
	JHI(LabelRef("cut"))
	Label("within")
	CMPL(length.As32(), imm("probeMinMatch"))
	JB(LabelRef("step"))
	p.emit(start, stop, distance)
	CMPQ(stop, p.limit)
	JGE(LabelRef("done"))
	p.enterInside(stop)
	MOVQ(stop, p.at)
	JMP(LabelRef("probe"))

	Label("cut")
	MOVQ(p.end, stop)
	MOVQ(stop, length)
	SUBQ(start, length)
	JMP(LabelRef("within"))

	p.extend(start, distance, length)
	p.finish()
}

func newProber(shape probe.Shape) *prober {
	j := loadJob()
	return &prober{
		Shape:      shape,
		multiplier: Spill(Number(constant("hashMultiplier"))),
		shortMask:  Spill(j.value("shortMask")), longMask: Spill(j.value("longMask")),
		limit: Spill(j.value("limit")), end: Spill(j.value("end")),
		out:            Spill(j.base("sequences")),
		previousAnchor: Spill(Number(0)), previousStart: Spill(Number(-constant("MaxWindowSize"))),
		window: j.base("window"), table: j.base("table"), at: j.value("at"), anchor: j.value("anchor"),
		first: Number(constant("initialFirst")), second: Number(constant("initialSecond")),
	}
}

func (p *prober) finish() {
	Label("done")
	j := loadJob()
	size, count, high := Number(sequenceSize()), RAX, RDX
	MOVQ(p.out, count)
	SUBQ(j.base("sequences"), count)
	XORQ(high, high)
	DIVQ(size)
	j.set("count", count)
	VZEROUPPER()
	RET()
}

func (p *prober) hash(position Register, disp int) GPVirtual {
	h := CopyOf(indexed(p.window, position, disp))
	IMULQ(p.multiplier, h)
	return h
}

// slot returns the place and the new entry for position+disp, in the long or the short table.
func (p *prober) slot(long bool, h GPVirtual, position Register, disp int) (Mem, GPVirtual) {
	shift, mask, offset := 8*p.ShortBytes-p.ShortBits, p.shortMask, 0
	if long {
		shift, mask, offset = 64-p.LongBits, p.longMask, 4<<p.ShortBits
	}
	index, entry := GP64(), GP64()
	RORXQ(Imm(uint64(shift)), h, index)
	ANDL(mask, index.As32())
	RORXQ(Imm(uint64(shift-32)&63), h, entry)
	ANDL(U32(0xFF000000), entry.As32())
	LEAL(indexed(entry, position, disp), entry.As32())
	return Mem{Base: p.table, Index: index, Scale: 4, Disp: offset}, entry
}

func (p *prober) enter(long bool, h GPVirtual, position Register, disp int) {
	slot, entry := p.slot(long, h, position, disp)
	MOVL(entry.As32(), slot)
}

// candidate enters at+disp in the tables, and returns the distance that they suggest.
func (p *prober) candidate(disp int) GPVirtual {
	h := p.hash(p.at, disp)
	swap := func(long bool) GPVirtual {
		slot, entry := p.slot(long, h, p.at, disp)
		old := GP32()
		MOVL(slot, old)
		MOVL(entry.As32(), slot)
		SUBL(old, entry.As32())
		return entry
	}
	distance := swap(false)
	if p.LongBits > 0 {
		long := swap(true)
		CMPL(long.As32(), noCandidate())
		CMOVLCS(long.As32(), distance.As32())
	}
	return distance
}

// source returns a pointer to the byte at position-distance.
func (p *prober) source(position, distance Register) GPVirtual {
	from := AddressOf(indexed(p.window, position, 0))
	SUBQ(distance, from)
	return from
}

// preferRecent replaces distance by recent if four bytes match there, and leaves the zero flag set if so.
func (p *prober) preferRecent(distance, recent GPVirtual, disp int) {
	word := GP32()
	MOVL(indexed(p.window, p.at, disp), word)
	CMPL(word, at(p.source(p.at, recent), disp))
	CMOVLEQ(recent.As32(), distance.As32())
}

// differences returns a bit for each of the 32 bytes from position+disp that differs from the one distance before it.
func (p *prober) differences(position, distance Register, disp int) GPVirtual {
	v, mask := YMM(), GP64()
	VMOVDQU(indexed(p.window, position, disp), v)
	VPCMPEQB(at(p.source(position, distance), disp), v, v)
	VPMOVMSKB(v, mask.As32())
	NOTL(mask.As32())
	return mask
}

func (p *prober) measure(position, distance Register, disp int) GPVirtual {
	length := p.differences(position, distance, disp)
	TZCNTL(length.As32(), length.As32())
	return length
}

// choose returns the better candidate of the two positions with its length up to 32, or goes to "skip" if there is none.
func (p *prober) choose() (start, distance, length GPVirtual) {
	a, b := p.candidate(0), p.candidate(1)
	p.preferRecent(a, p.second, 0)
	if p.Lazy {
		return p.chooseByScore(a, b)
	}
	p.preferRecent(b, p.first, 1)
	none := GP32()
	MOVL(U32(0xFFFFFFFF), none)
	CMOVLEQ(none, a.As32())
	start = AddressOf(at(p.at, 1))
	CMPL(a.As32(), noCandidate())
	CMOVLCS(a.As32(), b.As32())
	CMOVQCS(p.at, start)
	CMPL(b.As32(), noCandidate())
	JAE(LabelRef("skip"))
	return start, b, p.measure(start, b, 0)
}

func (p *prober) chooseByScore(a, b GPVirtual) (start, distance, length GPVirtual) {
	// The scores start as the leading zeros of the distances, which are below 8 for no candidate.
	scoreA, scoreB, other := GP64(), GP64(), GP64()
	LZCNTL(b.As32(), scoreB.As32())
	MOVL(U32(31), other.As32())
	p.preferRecent(b, p.first, 1)
	CMOVLEQ(other.As32(), scoreB.As32())
	MOVL(a.As32(), other.As32())
	CMPL(b.As32(), a.As32())
	CMOVLCS(b.As32(), other.As32())
	CMPL(other.As32(), noCandidate())
	JAE(LabelRef("skip"))
	LZCNTL(a.As32(), scoreA.As32())

	// A position without a candidate is measured against itself, which is safe, and gets a score that cannot win.
	zero, hopeless := GP32(), other
	XORL(zero, zero)
	MOVL(U32(1<<32-1000), hopeless.As32())
	for _, side := range [][2]GPVirtual{{a, scoreA}, {b, scoreB}} {
		CMPL(side[0].As32(), noCandidate())
		CMOVLCC(zero, side[0].As32())
		CMOVLCC(hopeless.As32(), side[1].As32())
	}
	lengthA, lengthB := p.measure(p.at, a, 0), p.measure(p.at, b, 1)
	LEAL(Mem{Base: scoreA, Index: lengthA, Scale: 4, Disp: constant("probeBias")}, scoreA.As32())
	LEAL(Mem{Base: scoreB, Index: lengthB, Scale: 4}, scoreB.As32())
	start = AddressOf(at(p.at, 1))
	CMPL(scoreB.As32(), scoreA.As32())
	CMOVLLE(a.As32(), b.As32())
	CMOVLLE(lengthA.As32(), lengthB.As32())
	CMOVQLE(p.at, start)
	return start, b, lengthB
}

// extend measures a match past its first 32 bytes. The last bytes before the block's end are compared one at a time,
// since the window may end there too.
func (p *prober) extend(start, distance, length GPVirtual) {
	Label("extend")
	position := AddressOf(indexed(start, length, 0))
	next := AddressOf(at(position, constant("probeWidth")))
	CMPQ(next, p.end)
	JHI(LabelRef("extend_bytes"))
	more := p.measure(position, distance, 0)
	ADDL(more.As32(), length.As32())
	CMPL(more.As32(), imm("probeWidth"))
	JEQ(LabelRef("extend"))
	JMP(LabelRef("measured"))

	Label("extend_bytes")
	CMPQ(position, p.end)
	JAE(LabelRef("measured"))
	b := GP32()
	MOVBLZX(indexed(p.window, position, 0), b)
	CMPB(b.As8(), at(p.source(position, distance), 0))
	JNE(LabelRef("measured"))
	INCQ(position)
	INCQ(length)
	JMP(LabelRef("extend_bytes"))
}

// emit extends the match backwards and writes its sequence, over the previous one if it replaces that.
func (p *prober) emit(start, stop, distance GPVirtual) {
	width := constant("probeWidth")
	CMPQ(AddressOf(at(distance, width)), start)
	JHI(LabelRef("extended"))
	back := p.differences(start, distance, -width)
	LZCNTL(back.As32(), back.As32())
	SUBQ(back, start)
	Label("extended")

	size, out := sequenceSize(), CopyOf(p.out)
	previous := AddressOf(at(out, -size))
	CMPQ(AddressOf(at(start, -constant("probeSlack"))), p.previousStart)
	CMOVQLE(previous, out)
	CMOVQLE(p.previousAnchor, p.anchor)
	CMPQ(start, p.anchor)
	CMOVQLT(p.anchor, start)
	MOVQ(p.anchor, p.previousAnchor)
	MOVQ(start, p.previousStart)

	length := CopyOf(stop)
	SUBQ(start, length)
	SUBQ(p.anchor, start)
	MOVL(start.As32(), sequenceField(out, "run"))
	MOVL(length.As32(), sequenceField(out, "length"))
	MOVL(distance.As32(), sequenceField(out, "distance"))
	ADDQ(Imm(uint64(size)), out)
	MOVQ(out, p.out)

	MOVQ(stop, p.anchor)
	CMPL(distance.As32(), p.first.As32())
	CMOVLNE(p.first.As32(), p.second.As32())
	MOVL(distance.As32(), p.first.As32())
}

// enterInside makes a few positions inside a match findable.
func (p *prober) enterInside(stop GPVirtual) {
	hasLong := p.LongBits > 0
	if p.Lazy {
		h := p.hash(p.at, 2)
		p.enter(false, h, p.at, 2)
		if hasLong {
			p.enter(true, h, p.at, 2)
		}
	}
	p.enter(hasLong, p.hash(stop, -2), stop, -2)
	if hasLong {
		p.enter(false, p.hash(stop, -1), stop, -1)
	}
}
