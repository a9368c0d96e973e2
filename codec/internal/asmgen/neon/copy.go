package main

const (
	shortRun   = 16 // literals that the common path copies
	shortMatch = 32 // bytes of a match that it copies
)

// copier holds the registers of the copy loop. The common sequence takes no branch but the loop's own: the escape of a
// run and the recent distances are conditional selects, and both copies have a fixed size.
type copier struct {
	job                       record
	tokens, offsets           register // the ends of these streams
	i                         register // counts up to zero
	literal, extra, out       register // pointers
	window, limit, lengthsEnd register // pointers
	first, second             register
	run, length               register
	from, to, stop            register // the match's source, start and end
	low, high                 vector
}

func copyKernel() {
	// Row d repeats the first d of 32 bytes. Its last byte is instead the largest multiple of d that is at most 31.
	patterns := byteTable("patterns", shortMatch*shortMatch, func(i int) int {
		distance, column := max(i/shortMatch, 1), i%shortMatch
		if column == shortMatch-1 {
			return column - column%distance
		}
		return column % distance
	})
	kernel("copyNEON", 0, 8)
	c := newCopier()
	branch("CBZ", "done", c.i)

	loopLabel("sequence")
	op("MOVBU", indexed(c.tokens, c.i), c.length)
	c.resolve()
	op("LSR", constant("runShift"), c.length, c.run)
	op("AND", constant("lengthEscape"), c.length)
	c.addExtraLength(c.run, constant("runEscape"))
	op("CMP", imm(shortRun), c.run)
	branch("BHI", "long_run")

	label("run_known")
	op("CMP", textf("$(%d-const_MinMatch)", shortMatch), c.length)
	branch("BHI", "long_match")
	c.startSequence()
	op("CMP", c.length, c.first)
	branch("BLO", "overlap")
	c.move32(c.from, c.to, 0)
	c.next()

	c.longRun()
	c.longMatch()
	c.overlap(patterns)
	c.finish()
}

func newCopier() *copier {
	j := loadJob("copyJob")
	c := &copier{
		job: j, tokens: j.load("tokens"), offsets: j.load("offsets"), i: result("MOVD", j.length("tokens")),
		literal: j.load("literals"), extra: j.load("lengths"), out: j.load("out"),
		window: j.load("window"), limit: j.load("limit"), lengthsEnd: result("MOVD", j.length("lengths")),
		first: j.load("first"), second: j.load("second"), run: newRegister(), length: newRegister(),
		from: newRegister(), to: newRegister(), stop: newRegister(), low: newVector(), high: newVector(),
	}
	op("ADD", c.window, c.out)
	op("ADD", c.window, c.limit)
	op("ADD", c.extra, c.lengthsEnd)
	op("ADD", c.i, c.tokens)
	op("ADD", c.i.left(2), c.offsets)
	op("NEG", c.i, c.i)
	return c
}

func (c *copier) resolve() {
	distance := result("MOVWU", indexed(c.offsets, c.i.left(2)))
	op("SUBS", imm(1), distance)
	op("CSEL", eq, c.second, distance, distance)
	op("CSEL", hs, c.first, c.second, c.second)
	op("CSEL", hs, distance, c.first, c.first)
	free(distance)
}

// addExtraLength adds the next length byte to n, and moves past it, if n is at its escape.
func (c *copier) addExtraLength(n register, escape text) {
	more := result("MOVBU", at(c.extra, 0))
	op("CMP", escape, n)
	op("CSEL", eq, more, zero, more)
	op("CINC", eq, c.extra, c.extra)
	op("ADD", more, n)
	free(more)
}

// addLongExtraLength adds the next three length bytes to the run or the length, if the one before was a long escape.
func (c *copier) addLongExtraLength(n register, name string) {
	op("CMP", textf("$(const_%sEscape+const_longEscape)", name), n)
	branch("BNE", name+"_complete")
	op("ADD", imm(3), c.extra)
	op("CMP", c.lengthsEnd, c.extra)
	branch("BHI", "done")
	rest := result("MOVWU", at(c.extra, -4))
	op("ADD", rest.right(8), n)
	free(rest)
	label(name + "_complete")
}

