package main

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// maxWindows is the number of lanes whose bits fit in general registers beside what the decoder needs.
const maxWindows = 8

// maxHeldPositions is the number of lanes whose positions fit there too. So few lanes wait on each load, and a position that
// goes through memory would add one to every round.
const maxHeldPositions = 4

func decodeBMI2() {
	forSizes(loadLen("positions"), []int{1, 2, 4, 8, 16}, func(lanes int) {
		Commentf("%d lanes.", lanes)
		table := loadParam("t")
		d := scalarDecoder{
			lanes: lanes, entries: field(table, "decodeTable_entries"), indexShift: Number(64),
			dst: loadBase("dst"), src: loadBase("src"), positions: loadBase("positions"),
		}
		SUBQ(field(table, "decodeTable_bits"), d.indexShift)
		d.decode()
		RET()
	})
}

// scalarDecoder reads table entries as words: the length in the low byte, the symbol in the high one.
type scalarDecoder struct {
	lanes               int
	entries             Mem
	indexShift          GPVirtual
	dst, src, positions GPVirtual
}

func (d scalarDecoder) decode() {
	size, remaining := U32(rowsPerRound*d.lanes), Spill(loadLen("dst"))
	SUBQ(size, remaining)
	unless("lastRound", JB, func() {
		stored := make([]Op, d.lanes)
		for lane := range stored {
			stored[lane] = at(d.positions).Offset(dwordWide * lane)
		}
		positions := slices.Clone(stored)
		held := 0
		if d.lanes <= maxHeldPositions {
			held = d.lanes
		}
		for lane := range held {
			positions[lane] = GP32()
			MOVL(stored[lane], positions[lane])
		}
		loop("round", JAE, func() {
			for first := 0; first < d.lanes; first += maxWindows {
				d.round(first, positions[first:min(first+maxWindows, d.lanes)])
			}
			ADDQ(size, d.dst)
			SUBQ(size, remaining)
		})
		for lane := range held {
			MOVL(positions[lane], stored[lane])
		}
	})
	i := Number(0)
	ADDQ(size, remaining)
	unless("done", JZ, func() {
		loop("byte", JB, func() {
			lane, length := CopyOf(i), GP64()
			ANDQ(U8(d.lanes-1), lane)
			position := at(d.positions).Idx(lane, dwordWide)
			entry := d.lookUp(d.peek(position))
			MOVBLZX(entry.As8(), length.As32())
			ADDL(length.As32(), position)
			storeSymbol(entry, at(d.dst).Idx(i, 1))
			INCQ(i)
			CMPQ(i, remaining)
		})
	})
}

// round decodes one round of the lanes that have these positions, from the given lane on.
func (d scalarDecoder) round(first int, positions []Op) {
	count := len(positions)
	windows := make([]GPVirtual, count)
	for i := range windows {
		// The lowest bit is a marker: how far it has moved up is how many bits were used.
		windows[i] = d.peek(positions[i])
		ORQ(U8(1), windows[i])
	}
	for row := range rowsPerRound {
		for i := count - 1; i >= 0; i-- {
			entry, out := d.lookUp(windows[i]), at(d.dst).Offset(row*d.lanes+first+i)
			SHLXQ(entry, windows[i], windows[i])
			if i > 0 {
				MOVW(entry.As16(), out.Offset(-1)) // The length lands on a byte that is yet to be decoded.
			} else {
				storeSymbol(entry, out)
			}
		}
	}
	for i, window := range windows {
		TZCNTQ(window, window)
		ADDL(window.As32(), positions[i])
	}
}

// peek returns at least 57 bits from a position on, the first at the top.
func (d scalarDecoder) peek(position Op) GPVirtual {
	bit, window := GP64(), GP64()
	MOVL(position, bit.As32())
	MOVL(bit.As32(), window.As32())
	SHRL(U8(3), window.As32())
	MOVQ(at(d.src).Idx(window, 1), window)
	BSWAPQ(window)
	ANDL(U8(7), bit.As32())
	SHLXQ(bit, window, window)
	return window
}

func (d scalarDecoder) lookUp(window Register) GPVirtual {
	entry := GP64()
	SHRXQ(d.indexShift, window, entry)
	MOVWLZX(d.entries.Idx(entry, wordWide), entry.As32())
	return entry
}

func storeSymbol(entry GPVirtual, out Mem) {
	SHRL(U8(8), entry.As32())
	MOVB(entry.As8(), out)
}
