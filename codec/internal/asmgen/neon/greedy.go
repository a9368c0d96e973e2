package main

// greedy holds a greedyJob while a kernel works on it. Positions are indexes into the window.
//
// A kernel has the labels "step", where it looks for a candidate at a position before the limit, and "done".
type greedy struct {
	comparer
	job                         record
	window, at, first, second   register
	anchor                      register
	previousAnchor, replaceUpTo register
	out                         record // the next sequence
}

const sequenceSize text = "$sequence__size"

func loadGreedy(weights text) *greedy {
	j := loadJob("greedyJob")
	g := &greedy{
		comparer: newComparer(weights), job: j,
		window: j.load("window"), at: j.load("at"), first: j.load("first"), second: j.load("second"),
		anchor: j.load("anchor"), previousAnchor: j.load("previousAnchor"), replaceUpTo: j.load("replaceUpTo"),
		out: record{j.load("sequences"), "sequence"},
	}
	count, size := j.load("count"), result("MOVD", sequenceSize)
	op("MUL", size, count)
	op("ADD", count, g.out.pointer)
	free(count, size)
	return g
}

// finish stores the job and returns.
func (g *greedy) finish() {
	label("done")
	count := g.out.pointer
	op("SUB", g.job.load("sequences"), count)
	op("UDIV", result("MOVD", sequenceSize), count)
	save := func(field string, r register) { op("MOVD", r, g.job.field(field)) }
	save("count", count)
	save("at", g.at)
	save("first", g.first)
	save("second", g.second)
	save("anchor", g.anchor)
	save("previousAnchor", g.previousAnchor)
	save("replaceUpTo", g.replaceUpTo)
	op("RET")
}

// compareWith compares a position with the job's limit or end.
func (g *greedy) compareWith(bound string, position register) {
	r := g.job.load(bound)
	op("CMP", r, position)
	free(r)
}

// next goes on with the next step, if there is one.
func (g *greedy) next() {
	g.compareWith("limit", g.at)
	branch("BLT", "step")
	branch("B", "done")
}

// compareRecent sets the condition EQ if four bytes match at a distance from a position.
func (g *greedy) compareRecent(position, distance register) {
	word, earlier := result("MOVWU", indexed(g.window, position)), result("SUB", distance, position)
	op("MOVWU", indexed(g.window, earlier), earlier)
	op("CMPW", earlier, word)
	free(word, earlier)
}

// measure returns the length, up to 32, of a match.
func (g *greedy) measure(position, distance register) register {
	here := result("ADD", position, g.window)
	return equalFromSoon(here, result("SUB", distance, here))
}

// take follows the method of that name in package lz, given where the match stops within 32 bytes. If the match is too short, the
// next step starts two bytes further. The code that take returns must be emitted out of line.
func (g *greedy) take(start, stop, distance register) (rarePaths func()) {
	length := result("SUB", start, stop)
	op("CMP", constant("compareWidth"), length)
	branch("BEQ", "extend")
	label("measured")
	g.compareWith("end", stop)
	branch("BGT", "cut")
	label("within")
	op("SUB", start, stop, length)
	op("CMP", constant("greedyMinMatch"), length)
	branch("BLT", "too_short")
	free(length)
	op("MOVD", stop, g.at)
	g.emit(start, distance)

	return func() {
		label("too_short")
		op("ADD", imm(2), g.at)
		g.next()

		label("cut")
		op("MOVD", g.job.field("end"), stop)
		branch("B", "within")

		g.extend(stop, distance)
	}
}

// extend moves stop to the end of a match that has 32 bytes or more. The last bytes before the block's end are compared
// one at a time, since the window may end there too.
func (g *greedy) extend(stop, distance register) {
	label("extend")
	here := result("ADD", stop, g.window)
	from := result("SUB", distance, here)
	next := result("ADD", imm(compareWidth), stop)
	g.compareWith("end", next)
	branch("BGT", "extend_byte")
	more := g.equalFrom(here, from)
	op("CMP", imm(compareWidth), more)
	branch("BNE", "extended")
	op("MOVD", next, stop) // rather than adding more, for which the next loads would have to wait
	branch("B", "extend")
	label("extended")
	op("ADD", more, stop)
	branch("B", "measured")

	label("extend_byte")
	g.compareWith("end", stop)
	branch("BGE", "measured")
	op("MOVBU.P", at(here, 1), next)
	op("MOVBU.P", at(from, 1), more)
	op("CMP", next, more)
	branch("BNE", "measured")
	op("ADD", imm(1), stop)
	branch("B", "extend_byte")
	free(here, from, next, more)
}

// emit extends a match that ends at g.at backwards, and writes its sequence, over the previous one if it replaces that.
func (g *greedy) emit(start, distance register) {
	from := result("SUB", distance, start)
	op("CMP", imm(compareWidth), from)
	branch("BLT", "start_known")
	here := result("ADD", start, g.window)
	op("ADD", g.window, from)
	back := g.equalBefore(here, from)
	op("SUB", back, start)
	free(here, from, back)
	label("start_known")

	out := g.out.pointer
	r := result("SUB", sequenceSize, out)
	op("CMP", g.replaceUpTo, start)
	op("CSEL", le, r, out, out)
	op("CSEL", le, g.previousAnchor, g.anchor, g.previousAnchor)
	op("CMP", g.previousAnchor, start)
	op("CSEL", lt, g.previousAnchor, start, start)

	op("SUB", g.previousAnchor, start, r)
	op("MOVW", r, g.out.field("run"))
	op("SUB", start, g.at, r)
	op("MOVW", r, g.out.field("length"))
	op("MOVW", distance, g.out.field("distance"))
	op("ADD", sequenceSize, out)

	op("CLZW", distance, r)
	op("SUB", imm(32), r)
	op("NEG", r, r)
	op("ADD", textf("%s>>const_greedySlackLog", r), start, g.replaceUpTo)
	free(r)

	op("MOVD", g.at, g.anchor)
	op("CMP", distance, g.first)
	op("CSEL", ne, g.first, g.second, g.second)
	op("MOVD", distance, g.first)
}

// greedyKernels emits the kernels of levels 1 to 3.
func greedyKernels() {
	weights, constants := compareWeights(), lookUpConstants()
	probeKernel(weights)
	lookUpKernel(constants)
	chooseKernel(weights)
}
