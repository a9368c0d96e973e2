package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// copier holds the registers of the copy loop. The common sequence takes no branch but the loop's own: escapes and recent
// distances are conditional moves, and both copies have a fixed size.
type copier struct {
	tokens, offsets           GPVirtual // the ends of these streams
	i                         GPVirtual // counts up to zero
	literal, extra, out       GPVirtual // pointers
	first, second             GPVirtual
	run, length               GPVirtual
	window, limit, lengthsEnd Mem
}

func copyKernel() {
	// Row d repeats the first d bytes of a register. Its last byte is instead the largest multiple of d that is at most 31.
	patterns := byteTable("patterns", 16*32, func(i int) int {
		distance, column := max(i/32, 1), i%32
		if column == 31 {
			return 31 - 31%distance
		}
		return column % distance
	})
	kernel("copyAVX2", "func(j *copyJob)", "is the twin of copyPortable.")
	c := newCopier()

	Label("sequence")
	MOVBLZX(indexed(c.tokens, c.i, 0), c.length.As32())
	MOVL(c.length.As32(), c.run.As32())
	SHRL(imm("runShift"), c.run.As32())
	ANDL(imm("lengthEscape"), c.length.As32())
	c.addExtraLength(c.run, "run")
	c.addExtraLength(c.length, "length")
	ADDL(imm("MinMatch"), c.length.As32())
	c.resolve()

	to := address(indexed(c.out, c.run, 0))
	from := address(indexed(to, c.length, 0))
	CMPQ(from, c.limit)
	JGT(LabelRef("pending"))
	MOVQ(to, from)
	SUBQ(c.first, from)
	CMPQ(from, c.window)
	JLT(LabelRef("pending"))

	PREFETCHT0(at(c.out, 512)) // a window is larger than the nearer caches
	short := XMM()
	VMOVDQU(at(c.literal, 0), short)
	VMOVDQU(short, at(c.out, 0))
	CMPL(c.run.As32(), Imm(16))
	JHI(LabelRef("long_literals"))
	Label("match")
	ADDQ(c.run, c.literal)
	LEAQ(indexed(to, c.length, 0), c.out)
	CMPQ(c.first, c.length)
	JB(LabelRef("overlap"))
	Label("apart")
	move32(at(from, 0), at(to, 0))
	CMPL(c.length.As32(), Imm(32))
	JHI(LabelRef("long_match"))
	c.next()

	c.longLiterals()
	c.longMatch(from, to)
	c.overlap(from, to, patterns)
	c.longExtraLength(c.run, "run")
	c.longExtraLength(c.length, "length")
	c.finish()
}

func newCopier() *copier {
	j := loadJob()
	c := &copier{run: GP64(), length: GP64()}
	window, limit := j.base("window"), j.value("limit")
	ADDQ(window, limit)
	c.window, c.limit = spill(window), spill(limit)
	c.out = address(indexed(window, j.value("out"), 0))
	c.extra = j.base("lengths")
	c.lengthsEnd = spill(address(indexed(c.extra, j.length("lengths"), 0)))
	c.i = j.length("tokens")
	c.tokens = address(indexed(j.base("tokens"), c.i, 0))
	c.offsets = address(Mem{Base: j.base("offsets"), Index: c.i, Scale: 4})
	NEGQ(c.i)
	c.literal, c.first, c.second = j.base("literals"), j.value("first"), j.value("second")
	return c
}

// addExtraLength adds the next length byte to n, and moves past it, if n is at its escape.
func (c *copier) addExtraLength(n GPVirtual, name string) {
	escape, sum := imm(name+"Escape"), GP32()
	MOVBLZX(at(c.extra, 0), sum)
	ADDL(escape, sum)
	CMPL(n.As32(), escape)
	CMOVLEQ(sum, n.As32())
	SBBQ(I8(-1), c.extra) // adds 1 unless n was below the escape
	CMPL(n.As32(), U32(constant(name+"Escape")+constant("longEscape")))
	JEQ(LabelRef(name + "_goes_on"))
	Label(name + "_known")
}

// longExtraLength adds the three bytes that follow a long escape.
func (c *copier) longExtraLength(n GPVirtual, name string) {
	Label(name + "_goes_on")
	ADDQ(Imm(3), c.extra)
	CMPQ(c.extra, c.lengthsEnd)
	JHI(LabelRef("done"))
	rest := GP32()
	MOVL(at(c.extra, -4), rest)
	SHRL(Imm(8), rest)
	ADDL(rest, n.As32())
	JMP(LabelRef(name + "_known"))
}

func (c *copier) resolve() {
	distance := GP32()
	MOVL(Mem{Base: c.offsets, Index: c.i, Scale: 4}, distance)
	SUBL(Imm(1), distance)
	CMOVLEQ(c.second.As32(), distance)
	CMOVLCC(c.first.As32(), c.second.As32())
	CMOVLCC(distance, c.first.As32())
}

func (c *copier) next() {
	INCQ(c.i)
	JNZ(LabelRef("sequence"))
	JMP(LabelRef("done"))
}

func (c *copier) longLiterals() {
	Label("long_literals")
	done := number(16)
	Label("more_literals")
	move32(indexed(c.literal, done, 0), indexed(c.out, done, 0))
	move32(indexed(c.literal, done, 32), indexed(c.out, done, 32))
	ADDQ(Imm(64), done)
	CMPQ(done, c.run)
	JB(LabelRef("more_literals"))
	JMP(LabelRef("match"))
}

// longMatch copies all but the first 32 bytes of a match whose distance is at least 32.
func (c *copier) longMatch(from, to GPVirtual) {
	Label("long_match")
	ADDQ(Imm(32), from)
	ADDQ(Imm(32), to)
	Label("more_match")
	move32(at(from, 0), at(to, 0))
	move32(at(from, 32), at(to, 32))
	ADDQ(Imm(64), from)
	ADDQ(Imm(64), to)
	CMPQ(to, c.out)
	JB(LabelRef("more_match"))
	c.next()
}

// overlap handles a match longer than its distance. Below 32 it stores one register again and again, a whole number of
// periods apart; each store overwrites what the one before had wrong at its end.
func (c *copier) overlap(from, to GPVirtual, patterns Mem) {
	Label("overlap")
	CMPL(c.first.As32(), Imm(32))
	JAE(LabelRef("apart"))
	period, step := YMM(), c.run
	VMOVDQU(at(from, 0), period)
	MOVQ(c.first, step)
	CMPL(c.first.As32(), Imm(16))
	JAE(LabelRef("repeat"))
	LEAQ(patterns, from)
	SHLL(Imm(5), step.As32())
	VINSERTI128(Imm(1), period.AsX(), period, period)
	VPSHUFB(indexed(from, step, 0), period, period)
	MOVBLZX(indexed(from, step, 31), step.As32())
	Label("repeat")
	VMOVDQU(period, at(to, 0))
	ADDQ(step, to)
	CMPQ(to, c.out)
	JB(LabelRef("repeat"))
	c.next()
}

func (c *copier) finish() {
	Label("pending")
	INCQ(c.i)
	j := loadJob()
	j.set("run", c.run)
	j.set("length", c.length)

	Label("done")
	j = loadJob()
	ADDQ(j.length("tokens"), c.i)
	j.set("atSequence", c.i)
	j.setIndex("out", c.out, "window")
	j.setIndex("atLiteral", c.literal, "literals")
	j.setIndex("atLengths", c.extra, "lengths")
	j.set("first", c.first)
	j.set("second", c.second)
	VZEROUPPER()
	RET()
}
