package main

// searchWidth is how many positions a search can tell candidates for, from 32 compared bytes.
const searchWidth = 28

// chooser holds the state of the choose kernel. Its pointers are to where the chunk's arrays would start if they began at
// position 0.
type chooser struct {
	*greedy
	distances, found register
	resumes, returns register // each is 1 if the result of that name of recentMatches is true, and otherwise 0
}

func chooseKernel(weights text) {
	kernel("chooseNEON", 0, 16)
	chunk := record{result("MOVD", argument("c", 8)), "chunk"}
	c := chooser{loadGreedy(weights), chunk.address("distances"), chunk.address("found"), newRegister(), newRegister()}
	first := chunk.load("start")
	op("SUB", first.left(2), c.distances)
	op("SUB", first.right(3), c.found)
	free(first, chunk.pointer)
	branch("B", "step")
	c.search()

	loopLabel("step")
	gap := c.gap()
	c.recentMatches(func() { op("CSEL", eq, zero, gap, gap) })
	op("CMP", constant("denseNearGap"), gap)
	branch("BGE", "search")
	c.advance(gap)
	free(gap)
	label("weigh")
	rarePaths := c.take(c.weigh())
	c.next()

	label("passed")
	op("MOVD", c.job.field("limit"), c.at)
	branch("B", "done")
	rarePaths()
	c.finish()
}

// gap follows the method of that name in package lz.
func (c chooser) gap() register {
	mask, bit := result("LSR", imm(3), c.at), result("AND", imm(7), c.at)
	op("MOVD", indexed(c.found, mask), mask)
	op("LSR", bit, mask)
	op("RBIT", mask, mask)
	op("CLZ", mask, mask)
	free(bit)
	return mask
}

// recentMatches sets c.returns and c.resumes. After each it emits then, which finds the condition EQ if that one matches.
func (c chooser) recentMatches(then func()) {
	c.compareRecent(c.at, c.second)
	then()
	op("CSET", eq, c.returns)
	op("ADD", imm(1), c.at, c.resumes)
	c.compareRecent(c.resumes, c.first)
	then()
	op("CSET", eq, c.resumes)
}

func (c chooser) advance(gap operand) {
	op("ADD", gap, c.at)
	c.compareWith("limit", c.at)
	branch("BGE", "passed")
}

// search moves to the next position at which the table or a recent distance has a candidate, and goes on to weigh that.
func (c chooser) search() {
	label("further")
	c.advance(imm(searchWidth))
	label("search")
	// In these masks, bit 2i is set if any of the four bytes from position i on differs.
	var masks [2]register
	for disp, distance := range []register{c.second, c.first} {
		here := result("ADD", c.at, c.window)
		op("ADD", imm(disp), here)
		from := result("SUB", distance, here)
		masks[disp] = c.differences(here, from, 0)
		op("ORR", masks[disp].right(2), masks[disp])
		op("ORR", masks[disp].right(4), masks[disp])
		free(here, from)
	}
	recent, gap := masks[0], c.gap()
	op("AND", masks[1], recent)
	op("EOR", text("$0x5555555555555555"), recent)
	op("RBIT", recent, recent)
	op("CLZ", recent, recent)
	op("LSR", imm(1), recent)
	op("CMP", recent, gap)
	op("CSEL", lt, gap, recent, gap)
	op("CMP", imm(searchWidth), gap)
	branch("BGE", "further")
	c.advance(gap)
	free(masks[0], masks[1], gap)
	c.recentMatches(func() {})
	branch("B", "weigh")
}

// weigh returns the better of the step's two candidates, measured up to 32 bytes.
func (c chooser) weigh() (start, stop, distance register) {
	start = result("ADD", constant("denseLookAhead"), c.at)
	near, distance := result("MOVWU", indexed(c.distances, c.at.left(2))), result("MOVWU", indexed(c.distances, start.left(2)))
	op("SUB", c.resumes, start)
	// scoreOf puts in a recent distance if it matches, and replaces that flag by the score of the distance.
	scoreOf := func(matches, recent, distance register) register {
		op("CMP", imm(0), matches)
		op("CSEL", ne, zero, distance, matches)
		op("CSEL", ne, recent, distance, distance)
		op("CLZW", matches, matches)
		return matches
	}
	nearScore, score := scoreOf(c.returns, c.second, near), scoreOf(c.resumes, c.first, distance)
	op("ADD", constant("denseBias"), nearScore)

	stopOf := func(position, distance, score register) register {
		n := c.measure(position, distance)
		op("ADD", n.left(2), score)
		op("ADD", position, n)
		return n
	}
	nearStop, stop := stopOf(c.at, near, nearScore), stopOf(start, distance, score)
	op("CMP", nearScore, score)
	op("CSEL", gt, stop, nearStop, stop)
	op("CSEL", gt, start, c.at, start)
	op("CSEL", gt, distance, near, distance)
	free(near, nearStop)
	return start, stop, distance
}
