package main

import (
	"fmt"

	"github.com/harc-format/harc/codec/internal/asmgen/probe"
)

// noCandidate has the bits of which one is set in a 32-bit value that is not a distance.
const noCandidate text = "$(0x100000000-const_MaxWindowSize)"

// prober holds the state of a probe kernel. Positions are indexes into the window.
type prober struct {
	probe.Shape
	comparer
	window, multiplier            register
	short, long                   hashTable
	at, anchor, first, second     register
	hashes                        [2]register // of the bytes from at and at+1
	out                           record      // the next sequence
	previousAnchor, previousStart register
}

type hashTable struct {
	slots, mask register
	shift       int // of the hash, down to the index
}

// The kernel is short of registers, so these two are on the stack.
const limit, end text = "limit-8(SP)", "end-16(SP)"

func probeKernels() {
	weights := compareWeights()
	for level := 1; level < len(probe.Shapes); level++ {
		kernel(fmt.Sprintf("probe%dNEON", level), 16, 8)
		newProber(probe.Shapes[level], weights).parse()
	}
}

func newProber(shape probe.Shape, weights text) *prober {
	j := loadJob("probeJob")
	p := &prober{
		Shape: shape, comparer: newComparer(weights),
		window: j.load("window"), multiplier: result("MOVD", constant("hashMultiplier")),
		short: hashTable{j.load("table"), j.load("shortMask"), 8*shape.ShortBytes - shape.ShortBits},
		at:    j.load("at"), anchor: j.load("anchor"),
		first: result("MOVD", constant("initialFirst")), second: result("MOVD", constant("initialSecond")),
		out:            record{j.load("sequences"), "sequence"},
		previousAnchor: result("MOVD", zero), previousStart: result("MOVD", text("$-const_MaxWindowSize")),
	}
	p.hashes = [2]register(newRegisters(2))
	if p.hasLong() {
		p.long = hashTable{result("ADD", imm(4<<shape.ShortBits), p.short.slots), j.load("longMask"), 64 - shape.LongBits}
	}
	r := j.load("limit")
	op("MOVD", r, limit)
	op("MOVD", j.field("end"), r)
	op("MOVD", r, end)
	free(r, j.pointer)
	return p
}

func (p *prober) hasLong() bool { return p.LongBits > 0 }

// compareWith compares a position with the limit or the end.
func compareWith(bound text, position register) {
	r := result("MOVD", bound)
	op("CMP", r, position)
	free(r)
}

func (p *prober) parse() {
	branch("B", "check")

	label("skip")
	step := result("SUB", p.anchor, p.at)
	op("ADD", textf("%s>>const_probeSkipLog", step), p.at)
	free(step)
	label("step")
	op("ADD", imm(2), p.at)
	label("check")
	compareWith(limit, p.at)
	branch("BGE", "done")

	p.hashBoth(p.at)

	label("probe")
	start, stop, distance := p.choose()
	length := result("SUB", start, stop)
	op("CMP", constant("probeMinMatch"), length)
	branch("BLT", "step")
	op("CMP", imm(compareWidth), length)
	branch("BEQ", "extend")
	free(length)
	label("measured")
	compareWith(limit, stop)
	branch("BGE", "last")

	// The next step waits for these hashes, so they come before the work that nothing waits for.
	p.hashBoth(stop)
	p.enterInside(stop)
	p.emit(start, stop, distance, "start_known")
	op("MOVD", stop, p.at)
	branch("B", "probe")

	p.extend(stop, distance)
	p.last(start, stop, distance)
	p.finish()
}

// last emits a match that reaches the limit, cut at the block's end.
func (p *prober) last(start, stop, distance register) {
	label("last")
	r := result("MOVD", end)
	op("CMP", r, stop)
	op("CSEL", gt, r, stop, stop)
	op("SUB", start, stop, r)
	op("CMP", constant("probeMinMatch"), r)
	branch("BLT", "step")
	free(r)
	p.emit(start, stop, distance, "last_start_known")
}

