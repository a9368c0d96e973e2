package main

// noCandidate has the bits of which one is set in a 32-bit value that is not a distance.
const noCandidate text = "$(0x100000000-const_MaxWindowSize)"

// prober holds the state of the probe kernel.
type prober struct {
	*greedy
	entries, mask, multiplier register
}

func probeKernel(weights text) {
	kernel("probeNEON", 0, 16)
	table := record{result("MOVD", argument("t", 8)), "probeTable"}
	p := prober{loadGreedy(weights), table.address("entries"), table.load("mask"), result("MOVD", constant("hashMultiplier"))}
	free(table.pointer)
	p.next()

	label("skip")
	gap := result("SUB", p.anchor, p.at)
	op("ADD", imm(2), p.at)
	op("ADD", textf("%s>>const_probeSkipLog", gap), p.at)
	free(gap)
	p.compareWith("limit", p.at)
	branch("BGE", "done")

	label("step")
	start, distance := p.choose()
	stop := p.measure(start, distance)
	op("ADD", start, stop)
	rarePaths := p.take(start, stop, distance)
	p.compareWith("limit", p.at)
	branch("BGE", "done")
	op("SUB", imm(2), p.at, start)
	index, entry := p.slot(start)
	op("MOVW", entry, indexed(p.entries, index.left(2)))
	free(index, entry)
	branch("B", "step")

	rarePaths()
	p.finish()
}

// slot returns the index and the new entry for a position.
func (p prober) slot(position register) (index, entry register) {
	entry = result("MOVD", indexed(p.window, position))
	op("MUL", p.multiplier, entry)
	index = result("AND", textf("%s>>const_probeShift", entry), p.mask)
	op("LSR", text("$(const_probeShift-8)"), entry)
	op("ORRW", textf("%s<<const_positionBits", entry), position, entry)
	return index, entry
}

// candidate enters a position in the table. It returns the distance that the table suggests, or 0.
// If four bytes match at the recent distance, it returns that instead and sets the condition EQ.
func (p prober) candidate(position, recent register) register {
	index, distance := p.slot(position)
	old := result("MOVWU", indexed(p.entries, index.left(2)))
	op("MOVW", distance, indexed(p.entries, index.left(2)))
	op("SUBW", old, distance)
	free(index, old)
	op("TSTW", noCandidate, distance)
	op("CSEL", eq, distance, zero, distance)
	p.compareRecent(position, recent)
	op("CSEL", eq, recent, distance, distance)
	return distance
}

// choose returns the candidate to take, or goes to "skip" if there is none.
func (p prober) choose() (start, distance register) {
	start = result("ADD", imm(1), p.at)
	here := p.candidate(p.at, p.second)
	distance = p.candidate(start, p.first)
	// A repeat at the second position beats any candidate at the first: it leaves the condition EQ, as no candidate does.
	const zeroFlag = 4
	op("CCMP", ne, here, imm(0), imm(zeroFlag))
	op("CSEL", ne, here, distance, distance)
	op("CSEL", ne, p.at, start, start)
	free(here)
	branch("CBZ", "skip", distance)
	return start, distance
}
