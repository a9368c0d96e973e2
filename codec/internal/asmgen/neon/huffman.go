package main

import (
	"fmt"
	"slices"
)

const (
	rowsPerRound = 5  // follows from the format, and is explained in package huffman
	maxWindows   = 16 // lanes whose bits fit in general registers beside what the decoder needs
	batchSize    = 4  // look-ups that start before the first of them is used
)

// The arguments of decodeNEON.
var (
	tableArgument, srcArgument       = argument("t", 0), argument("src_base", 32)
	dstArgument, sizeArgument        = argument("dst_base", 8), argument("dst_len", 16)
	positionsArgument, lanesArgument = argument("positions_base", 56), argument("positions_len", 64)
)

// laneDecoder decodes in general registers, with one look-up in a decodeTable for each symbol. Without gathers, a
// vector of 16 lanes takes so many instructions to find lengths and symbols that llvm-mca gives it more cycles, on both
// Neoverse N1 and V2, from about a hundred symbols on.
//
// A window holds the next bits of a lane, the first at the top. Its lowest bit starts as a marker, and how far that has
// moved up after a round is how many bits were used.
type laneDecoder struct {
	entries, indexShift   register
	out, remaining, lanes register
}

func decodeKernel() {
	kernel("decodeNEON", 0, 80)
	table := record{result("MOVD", tableArgument), "decodeTable"}
	d := laneDecoder{
		entries: table.pointer, indexShift: table.load("bits"),
		out: result("MOVD", dstArgument), remaining: result("MOVD", sizeArgument), lanes: result("MOVD", lanesArgument),
	}
	op("ADD", text("$decodeTable_entries"), d.entries)
	op("NEG", d.indexShift, d.indexShift) // a shift takes its count modulo 64

	d.startRound()
	branch("BLT", "tail")
	for lanes := 1; lanes < maxWindows; lanes *= 2 {
		next := fmt.Sprint("more_than_", lanes)
		op("CMP", imm(lanes), d.lanes)
		branch("BNE", next)
		d.fewLanes(lanes)
		branch("B", "tail")
		label(next)
	}
	d.manyLanes()
	label("tail")
	d.tail()
}

// startRound takes a round off the remaining bytes, and sets the condition LT if there were too few.
func (d laneDecoder) startRound() {
	op("SUB", d.lanes, d.remaining)
	op("SUBS", d.lanes.left(2), d.remaining)
}

// fewLanes decodes the whole rounds of so few lanes that their positions stay in registers too.
func (d laneDecoder) fewLanes(lanes int) {
	windows, positions, src := newRegisters(lanes), newRegisters(lanes), result("MOVD", positionsArgument)
	for i, position := range positions {
		op("MOVWU", at(src, 4*i), position)
	}
	op("MOVD", srcArgument, src)

	round := fmt.Sprint("round_of_", lanes)
	loopLabel(round)
	for i, window := range windows {
		bit := result("AND", imm(7), positions[i])
		fetch(window, src, positions[i])
		op("LSL", bit, window)
		op("ORR", imm(1), window)
		free(bit)
	}
	d.rows(windows)
	for i, window := range windows {
		advance(positions[i], window)
	}
	d.startRound()
	branch("BGE", round)

	op("MOVD", positionsArgument, src)
	for i, position := range positions {
		op("MOVW", position, at(src, 4*i))
	}
	free(slices.Concat(windows, positions, []register{src})...)
}

