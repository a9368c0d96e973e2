package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

const (
	entriesPerVector = 16
	// A turn of a filling loop takes up to this many symbols and stores up to this many entries, however few are left.
	// What it stores too many belongs to later symbols, which overwrite it, or lands in the table's spare entries.
	symbolsPerTurn = 8
	entriesPerTurn = 128
)

// tableFiller fills a decodeTable, one code length after another. A symbol's span is its number of entries.
type tableFiller struct {
	code, entries GPVirtual
	length        GPVirtual
	lengths       VecVirtual // the length in every byte
	symbol, entry GPVirtual  // pointers to the first of that length
}

func fillAVX2() {
	table := loadParam("t")
	f := tableFiller{code: loadParam("c"), entries: GP64(), length: Number(1), symbol: GP64(), entry: GP64()}
	LEAQ(field(table, "decodeTable_entries"), f.entries)
	LEAQ(field(f.code, "sortedCode_symbols"), f.symbol)
	MOVQ(f.entries, f.entry)
	f.lengths = ymm.copy(ymm.splat(byteWide, 1))
	top := CopyOf(field(f.code, "sortedCode_top"))
	MOVQ(top, field(table, "decodeTable_bits"))
	unused := Number(maxCodeLength) // bits of a limit that the index lacks
	SUBQ(top, unused)
	for shift := maxCodeLength - 1; shift >= 0; shift-- {
		Commentf("Spans of %d.", 1<<shift)
		CMPQ(top, U8(shift))
		unless("narrower", JBE, func() { f.fillLength(shift, unused) })
	}
	returnFromVectorCode()
}

// fillLength stores the entries of the current length, whose span is 1<<shift, and moves on to the next.
func (f tableFiller) fillLength(shift int, unused GPVirtual) {
	span, end := 1<<shift, GP64()
	MOVWLZX(field(f.code, "sortedCode_limits").Idx(f.length, wordWide), end.As32())
	SHRXL(unused.As32(), end.As32(), end.As32())
	LEAQ(at(f.entries).Idx(end, wordWide), end)
	symbol, entry := CopyOf(f.symbol), CopyOf(f.entry)
	turns := func() {
		loop("turn", JB, func() {
			symbols := min(symbolsPerTurn, max(entriesPerTurn/span, 1))
			f.storeEntries(at(symbol), at(entry), symbols, span)
			ADDQ(U8(symbols), symbol)
			ADDQ(U32(symbols*span*wordWide), entry)
			CMPQ(entry, end)
		})
	}
	if span >= entriesPerTurn {
		CMPQ(entry, end)
		unless("noCodes", JAE, turns)
	} else {
		turns()
	}
	count := CopyOf(end)
	SUBQ(f.entry, count)
	SHRQ(U8(shift+1), count)
	ADDQ(count, f.symbol)
	MOVQ(end, f.entry)
	INCQ(f.length)
	VPADDB(ymm.splat(byteWide, 1), f.lengths, f.lengths)
}

func (f tableFiller) storeEntries(symbols, entries Mem, count, span int) {
	// Each half has eight symbols and then the length.
	source := ymm.op(VPBLENDD, U8(0b1100_1100), f.lengths, ymm.op(VPBROADCASTQ, symbols))
	var vector VecVirtual
	for first := 0; first < count*span; first += entriesPerVector {
		if first%span == 0 {
			vector = ymm.op(VPSHUFB, ymm.table("entries", wordWide, func(i int) int { return (first+i)/span<<8 | symbolsPerTurn }), source)
		}
		VMOVDQU(vector, entries.Offset(first*wordWide))
	}
}