func (p *prober) finish() {
	label("done")
	j := loadJob("probeJob")
	count := p.out.pointer
	op("SUB", j.load("sequences"), count)
	op("UDIV", result("MOVD", text("$sequence__size")), count)
	op("MOVD", count, j.field("count"))
	op("RET")
}

// slot returns the index and the new entry for a position whose bytes have the hash h.
func (t hashTable) slot(h, position register) (index, entry register) {
	index, entry = result("AND", h.right(t.shift), t.mask), result("LSR", imm(t.shift-8), h)
	op("ORRW", textf("%s<<const_positionBits", entry), position, entry)
	return index, entry
}

func (t hashTable) enter(h, position register) {
	index, entry := t.slot(h, position)
	op("MOVW", entry, indexed(t.slots, index.left(2)))
	free(index, entry)
}

// swap is the twin of the method of that name in package lz.
func (t hashTable) swap(h, position register) register {
	index, entry := t.slot(h, position)
	old := result("MOVWU", indexed(t.slots, index.left(2)))
	op("MOVW", entry, indexed(t.slots, index.left(2)))
	op("SUBW", old, entry)
	free(index, old)
	return entry
}

func (p *prober) hashBoth(position register) {
	hashes := p.hashes
	op("MOVD", indexed(p.window, position), hashes[0])
	op("ADD", position, p.window, hashes[1])
	op("MOVD", at(hashes[1], 1), hashes[1])
	op("MUL", p.multiplier, hashes[0])
	op("MUL", p.multiplier, hashes[1])
}

// candidate enters a position in the tables. It returns the distance that the tables suggest, or 0.
// If four bytes match at the recent distance, it returns that instead and sets the condition EQ.
func (p *prober) candidate(position, h, recent register) register {
	distance := p.short.swap(h, position)
	op("TSTW", noCandidate, distance)
	op("CSEL", eq, distance, zero, distance)
	if p.hasLong() {
		long := p.long.swap(h, position)
		op("TSTW", noCandidate, long)
		op("CSEL", eq, long, distance, distance)
		free(long)
	}
	word, earlier := result("MOVWU", indexed(p.window, position)), result("SUB", recent, position)
	op("MOVWU", indexed(p.window, earlier), earlier)
	op("CMPW", earlier, word)
	op("CSEL", eq, recent, distance, distance)
	free(word, earlier)
	return distance
}

// measure returns the length, up to 32, of a match.
func (p *prober) measure(position, distance register) register {
	here := result("ADD", position, p.window)
	return equalFromSoon(here, result("SUB", distance, here))
}

// choose returns the better candidate of the two positions, measured up to 32 bytes, or goes to "skip" if there is none.
func (p *prober) choose() (start, stop, distance register) {
	start = result("ADD", imm(1), p.at)
	a := p.candidate(p.at, p.hashes[0], p.second)
	b := p.candidate(start, p.hashes[1], p.first)
	defer free(a)
	if p.Lazy {
		return start, p.chooseByScore(start, a, b), b
	}
	// A repeat at the second position beats any candidate at the first: it leaves the condition EQ, as no candidate does.
	const zeroFlag = 4
	op("CCMP", ne, a, imm(0), imm(zeroFlag))
	op("CSEL", ne, a, b, b)
	op("CSEL", ne, p.at, start, start)
	branch("CBZ", "skip", b)
	stop = p.measure(start, b)
	op("ADD", start, stop)
	return start, stop, b
}

