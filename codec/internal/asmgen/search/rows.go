package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// prefetchDistance is how many positions ahead of the one being entered a row is fetched. It stays within readMargin.
const prefetchDistance = 16

// packingTable emits, for each set of eight lanes, the numbers of its lanes in rising order, one to a byte.
func packingTable() Mem {
	table := GLOBL("lanePacking", RODATA|NOPTR)
	for set := range 256 {
		var lanes uint64
		for lane := 7; lane >= 0; lane-- {
			if set>>lane&1 != 0 {
				lanes = lanes<<8 | uint64(lane)
			}
		}
		DATA(8*set, U64(lanes))
	}
	return table
}

// rowTables emits the methods of the type of that name in package lz.
type rowTables struct {
	record
	window  GPVirtual
	packing Mem
}

func newRowTables(tables record, packing Mem) rowTables {
	return rowTables{tables, CopyOf(tables.field("window")), packing}
}

// slot returns the place in the named table for the bytes at position+ahead, and their hash.
func (t rowTables) slot(name string, position Register, ahead int) (Mem, GPVirtual) {
	table := t.part(name)
	h, index := CopyOf(element(t.window, position, 1).Offset(ahead)), GP64()
	IMULQ(table.field("multiplier"), h)
	RORXQ(shift("rowIndexShift"), h, index)
	ANDL(table.field("mask"), index.As32())
	return element(CopyOf(table.field("entries")), index, 4), h
}

func (t rowTables) locate(name string, position GPVirtual) (Mem, GPVirtual) {
	slot, entry := t.slot(name, position, 0)
	SHRQ(U8(value("rowTagShift")-value("positionBits")), entry)
	ANDL(I32(-value("MaxWindowSize")), entry.As32())
	ORL(position.As32(), entry.As32())
	return slot, entry
}

func (t rowTables) prefetch(position Register, ahead int) {
	row, _ := t.slot("long", position, ahead)
	PREFETCHT0(row)
}

// push moves a row's entries up by one, as two vectors that overlap, and puts entry first.
func push(row Mem, entry GPVirtual) {
	newer, older := YMM(), YMM()
	VMOVDQU(row, newer)
	VMOVDQU(row.Offset(28), older)
	VMOVDQU(newer, row.Offset(4))
	VMOVDQU(older, row.Offset(32))
	MOVL(entry.As32(), row)
}

// enterUpTo enters the positions from next on, and leaves next at end.
func (t rowTables) enterUpTo(next, end GPVirtual, prefetch bool) {
	countUp(next, end, "enter", func() {
		if prefetch {
			t.prefetch(next, prefetchDistance)
		}
		slot, entry := t.locate("short", next)
		MOVL(entry.As32(), slot)
		push(t.locate("long", next))
	})
}

// catchUp leaves it to the caller to set the field next.
func (t rowTables) catchUp(at GPVirtual) {
	next := CopyOf(t.field("next"))
	headEnd, tailStart := CopyOf(t.field("shape.head")), minus(at, t.field("shape.tail"))
	ADDQ(next, headEnd)
	CMPQ(tailStart, headEnd)
	rarely(JGT, "gap", func() {
		// No earlier position has fetched the rows that follow the gap.
		position := CopyOf(tailStart)
		countUp(position, plus(tailStart, prefetchDistance), "fetch", func() { t.prefetch(position, 0) })
		t.enterUpTo(next, headEnd, false)
		MOVQ(tailStart, next)
	})
	t.enterUpTo(next, at, true)
}

// gather enters a position, and appends its candidates to a list that has count elements and room for a whole row more than it
// gets. Each is a distance with mark above it.
func (t rowTables) gather(position GPVirtual, list Mem, count GPVirtual, mark int) {
	t.prefetch(position, prefetchDistance)
	slot, entry := t.locate("short", position)
	distance := load32(entry.As32())
	SUBL(slot, distance.As32())
	MOVL(entry.As32(), slot)
	mark <<= value("positionBits")
	MOVL(plus(distance, mark).As32(), list.Idx(count, 4))
	CMPL(distance.As32(), imm("MaxWindowSize"))
	ADCQ(U8(0), count)

	most := CopyOf(t.field("shape.depth"))
	ADDQ(count, most)
	row, entry := t.locate("long", position)
	entries, none := Broadcast(entry), YMM()
	VPXOR(none, none, none)
	for half := range 2 {
		distances, lanes, found := YMM(), YMM(), GP64()
		VPSUBD(row.Offset(32*half), entries, distances)
		VPSRLD(shift("positionBits"), distances, lanes)
		VPCMPEQD(none, lanes, lanes)
		VMOVMSKPS(lanes, found.As32())
		VPMOVZXBD(element(AddressOf(t.packing), found, 8), lanes)
		VPERMD(distances, lanes, distances)
		if mark != 0 {
			VPOR(Broadcast(load32(U32(mark))), distances, distances)
		}
		VMOVDQU(distances, list.Idx(count, 4))
		POPCNTL(found.As32(), found.As32())
		ADDQ(found, count)
	}
	atMost(count, most)
	push(row, entry)
}

// unmark splits a candidate into its mark and its distance.
func unmark(candidate GPVirtual) (mark, distance GPVirtual) {
	mark, distance = load32(candidate.As32()), load32(candidate.As32())
	SHRL(shift("positionBits"), mark.As32())
	ANDL(U32(value("MaxWindowSize")-1), distance.As32())
	return mark, distance
}