// manyLanes decodes the whole rounds of maxWindows or more lanes, a group of that many at a time.
func (d laneDecoder) manyLanes() {
	windows, lane := newRegisters(maxWindows), newRegister()
	groupPositions := func() register {
		r := result("MOVD", positionsArgument)
		op("ADD", lane.left(2), r)
		return r
	}
	label("round")
	op("MOVD", zero, lane)

	loopLabel("group")
	positions, src, two := groupPositions(), result("MOVD", srcArgument), newRegisters(2)
	for i := 0; i < maxWindows; i += 2 {
		op("LDPW", at(positions, 4*i), pair(two[0], two[1]))
		for k, position := range two {
			fetch(windows[i+k], src, position)
			op("AND", imm(7), position)
			op("LSL", position, windows[i+k])
			op("ORR", imm(1), windows[i+k])
		}
	}
	free(positions, src, two[0], two[1])

	d.rows(windows)

	positions, two = groupPositions(), newRegisters(2)
	for i := 0; i < maxWindows; i += 2 {
		op("LDPW", at(positions, 4*i), pair(two[0], two[1]))
		advance(two[0], windows[i])
		advance(two[1], windows[i+1])
		op("STPW", pair(two[0], two[1]), at(positions, 4*i))
	}
	// Go back from the end of the round to its first row.
	op("SUB", d.lanes, d.out)
	op("SUB", d.lanes.left(2), d.out)
	op("ADD", imm(maxWindows), d.out)
	op("ADD", imm(maxWindows), lane)
	op("CMP", d.lanes, lane)
	branch("BLO", "group")

	op("ADD", d.lanes.left(2), d.out)
	d.startRound()
	branch("BGE", "round")
	free(append(windows, lane, positions, two[0], two[1])...)
}

// rows decodes a round from the windows, and moves d.out down by as many rows. An entry has the length in its low byte,
// which is all that a shift looks at, and the symbol in its high byte.
func (d laneDecoder) rows(windows []register) {
	entries := newRegisters(min(batchSize, len(windows)))
	for range rowsPerRound {
		for first := 0; first < len(windows); first += len(entries) {
			for k, entry := range entries {
				d.lookUp(entry, windows[first+k])
			}
			for k, entry := range entries {
				op("LSL", entry, windows[first+k])
			}
			d.storeSymbols(entries, first)
		}
		op("ADD", d.lanes, d.out)
	}
	free(entries...)
}

// storeSymbols stores two symbols at a time, since the loop would otherwise wait for the units that load and store.
func (d laneDecoder) storeSymbols(entries []register, lane int) {
	if len(entries) == 1 {
		op("LSR", imm(8), entries[0])
		op("MOVB", entries[0], at(d.out, lane))
		return
	}
	for k := 0; k < len(entries); k += 2 {
		op("BFXIL", imm(8), entries[k], imm(8), entries[k+1])
		op("MOVH", entries[k+1], at(d.out, lane+k))
	}
}

// tail decodes what is left after the last whole round, a byte at a time.
func (d laneDecoder) tail() {
	op("ADD", d.lanes, d.remaining)
	op("ADDS", d.lanes.left(2), d.remaining)
	branch("BEQ", "done")
	src, positions := result("MOVD", srcArgument), result("MOVD", positionsArgument)
	i, laneMask := result("MOVD", zero), result("SUB", imm(1), d.lanes)

	label("byte")
	lane := result("AND", laneMask, i)
	position := result("MOVWU", indexed(positions, lane.left(2)))
	entry, small := newRegister(), result("AND", imm(7), position)
	fetch(entry, src, position)
	op("LSL", small, entry)
	d.lookUp(entry, entry)
	op("AND", imm(0xff), entry, small)
	op("ADD", small, position)
	op("MOVW", position, indexed(positions, lane.left(2)))
	op("LSR", imm(8), entry)
	op("MOVB", entry, indexed(d.out, i))
	op("ADD", imm(1), i)
	op("CMP", d.remaining, i)
	branch("BLO", "byte")

	label("done")
	op("RET")
}

func (d laneDecoder) lookUp(entry, window register) {
	op("LSR", d.indexShift, window, entry)
	op("MOVHU", indexed(d.entries, entry.left(1)), entry)
}

// fetch loads the eight bytes from the one that holds a position on, the first at the top.
func fetch(window, src, position register) {
	op("LSR", imm(3), position, window)
	op("MOVD", indexed(src, window), window)
	op("REV", window, window)
}

// advance adds to a position the bits that were used of a window, which it overwrites.
func advance(position, window register) {
	op("RBIT", window, window)
	op("CLZ", window, window)
	op("ADD", window, position)
}