// chooseByScore replaces start and b by the position before and a, unless they score more, and returns where the match
// stops. The condition EQ says that b is the last distance.
func (p *prober) chooseByScore(start, a, b register) register {
	scoreA, scoreB := p.hashes[0], p.hashes[1] // no other registers are left, and these have served
	op("CSINC", ne, b, zero, scoreB)
	op("ORR", a, b, scoreA)
	branch("CBZ", "skip", scoreA)
	op("CLZW", scoreB, scoreB)
	op("CLZW", a, scoreA)
	op("ADD", constant("probeBias"), scoreA)

	// A position without a candidate is measured against itself, which is safe, and gets a score that cannot win.
	hopeless := result("MOVD", imm(-1000))
	for _, side := range [][2]register{{a, scoreA}, {b, scoreB}} {
		op("CMP", imm(0), side[0])
		op("CSEL", eq, hopeless, side[1], side[1])
	}
	free(hopeless)

	stopOf := func(position, distance, score register) register {
		n := p.measure(position, distance)
		op("ADD", n.left(2), score)
		op("ADD", position, n)
		return n
	}
	stopA, stopB := stopOf(p.at, a, scoreA), stopOf(start, b, scoreB)
	op("CMP", scoreA, scoreB)
	op("CSEL", gt, stopB, stopA, stopB)
	op("CSEL", gt, start, p.at, start)
	op("CSEL", gt, b, a, b)
	free(stopA)
	return stopB
}

// extend moves stop to the end of a match that has 32 bytes or more. The last bytes before the block's end are compared
// one at a time, since the window may end there too.
func (p *prober) extend(stop, distance register) {
	label("extend")
	here := result("ADD", stop, p.window)
	from := result("SUB", distance, here)
	next := result("ADD", imm(compareWidth), stop)
	compareWith(end, next)
	branch("BGT", "extend_byte")
	more := p.equalFrom(here, from)
	op("CMP", imm(compareWidth), more)
	branch("BNE", "extended")
	op("MOVD", next, stop) // rather than adding more, for which the next loads would have to wait
	branch("B", "extend")
	label("extended")
	op("ADD", more, stop)
	branch("B", "measured")

	label("extend_byte")
	compareWith(end, stop)
	branch("BGE", "measured")
	op("MOVBU.P", at(here, 1), next)
	op("MOVBU.P", at(from, 1), more)
	op("CMP", next, more)
	branch("BNE", "measured")
	op("ADD", imm(1), stop)
	branch("B", "extend_byte")
	free(here, from, next, more)
}

// emit extends the match backwards and writes its sequence, over the previous one if it replaces that.
func (p *prober) emit(start, stop, distance register, startKnown string) {
	from := result("SUB", distance, start)
	op("CMP", imm(compareWidth), from)
	branch("BLT", startKnown)
	here := result("ADD", start, p.window)
	op("ADD", p.window, from)
	back := p.equalBefore(here, from)
	op("SUB", back, start)
	free(here, from, back)
	label(startKnown)

	out := p.out.pointer
	previous, r := result("SUB", text("$sequence__size"), out), result("SUB", constant("probeSlack"), start)
	op("CMP", p.previousStart, r)
	op("CSEL", le, previous, out, out)
	op("CSEL", le, p.previousAnchor, p.anchor, p.previousAnchor)
	op("CMP", p.previousAnchor, start)
	op("CSEL", lt, p.previousAnchor, start, p.previousStart)

	op("SUB", p.previousAnchor, p.previousStart, r)
	op("MOVW", r, p.out.field("run"))
	op("SUB", p.previousStart, stop, r)
	op("MOVW", r, p.out.field("length"))
	op("MOVW", distance, p.out.field("distance"))
	op("ADD", text("$sequence__size"), out)
	free(previous, r)

	op("MOVD", stop, p.anchor)
	op("CMP", distance, p.first)
	op("CSEL", ne, p.first, p.second, p.second)
	op("MOVD", distance, p.first)
}

// enterInside makes a few positions inside a match findable.
func (p *prober) enterInside(stop register) {
	enter := func(position register, tables ...hashTable) {
		h := result("MOVD", indexed(p.window, position))
		op("MUL", p.multiplier, h)
		for _, t := range tables {
			t.enter(h, position)
		}
		free(h, position)
	}
	if p.hasLong() {
		enter(result("ADD", imm(2), p.at), p.short, p.long)
		enter(result("SUB", imm(2), stop), p.long)
		enter(result("SUB", imm(1), stop), p.short)
		return
	}
	if p.Lazy {
		enter(result("ADD", imm(2), p.at), p.short)
	}
	enter(result("SUB", imm(2), stop), p.short)
}
