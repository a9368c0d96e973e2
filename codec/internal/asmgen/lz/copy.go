package main

import (
	"strconv"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

const (
	literalWidth = 16 // bytes of a run that are copied whatever its length

	// Likewise for a match. The wide loop saves mispredicted branches, but touches more cache lines, so it is used for plans
	// whose sequences have at least 1<<wideShift bytes on average.
	narrowWidth, wideWidth = 32, 64
	wideShift              = 4

	// A window is larger than the nearer caches, so the loop prefetches.
	sourcesAhead = 24   // sequences
	outputAhead  = 2048 // bytes
)

// copyKernel takes turns at two loops. One works out and checks a batch of sequences in vector registers, which gives a plan.
// The other executes the plan, and has little left to do but the copies.
func copyKernel() {
	// Row d repeats the first d bytes of a register. Its last byte is instead the largest multiple of d that is at most 31.
	patterns := byteTable("patterns", 16*32, func(i int) int {
		distance, column := max(i/32, 1), i%32
		if column == 31 {
			return 31 - 31%distance
		}
		return column % distance
	})
	TEXT("copyAVX2", 0, "func(j *copyJob)")
	Doc("copyAVX2 is the twin of copyPortable, but stops up to seven sequences sooner and leaves none pending.")
	Pragma("noescape")
	j := loadJob()
	p, batch := newPlanner(j), plan{GP64(), GP64()}
	window, literal, out := Spill(j.base("window")), Spill(j.base("literals")), j.value("out")
	ADDQ(window, out)
	// Prefetching reads past the last source. What it finds there does not matter.
	storage := AllocLocal(4*(planSize*planArrays+sourcesAhead) + 32)

	Label("batch")
	LEAQ(storage.Offset(31), batch.base)
	ANDQ(I8(-32), batch.base)
	rarePaths := p.fill(batch)
	TESTL(batch.count.As32(), batch.count.As32())
	JZ(LabelRef("done"))
	c := copier{
		plan: batch, patterns: patterns, window: CopyOf(window), literal: CopyOf(literal), out: out,
		run: GP64(), length: GP64(), from: GP64(),
	}
	c.execute(p.end)
	MOVQ(c.literal, literal)
	JMP(LabelRef("batch"))
	rarePaths()

	Label("done")
	j = loadJob()
	p.save(j)
	j.setIndex("out", out, "window")
	j.setIndex("atLiteral", CopyOf(literal), "literals")
	VZEROUPPER()
	RET()
}

// copier holds the registers of the loop that executes a plan. The common sequence takes no branch but the loop's own,
// since both of its copies have a fixed size.
type copier struct {
	plan                 // while the loop runs, base is moved past the last sequence, and count rises to zero
	patterns             Mem
	window, literal, out GPVirtual // pointers
	run, length, from    GPVirtual
	width                int // of the loop that is being emitted
}

// execute runs the plan, given the index in the window at which it ends.
func (c copier) execute(end VecVirtual) {
	for i := range sourcesAhead {
		MOVL(at(c.base, 4*(planSize*planSources+i)), c.from.As32())
		PREFETCHT0(indexed(c.window, c.from, 0))
	}
	size := c.length
	VMOVD(end.AsX(), size.As32())
	ADDQ(c.window, size)
	SUBQ(c.out, size)
	SHRQ(Imm(wideShift), size)
	LEAQ(c.element(0, c.count), c.base)
	NEGQ(c.count)
	ADDQ(c.count, size)
	JGE(LabelRef("sequence" + strconv.Itoa(wideWidth)))
	for _, c.width = range []int{narrowWidth, wideWidth} {
		c.sequence()
		c.longLiterals()
		c.longMatch()
		c.overlap()
	}
	Label("executed")
}

// label tells apart the labels of the two loops.
func (c copier) label(name string) string { return name + strconv.Itoa(c.width) }

func (c copier) ref(name string) LabelRef { return LabelRef(c.label(name)) }

func (c copier) sequence() {
	align()
	Label(c.label("sequence"))
	MOVL(c.element(planSources, c.count).Offset(4*sourcesAhead), c.from.As32())
	PREFETCHT0(indexed(c.window, c.from, 0))
	PREFETCHT0(indexed(c.window, c.from, c.width-1))
	PREFETCHT0(at(c.out, outputAhead))
	MOVL(c.element(planRuns, c.count), c.run.As32())
	short := XMM()
	VMOVDQU(at(c.literal, 0), short)
	VMOVDQU(short, at(c.out, 0))
	CMPL(c.run.As32(), Imm(literalWidth))
	JHI(c.ref("long_literals"))
	Label(c.label("match"))
	ADDQ(c.run, c.literal)
	ADDQ(c.run, c.out)
	MOVL(c.element(planSources, c.count), c.from.As32())
	MOVL(c.element(planLengths, c.count), c.length.As32())
	var parts []VecVirtual
	for done := 0; done < c.width; done += 32 {
		parts = append(parts, vector(VMOVDQU, indexed(c.window, c.from, done)))
	}
	for i, part := range parts {
		VMOVDQU(part, at(c.out, 32*i))
	}
	CMPL(c.length.As32(), Imm(uint64(c.width)))
	JHI(c.ref("long_match"))
	ADDQ(c.length, c.out)
	c.next()
}

func (c copier) next() {
	INCQ(c.count)
	JNZ(c.ref("sequence"))
	JMP(LabelRef("executed"))
}

func (c copier) longLiterals() {
	Label(c.label("long_literals"))
	done := c.from
	MOVL(U32(literalWidth), done.As32())
	Label(c.label("more_literals"))
	move32(indexed(c.literal, done, 0), indexed(c.out, done, 0))
	move32(indexed(c.literal, done, 32), indexed(c.out, done, 32))
	ADDQ(Imm(64), done)
	CMPQ(done, c.run)
	JB(c.ref("more_literals"))
	JMP(c.ref("match"))
}

// longMatch copies the rest of a match. From the label more_match on, it needs only a distance of at least 32.
func (c copier) longMatch() {
	Label(c.label("long_match"))
	to := c.run
	MOVQ(c.out, to)
	ADDQ(c.window, c.from)
	TESTL(c.length.As32(), c.length.As32())
	JS(c.ref("overlap"))
	ADDQ(c.length, c.out)
	ADDQ(Imm(uint64(c.width)), c.from)
	ADDQ(Imm(uint64(c.width)), to)
	Label(c.label("more_match"))
	PREFETCHT0(at(to, outputAhead))
	move32(at(c.from, 0), at(to, 0))
	move32(at(c.from, 32), at(to, 32))
	ADDQ(Imm(64), c.from)
	ADDQ(Imm(64), to)
	CMPQ(to, c.out)
	JB(c.ref("more_match"))
	c.next()
}

// overlap handles a match longer than its distance. Below 32 it stores one register again and again, a whole number of
// periods apart; each store overwrites what the one before had wrong at its end.
func (c copier) overlap() {
	Label(c.label("overlap"))
	to, step := c.run, c.length
	NOTL(c.length.As32())
	ADDQ(c.length, c.out)
	MOVQ(to, step)
	SUBQ(c.from, step)
	CMPL(step.As32(), Imm(32))
	JAE(c.ref("more_match"))
	period := YMM()
	VMOVDQU(at(c.from, 0), period)
	CMPL(step.As32(), Imm(16))
	JAE(c.ref("repeat"))
	LEAQ(c.patterns, c.from)
	SHLL(Imm(5), step.As32())
	VINSERTI128(Imm(1), period.AsX(), period, period)
	VPSHUFB(indexed(c.from, step, 0), period, period)
	MOVBLZX(indexed(c.from, step, 31), step.As32())
	Label(c.label("repeat"))
	VMOVDQU(period, at(to, 0))
	ADDQ(step, to)
	CMPQ(to, c.out)
	JB(c.ref("repeat"))
	c.next()
}