// startSequence goes to "pending" unless the match is inside the window and the limit. It copies the first literals.
func (c *copier) startSequence() {
	op("ADD", constant("MinMatch"), c.length)
	op("ADD", c.run, c.out, c.to)
	op("ADD", c.length, c.to, c.stop)
	op("SUB", c.first, c.to, c.from)
	op("CMP", c.limit, c.stop)
	branch("BGT", "pending")
	op("CMP", c.window, c.from)
	branch("BLT", "pending")
	op("FMOVQ", at(c.literal, 0), c.low)
	op("FMOVQ", c.low, at(c.out, 0))
	op("ADD", c.run, c.literal)
}

func (c *copier) move32(from, to register, offset int) {
	op("FLDPQ", at(from, offset), pair(c.low, c.high))
	op("FSTPQ", pair(c.low, c.high), at(to, offset))
}

// moveRest copies from c.from to c.to until that reaches c.stop, but for the first bytes, and up to 63 too many.
func (c *copier) moveRest(name string, first int) {
	op("ADD", imm(first), c.from)
	op("ADD", imm(first), c.to)
	label(name)
	c.move32(c.from, c.to, 0)
	c.move32(c.from, c.to, 32)
	op("ADD", imm(64), c.from)
	op("ADD", imm(64), c.to)
	op("CMP", c.stop, c.to)
	branch("BLO", name)
}

func (c *copier) next() {
	op("MOVD", c.stop, c.out)
	op("ADD", imm(1), c.i)
	branch("CBNZ", "sequence", c.i)
	branch("B", "done")
}

// longRun copies the literals that startSequence will not. If they end past the limit, the sequence will be left pending.
func (c *copier) longRun() {
	label("long_run")
	c.addLongExtraLength(c.run, "run")
	op("ADD", c.run, c.out, c.stop)
	op("CMP", c.limit, c.stop)
	branch("BGT", "run_known")
	op("MOVD", c.literal, c.from)
	op("MOVD", c.out, c.to)
	c.moveRest("more_literals", shortRun)
	branch("B", "run_known")
}

// longMatch takes every match that has an escape, since those are longer than shortMatch.
func (c *copier) longMatch() {
	label("long_match")
	c.addExtraLength(c.length, constant("lengthEscape"))
	c.addLongExtraLength(c.length, "length")
	c.startSequence()
	op("CMP", imm(shortMatch), c.first)
	branch("BLO", "overlap")
	c.move32(c.from, c.to, 0)
	c.moveRest("more_match", shortMatch)
	c.next()
}

// overlap handles a match that is longer than its distance, which is below 32. It stores the same 32 bytes again and
// again, a whole number of periods apart; each store overwrites what the one before had wrong at its end.
func (c *copier) overlap(patterns text) {
	label("overlap")
	row, left, right := result("MOVD", patterns), newVector(), newVector()
	op("ADD", c.first.left(5), row)
	op("FLDPQ", at(c.from, 0), pair(c.low, c.high))
	op("FLDPQ", at(row, 0), pair(left, right))
	step := result("MOVBU", at(row, shortMatch-1))
	lookUp(left, left, c.low, c.high)
	lookUp(right, right, c.low, c.high)
	label("repeat")
	op("FSTPQ", pair(left, right), at(c.to, 0))
	op("ADD", step, c.to)
	op("CMP", c.stop, c.to)
	branch("BLO", "repeat")
	c.next()
	free(row, step)
}

func (c *copier) finish() {
	j := c.job
	label("pending")
	op("ADD", imm(1), c.i)
	op("MOVD", c.run, j.field("run"))
	op("MOVD", c.length, j.field("length"))

	label("done")
	op("ADD", result("MOVD", j.length("tokens")), c.i)
	op("SUB", c.window, c.out)
	op("SUB", j.load("literals"), c.literal)
	op("SUB", j.load("lengths"), c.extra)
	op("MOVD", c.i, j.field("atSequence"))
	op("MOVD", c.out, j.field("out"))
	op("MOVD", c.literal, j.field("atLiteral"))
	op("MOVD", c.extra, j.field("atLengths"))
	op("MOVD", c.first, j.field("first"))
	op("MOVD", c.second, j.field("second"))
	op("RET")
}
