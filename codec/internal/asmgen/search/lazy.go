package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// lazyParser emits the methods of lazyJob.
type lazyParser struct {
	record
	tables rowTables
	at     GPVirtual
	// These stay the same during a step. The first three are the terms of weigh that no candidate changes.
	keepingFloor, replacingFloor, replacingExtra Mem
	reach, bound                                 Mem // pointers, up to which weigh and take measure
}

func lazyKernel(packing Mem) {
	job := startKernel("lazyAVX2", "lazyJob", "is the twin of lazyPortable.")
	p := &lazyParser{
		record: job, tables: newRowTables(job.part("tables"), packing), at: CopyOf(job.field("at")),
		keepingFloor: AllocLocal(8), replacingFloor: AllocLocal(8), replacingExtra: AllocLocal(8), reach: AllocLocal(8),
	}
	p.bound = Spill(p.pointer(CopyOf(p.field("bound"))))
	list := AllocLocal(4 * value("lazyPositions") * (1 + value("rowSize")))

	step, done := here("step"), newLabel("done")
	CMPQ(p.at, p.field("limit"))
	JGE(done)
	p.tables.catchUp(p.at)
	count := p.gather(list)
	best := p.startStep()
	p.weighRecent(best, CopyOf(p.field("now.first")), zero())
	p.weighRecent(best, CopyOf(p.field("now.second")), load32(imm("lazySecondCost")))
	i := zero()
	countUp(i, count, "weigh", func() {
		p.weigh(best, load32(list.Idx(i, 4)), distanceCost)
	})

	offset, distance := unmark(best)
	unless(JNE, "skip", func() {
		skip := minus(p.at, p.field("now.anchor"))
		SHRQ(shift("lazySkipLog"), skip)
		LEAQ(element(p.at, skip, 1).Offset(value("lazyPositions")), p.at)
		JMP(step)
	})
	ADDQ(offset, p.at)
	p.take(distance)
	JMP(step)

	place(done)
	endKernel()
}

func (p *lazyParser) pointer(position Register) GPVirtual {
	return AddressOf(element(p.tables.window, position, 1))
}

// gather lists the candidates of a step, each marked with its offset, and returns their number.
// It also prefetches their bytes, so that the cache misses overlap even if weighing them mispredicts a branch.
func (p *lazyParser) gather(list Mem) GPVirtual {
	count := zero()
	for offset := range value("lazyPositions") {
		p.tables.gather(plus(p.at, offset), list, count, offset)
	}
	MOVQ(plus(p.at, value("lazyPositions")), p.tables.field("next"))

	i, at := zero(), p.pointer(p.at)
	countUp(i, count, "fetch", func() {
		distance := load32(list.Idx(i, 4))
		ANDL(U32(value("MaxWindowSize")-1), distance.As32())
		from := minus(at, distance)
		PREFETCHT0(Mem{Base: from, Disp: -value("compareWidth")})
		PREFETCHT0(Mem{Base: from, Disp: value("compareWidth") - 1})
	})
	return count
}

func literalCost(count Op) GPVirtual { return times(count, value("lazyLiteralCost")) }

func distanceCost(distance GPVirtual) GPVirtual {
	return times(bitLength(distance, 0), value("lazyBitCost"))
}

// startStep sets the values that hold for a step, and returns the choice that a candidate has to beat.
func (p *lazyParser) startStep() GPVirtual {
	floor := literalCost(p.field("now.anchor"))
	MOVQ(floor, p.keepingFloor)
	SUBQ(p.field("replaceBelow"), floor)
	MOVQ(floor, p.replacingExtra)
	MOVQ(literalCost(p.field("before.anchor")), p.replacingFloor)

	reach := p.pointer(p.at)
	ADDQ(p.tables.field("shape.enough"), reach)
	atMost(reach, p.bound)
	MOVQ(reach, p.reach)

	best := times(p.at, value("lazyLiteralCost")-value("lazyByteCost"))
	ADDQ(imm("lazyThreshold"), best)
	SHLQ(U8(32), best)
	return best
}

