package main

// A code's span is the number of entries that it fills in a decodeTable. From 1<<wideShift on, that is whole pairs of
// vectors.
const wideShift = 4

// tableFiller fills a decodeTable, one code length after the other.
type tableFiller struct {
	out, end          register // of the entries of this length
	symbols           register // points to the next
	length, spanShift register
}

func fillKernel() {
	// For each narrow span, the indexes that put the next symbols into the high bytes of eight entries.
	spreads := byteTable("spreads", 16*wideShift, func(i int) int {
		if i%2 == 0 {
			return 0xff
		}
		return i % 16 / 2 >> (i / 16)
	})
	kernel("fillNEON", 0, 16)
	table := record{result("MOVD", argument("t", 0)), "decodeTable"}
	code := record{result("MOVD", argument("c", 8)), "sortedCode"}
	f := tableFiller{
		out: table.address("entries"), end: newRegister(), symbols: code.address("symbols"),
		length: result("MOVD", zero), spanShift: code.load("top"),
	}
	op("MOVD", f.spanShift, table.field("bits"))
	entries, limits := table.address("entries"), code.address("limits")
	unusedBits := result("MOVD", constant("MaxCodeLength"))
	op("SUB", f.spanShift, unusedBits)

	label("length")
	op("ADD", imm(1), f.length)
	op("SUBS", imm(1), f.spanShift)
	branch("BLT", "done")
	op("MOVHU", indexed(limits, f.length.left(1)), f.end)
	op("LSR", unusedBits, f.end)
	op("ADD", f.end.left(1), entries, f.end)
	op("CMP", f.end, f.out)
	branch("BEQ", "length")
	op("CMP", imm(wideShift), f.spanShift)
	branch("BLT", "narrow")
	f.wide()
	branch("B", "length")

	label("narrow")
	f.narrow(spreads)
	branch("B", "length")

	label("done")
	op("RET")
}

// wide fills the entries of one symbol at a time.
func (f tableFiller) wide() {
	entries, spanSize := newVector(), result("MOVD", imm(2))
	op("LSL", f.spanShift, spanSize)
	label("symbol")
	entry, spanEnd := result("MOVBU.P", at(f.symbols, 1)), result("ADD", spanSize, f.out)
	op("ORR", entry.left(8), f.length, entry)
	op("VDUP", entry, entries.as("H8"))
	label("span")
	op("FSTPQ.P", pair(entries, entries), at(f.out, 32))
	op("CMP", spanEnd, f.out)
	branch("BLO", "span")
	op("CMP", f.end, f.out)
	branch("BLO", "symbol")
	free(spanSize, entry, spanEnd)
}

// narrow fills eight entries at a time. What it stores past the end belongs to longer codes, which overwrite it, or is
// the table's spare room.
func (f tableFiller) narrow(spreads text) {
	spread, lengths, entries := newVector(), newVector(), newVector()
	r := result("MOVD", spreads)
	op("ADD", f.spanShift.left(4), r)
	op("FMOVQ", at(r, 0), spread)
	op("VDUP", f.length, lengths.as("H8"))
	next, step := result("MOVD", f.symbols), result("MOVD", imm(8))
	op("LSR", f.spanShift, step)
	op("SUB", f.out, f.end, r)
	op("LSR", f.spanShift, r)
	op("ADD", r.right(1), f.symbols)

	label("eight")
	op("FMOVD", at(next, 0), entries)
	op("ADD", step, next)
	lookUp(entries, spread, entries)
	vectorOp("VORR", "B16", lengths, entries, entries)
	op("FMOVQ.P", entries, at(f.out, 16))
	op("CMP", f.end, f.out)
	branch("BLO", "eight")
	op("MOVD", f.end, f.out)
	free(r, next, step)
}
