package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// The AVX2 encoder takes a square of four lanes and four rows at a time. Each lane has a qword, whose words are the table's
// entries for its rows, the first row highest. Two steps join them: words to dwords, and dwords to the qword.
const (
	squareSide = 4
	lengthBits = 4 // below the code in an entry
)

type squareEncoder struct {
	entries         Mem
	dst             GPVirtual
	stride, stride3 GPVirtual // the size of one row and of three
	// By lane, a qword each: its position, its last 64 bits, and its entries for the current rows.
	positions, latest, squares Mem
	offsets                    Mem // scratch space for a square

	lengthMask, lowWord, zero, seven, sixtyFour VecVirtual
}

func encodeAVX2() {
	state := alignedLocal((3*maxLanes + squareSide) * qwordWide)
	e := squareEncoder{
		entries: field(loadParam("t"), "encodeTable_entries"), dst: loadBase("dst"), stride: loadLen("positions"),
		positions: state, latest: state.Offset(maxLanes * qwordWide),
		squares: state.Offset(2 * maxLanes * qwordWide), offsets: state.Offset(3 * maxLanes * qwordWide),
		lengthMask: ymm.copy(ymm.splat(wordWide, 1<<lengthBits-1)), lowWord: ymm.copy(ymm.splat(dwordWide, 0xffff)), zero: ymm.zero(),
		seven: ymm.copy(ymm.splat(qwordWide, 7)), sixtyFour: ymm.copy(ymm.splat(qwordWide, 64)),
	}
	e.stride3 = AddressOf(at(e.stride).Idx(e.stride, 2))
	e.eachSquare("start", func(lane Register) {
		VMOVDQU(ymm.op(VPMOVZXDQ, at(loadBase("positions")).Idx(lane, dwordWide)), e.positions.Idx(lane, qwordWide))
	})

	src, end := loadBase("src"), loadLen("src")
	ADDQ(src, end)
	orLast := func() GPVirtual {
		rows := CopyOf(src)
		CMPQ(src, end)
		CMOVQCC(loadParam("last"), rows)
		return rows
	}
	first := orLast()
	e.eachSquare("first", func(lane Register) { e.lookUp(first, lane) })
	CMPQ(src, end)
	unless("lastRows", JAE, func() {
		loop("rows", JB, func() {
			// Looking up is bound by loads and writing by vector instructions, so the next rows are looked up meanwhile.
			LEAQ(at(src).Idx(e.stride, squareSide), src)
			next := orLast()
			e.eachSquare("square", func(lane Register) {
				e.write(lane, ymm.copy(e.squares.Idx(lane, qwordWide)))
				e.lookUp(next, lane)
			})
			CMPQ(src, end)
		})
	})
	e.encodeLast()
	returnFromVectorCode()
}

// eachSquare emits a loop over the lanes, given the first of each square.
func (e squareEncoder) eachSquare(name string, body func(lane Register)) {
	lane := Number(0)
	loop(name, JB, func() {
		body(lane)
		ADDQ(U8(squareSide), lane)
		CMPQ(lane, e.stride)
	})
}

// encodeLast encodes the last rows, in which the bytes past lastSize get empty codes, and stores the positions.
func (e squareEncoder) encodeLast() {
	words := func(r GPVirtual) VecVirtual { return ymm.op(VPBROADCASTW, Broadcast(r).AsX()) }
	rows := ymm.table("rows", wordWide, func(i int) int { return squareSide - 1 - i%squareSide })
	lanes := ymm.table("lanes", wordWide, func(i int) int { return i / squareSide })
	indexes := ymm.op(VPADDW, lanes, ymm.op(VPMULLW, rows, words(e.stride)))
	size := words(loadParam("lastSize"))
	e.eachSquare("last", func(lane Register) {
		positions := e.write(lane, ymm.op(VPAND, e.squares.Idx(lane, qwordWide), ymm.op(VPCMPGTW, indexes, size)))
		VPADDW(ymm.splat(wordWide, squareSide), indexes, indexes)
		lowDwords := ymm.copy(ymm.table("lowDwords", dwordWide, func(i int) int { return 2 * i % 8 }))
		VMOVDQU(ymm.op(VPERMD, positions, lowDwords).AsX(), at(loadBase("positions")).Idx(lane, dwordWide))
	})
}