func (p *lazyParser) weighRecent(best, distance, cost GPVirtual) {
	at := p.pointer(p.at)
	starts := equalBytes(Mem{Base: at}, Mem{Base: minus(at, distance)})
	for range value("MinMatch") - 1 {
		next := GP32()
		RORXL(U8(1), starts.As32(), next)
		ANDL(next, starts.As32())
	}
	TESTL(U32(1<<value("lazyRecentPositions")-1), starts.As32())
	unless(JEQ, "recent", func() {
		TZCNTL(starts.As32(), starts.As32())
		SHLL(shift("positionBits"), starts.As32())
		ORL(starts.As32(), distance.As32())
		p.weigh(best, distance, func(GPVirtual) GPVirtual { return cost })
	})
}

// measure returns the length and the end of a match at a position, and moves the position back as matchStart does.
func (p *lazyParser) measure(position, distance GPVirtual, bound Mem) (length, stop GPVirtual) {
	at := p.pointer(position)
	from := minus(at, distance)
	length = boundedLength(from, at, bound)
	stop = AddressOf(element(position, length, 1))
	width := value("compareWidth")
	CMPQ(plus(distance, width), position)
	unless(JGT, "back", func() {
		back := equalBytes(Mem{Base: at, Disp: -width}, Mem{Base: from, Disp: -width})
		NOTL(back.As32())
		LZCNTL(back.As32(), back.As32())
		SUBQ(back, position)
	})
	return length, stop
}

// weigh lowers best to the choice of a candidate.
func (p *lazyParser) weigh(best, candidate GPVirtual, costOf func(distance GPVirtual) GPVirtual) {
	start, distance := unmark(candidate)
	ADDQ(p.at, start)
	length, stop := p.measure(start, distance, p.reach)
	cost := costOf(distance)
	SUBQ(times(stop, value("lazyByteCost")), cost)

	keeping := literalCost(start)
	replacing := CopyOf(keeping)
	atLeast(keeping, p.keepingFloor)
	atLeast(replacing, p.replacingFloor)
	ADDQ(p.replacingExtra, replacing)
	atMost(keeping, replacing)
	ADDQ(keeping, cost)

	SHLQ(U8(32), cost)
	ORQ(candidate, cost)
	CMPQ(length, imm("MinMatch"))
	CMOVQLT(best, cost)
	atMost(best, cost)
}

// take writes the sequence of a match at p.at, and moves to its end.
func (p *lazyParser) take(distance GPVirtual) {
	start := CopyOf(p.at)
	_, stop := p.measure(start, distance, p.bound)
	atMost(stop, p.field("end"))
	MOVQ(stop, p.at)

	count := CopyOf(p.field("count"))
	CMPQ(literalCost(start), p.field("replaceBelow"))
	CMOVQGE(plus(count, 1), count)
	MOVQ(count, p.field("count"))
	before := func(name string) GPVirtual {
		r := CopyOf(p.field("now." + name))
		CMOVQLT(p.field("before."+name), r)
		MOVQ(r, p.field("before."+name))
		return r
	}
	anchor, first, second := before("anchor"), before("first"), before("second")
	atLeast(start, anchor)

	count = times(count, lz.SizeOf("sequence"))
	ADDQ(p.field("sequences"), count)
	sequence := recordAt(Mem{Base: count, Disp: -lz.SizeOf("sequence")}, "sequence")
	MOVL(minus(start, anchor).As32(), sequence.field("run"))
	MOVL(minus(p.at, start).As32(), sequence.field("length"))
	MOVL(distance.As32(), sequence.field("distance"))

	cost, free := distanceCost(distance), zero()
	CMPQ(distance, second)
	CMOVQEQ(free, cost)
	CMPQ(distance, first)
	CMOVQEQ(free, cost)
	CMOVQNE(first, second)
	MOVQ(p.at, p.field("now.anchor"))
	MOVQ(distance, p.field("now.first"))
	MOVQ(second, p.field("now.second"))
	ADDQ(literalCost(start), cost)
	ADDQ(imm("lazySequenceCost"), cost)
	MOVQ(cost, p.field("replaceBelow"))
}
