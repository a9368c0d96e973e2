package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

func decodeAVX512() {
	lengths, ranks := loadCodeTables()
	d := gatherDecoder{loadStream(ranks), lengths}
	forSizes(loadLen("positions"), []int{lanesPerOctet, 16, 32, 64}, func(lanes int) {
		if lanes == lanesPerOctet {
			d.decodeOctet()
		} else {
			newPlaneDecoder(d.stream, newLayout(lanes), newIntelSteps(d)).decode()
		}
		returnFromVectorCode()
	})
}

// stream is what the loops for all numbers of lanes, and for both vendors, share.
//
// Each lane has a window: its next 64 bits. While a round decodes from the window, the bits after it are fetched, so
// that the next round does not wait for memory.
type stream struct {
	rankTables
	dst, remaining, src GPVirtual
}

func loadStream(t rankTables) stream {
	return stream{t, loadBase("dst"), loadLen("dst"), loadBase("src")}
}

// gatherDecoder is the state of decodeAVX512.
type gatherDecoder struct {
	stream
	lengthTables
}

// fetch returns at least 57 bits of each lane in the mask, from the given number of bytes after its position on.
func (d stream) fetch(positions Register, skip int, mask OpmaskVirtual) VecVirtual {
	bytes := zmm.zero()
	VPGATHERQQ(at(d.src).Offset(skip).Idx(zmm.op(VPSRLQ, U8(3), positions), 1), mask, bytes)
	return bitsAt(positions, bytes)
}

// bitsAt turns eight bytes of each lane, which it overwrites, into bits: the first at the top, less those before the position.
func bitsAt(positions, bytes Register) VecVirtual {
	VPSHUFB(reversing(byteWide, qwordWide), bytes, bytes)
	return zmm.op(VPSLLVQ, masked(positions, qwordWide, 7), bytes)
}

// firstWindow returns all 64 bits at the positions of the lanes in a mask.
func (d stream) firstWindow(positions Register, mask func() OpmaskVirtual) VecVirtual {
	last32 := zmm.op(VPSRLQ, U8(32), d.fetch(positions, dwordWide, mask()))
	return zmm.op(VPORQ, d.fetch(positions, 0, mask()), last32)
}

// decodeOctet decodes up to eight lanes, each in a qword. Row by row it finds only where the codes end, which is a
// chain; the rest is done for the whole round at once, a byte for each code.
func (d gatherDecoder) decodeOctet() {
	Comment("Up to 8 lanes.")
	lanes, roundSize := loadLen("positions"), GP64()
	IMUL3Q(U8(rowsPerRound), lanes, roundSize)
	used := lowBits(lanes)
	usedLanes := func() OpmaskVirtual { return maskFrom(used) }
	toStream, inStream := octetOrders(lanes)
	positions := zmm.op(VPMOVZXDQ_Z, at(loadBase("positions")), usedLanes())
	window := d.firstWindow(positions, usedLanes)
	loop("round", JG, func() {
		ahead, start := d.fetch(positions, qwordWide, usedLanes()), zmm.copy(window)
		total, ends := d.findEnds(start)
		VPSHLDVQ(total, ahead, window)
		ends = withoutFlags(ends)
		lengths := zmm.op(VPSUBB, zmm.op(VPSLLQ, U8(8), ends), ends)

		size, stored, counted := CopyOf(roundSize), Bits(1<<64-1), K()
		CMPQ(d.remaining, size)
		CMOVQLT(d.remaining, size)
		BZHIQ(size, stored, stored)
		VPCMPUB(U8(less), zmm.op(VPBROADCASTB, size.As32()), inStream, counted)
		VPADDQ(zmm.op(VPSADBW, zmm.zero(), zmm.op(VMOVDQU8_Z, lengths, counted)), positions, positions)

		lastBits := zmm.op(VPMULTISHIFTQB, start, zmm.op(VPSUBB, ends, zmm.zero()))
		codeMasks := repeating("codeMasks", byteWide, func(length int) int { return 1<<length - 1 })
		codes := zmm.op(VPANDQ, zmm.op(VPSHUFB, lengths, codeMasks), lastBits)
		VMOVDQU8(d.symbolsOf(zmm.op(VPERMB, d.ranks(codes, lengths), toStream)), maskFrom(stored), at(d.dst))
		ADDQ(roundSize, d.dst)
		SUBQ(roundSize, d.remaining)
	})
	VPMOVQD(positions, usedLanes(), at(loadBase("positions")))
}

// firstRowByte is the byte of its lane's qword that belongs to the first row of a round; the other rows follow.
const firstRowByte = 8 - rowsPerRound

// findEnds returns, for each code of a round, how far into the window it ends, and that of the last in the low byte.
// Both may hold fineFlags.
func (d gatherDecoder) findEnds(window Register) (last, ends VecVirtual) {
	bits := zmm.copy(window)
	var sums []VecVirtual
	for row := range rowsPerRound {
		sum := d.lengths(zmm.op(VPSRLQ, U8(64-coarseBits), bits), zmm.op(VPSRLQ, U8(64-coarseBits-fineBits), bits))
		if row < rowsPerRound-1 {
			VPSHLDVQ(sum, bits, bits)
		}
		if row > 0 {
			sum = zmm.op(VPADDB, sum, sums[row-1])
		}
		sums = append(sums, sum)
	}
	ends = zmm.zero()
	for _, sum := range sums {
		VPSHRDQ(U8(8), sum, ends, ends)
	}
	return sums[rowsPerRound-1], ends
}

// octetOrders returns, for 1, 2, 4 or 8 lanes, the byte that belongs to each code of a round in the order of the
// stream, and the inverse: each byte's place in that order, or 255.
func octetOrders(lanes Register) (bytes, places VecVirtual) {
	shift := GP64()
	TZCNTQ(lanes, shift)
	bytes = oneOfFour("byteOfCode", shift, func(shift, i int) int { return 8*(i%(1<<shift)) + firstRowByte + i>>shift })
	return bytes, oneOfFour("codeOfByte", shift, func(shift, i int) int {
		if lane, row := i/8, i%8-firstRowByte; lane < 1<<shift && row >= 0 {
			return row<<shift + lane
		}
		return 255
	})
}
