package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

func encodeBMI2() {
	e := scalarEncoder{words: field(loadParam("t"), "encodeTable_words"), dst: loadBase("dst"), stride: loadLen("positions")}
	lane := Number(0)
	loop("lane", JB, func() {
		position := func() Mem { return at(loadBase("positions")).Idx(lane, dwordWide) }
		e.bit = GP64()
		MOVL(position(), e.bit.As32())
		e.encodeLane(lane)
		MOVL(e.bit.As32(), position())
		INCQ(lane)
		CMPQ(lane, e.stride)
	})
	RET()
}

// scalarEncoder follows encodeLane in package huffman.
type scalarEncoder struct {
	words        Mem
	dst, stride  GPVirtual
	bit, pending GPVirtual
}

func (e *scalarEncoder) encodeLane(lane Register) {
	e.loadPending()
	src, end, threeRows := loadBase("src"), loadLen("src"), GP64()
	ADDQ(src, end)
	ADDQ(lane, src)
	LEAQ(at(e.stride).Idx(e.stride, 2), threeRows)
	rows := [rowsPerRound]Mem{
		at(src), at(src).Idx(e.stride, 1), at(src).Idx(e.stride, 2), at(src).Idx(threeRows, 1), at(src).Idx(e.stride, 4),
	}
	compareWithEnd := func(row int) {
		last := AddressOf(rows[row])
		CMPQ(last, end)
	}
	for _, count := range []int{rowsPerRound, 1} {
		compareWithEnd(count - 1)
		unless("fewerRows", JAE, func() {
			loop("rows", JB, func() {
				e.write(rows[:count])
				LEAQ(rows[count-1], src)
				ADDQ(e.stride, src)
				compareWithEnd(count - 1)
			})
		})
	}
}

// loadPending reads back the bits of the lane's unfinished byte.
func (e *scalarEncoder) loadPending() {
	offset, mask := e.byteOffset(), Bits(1<<64-1)
	SHRXQ(e.bitInByte(), mask, mask)
	e.pending = GP64()
	MOVBLZX(at(e.dst).Idx(offset, 1), e.pending.As32())
	SHLQ(U8(56), e.pending)
	ANDNQ(e.pending, mask, e.pending)
}

// write appends the codes of the given bytes.
func (e *scalarEncoder) write(symbols []Mem) {
	word := func(symbol Mem) GPVirtual {
		r := GP64()
		MOVBLZX(symbol, r.As32())
		MOVQ(e.words.Idx(r, qwordWide), r)
		return r
	}
	codes := word(symbols[len(symbols)-1])
	total := CopyOf(codes)
	for i := len(symbols) - 2; i >= 0; i-- {
		w := word(symbols[i])
		SHRXQ(w, codes, codes)
		ORQ(w, codes)
		ADDL(w.As32(), total.As32())
	}
	used := e.bitInByte()
	ANDQ(I8(-16), codes)
	SHRXQ(used, codes, codes)
	ORQ(codes, e.pending)
	MOVQ(e.pending, codes)
	BSWAPQ(codes)
	MOVQ(codes, at(e.dst).Idx(e.byteOffset(), 1))
	ADDL(total.As32(), e.bit.As32())
	ADDL(total.As32(), used.As32())
	ANDL(U8(56), used.As32())
	SHLXQ(used, e.pending, e.pending)
}

func (e *scalarEncoder) byteOffset() GPVirtual {
	r := CopyOf(e.bit)
	SHRL(U8(3), r.As32())
	return r
}

func (e *scalarEncoder) bitInByte() GPVirtual {
	r := CopyOf(e.bit)
	ANDL(U8(7), r.As32())
	return r
}