// lookUp sets a square to the entries of four rows. It loads them one by one, since gathers are slow on many CPUs that run this
// tier. Zeros stand between the entries of the table, so a load from a lower address shifts one to its word.
func (e squareEncoder) lookUp(src, lane Register) {
	first := AddressOf(at(src).Idx(lane, 1))
	rows := [squareSide]Mem{at(first).Idx(e.stride3, 1), at(first).Idx(e.stride, 2), at(first).Idx(e.stride, 1), at(first)}
	for i := range squareSide {
		words := GP64()
		for word, row := range rows {
			symbol := GP64()
			MOVBLZX(row.Offset(i), symbol.As32())
			if entry := e.entries.Idx(symbol, qwordWide).Offset(qwordWide - word*wordWide); word == 0 {
				MOVQ(entry, words)
			} else {
				ORQ(entry, words)
			}
		}
		MOVQ(words, e.squares.Idx(lane, qwordWide).Offset(i*qwordWide))
	}
}

// join returns the codes of each lane one after the other, and their length.
func (e squareEncoder) join(entries VecVirtual) (codes, length VecVirtual) {
	lowDwords := func(v VecVirtual) VecVirtual { return ymm.op(VPBLENDD, U8(0b1010_1010), e.zero, v) }
	lengths := ymm.op(VPAND, e.lengthMask, entries)
	codes = ymm.op(VPSRLW, U8(lengthBits), entries)
	earlier := ymm.op(VPSLLVD, ymm.op(VPAND, e.lowWord, lengths), ymm.op(VPSRLD, U8(16+lengthBits), entries))
	codes = ymm.op(VPOR, earlier, ymm.op(VPAND, e.lowWord, codes))
	earlier = ymm.op(VPSLLVQ, ymm.op(VPSADBW, e.zero, lowDwords(lengths)), ymm.op(VPSRLQ, U8(32), codes))
	return ymm.op(VPOR, earlier, lowDwords(codes)), ymm.op(VPSADBW, e.zero, lengths)
}

// write appends the entries of a square to its lanes, and returns their new positions. It stores 64 bits of each: those
// of its unfinished byte, the codes, and zeros.
func (e squareEncoder) write(lane Register, entries VecVirtual) VecVirtual {
	codes, length := e.join(entries)
	latest := ymm.op(VPOR, codes, ymm.op(VPSLLVQ, length, ymm.copy(e.latest.Idx(lane, qwordWide))))
	VMOVDQU(latest, e.latest.Idx(lane, qwordWide))
	before := ymm.copy(e.positions.Idx(lane, qwordWide))
	after := ymm.op(VPADDQ, length, before)
	VMOVDQU(after, e.positions.Idx(lane, qwordWide))
	VMOVDQU(ymm.op(VPSRLQ, U8(3), before), e.offsets)

	// This is 64 less the number of bits from the start of the unfinished byte on.
	zeros := ymm.op(VPSUBQ, length, ymm.op(VPSUBQ, ymm.op(VPAND, e.seven, before), e.sixtyFour))
	bits := ymm.op(VPSHUFB, ymm.table("bigEndian", byteWide, func(i int) int { return i%16 ^ 7 }), ymm.op(VPSLLVQ, zeros, latest))
	for i := range squareSide {
		offset := CopyOf(e.offsets.Offset(i * qwordWide))
		if i == squareSide/2 {
			VEXTRACTI128(U8(1), bits, bits.AsX())
		}
		if to := at(e.dst).Idx(offset, 1); i%2 == 0 {
			VMOVQ(bits.AsX(), to)
		} else {
			VMOVHPS(bits.AsX(), to)
		}
	}
	return after
}
