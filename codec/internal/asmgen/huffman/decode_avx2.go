package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The AVX2 decoder takes 32 lanes at a time: a batch. Like the AVX-512 one it holds their bits as planes of words, here
// in two halves, and lengths and ranks as a byte for each lane. Packing the halves gives the order of a row, so the
// first half has lanes 0 to 7 and 16 to 23. A word is shifted by multiplying it. Gathers are slow on many of the CPUs
// that run this tier, so there are none.
//
// The planes hold the bits inverted. That counts the codes of each length from the end of the code space, where there are
// at most 256 of them and of longer ones, so an inverted code fits in a byte.
const (
	lanesPerBatch    = 32
	maxLanes         = 64
	lanesPerPrefetch = 4
)

type batchDecoder struct {
	batchTables
	// By lane: a dword with the index in src of its current byte, and a byte with the number of bits used of that.
	bytes, usedBits Mem
	// By row of the current round.
	rowLengths, rowRanks Mem
	src, stride          GPVirtual
}

func decodeAVX2() {
	d := newBatchDecoder()
	d.eachBatch("split", d.splitPositions)
	dst, end, rows := loadBase("dst"), loadLen("dst"), loadParam("rows")
	ADDQ(dst, end)
	turn := number(0)
	loop("round", JB, func() {
		d.eachBatch("batch", func(lane Register) {
			d.prefetch(lane, turn)
			ranks := d.decodeRanks(d.refill(lane))
			TESTQ(rows, rows)
			unless("allRows", JZ, func() { d.dropSurplusRows(at(rows).Idx(lane, 1)) })
			d.advance(lane)
			out := GP64()
			LEAQ(at(dst).Idx(lane, 1), out)
			for _, symbols := range d.symbols(ranks, d.rowRanks) {
				VMOVDQU(symbols, at(out))
				ADDQ(d.stride, out)
			}
		})
		ADDQ(U8(lanesPerPrefetch), turn)
		ANDQ(U8(lanesPerBatch-1), turn)
		LEAQ(at(dst).Idx(d.stride, rowsPerRound-1), dst)
		ADDQ(d.stride, dst)
		CMPQ(dst, end)
	})
	d.eachBatch("join", d.joinPositions)
	returnFromVectorCode()
}

func newBatchDecoder() *batchDecoder {
	const stateVectors = (dwordWide+byteWide)*maxLanes/32 + 2*rowsPerRound
	free := alignedLocal((batchTableVectors + stateVectors) * ymm.size)
	reserve := func(vectors int) Mem {
		mem := free
		free = free.Offset(vectors * ymm.size)
		return mem
	}
	d := &batchDecoder{src: loadBase("src"), stride: loadLen("positions")}
	d.bytes, d.usedBits = reserve(dwordWide*maxLanes/ymm.size), reserve(maxLanes/ymm.size)
	d.rowLengths, d.rowRanks = reserve(rowsPerRound), reserve(rowsPerRound)
	d.batchTables = newBatchTables(loadParam("c"), reserve)
	return d
}

// eachBatch emits a loop over the batches, given the first lane of each.
func (d *batchDecoder) eachBatch(name string, body func(lane Register)) {
	lane := number(0)
	loop(name, JB, func() {
		body(lane)
		ADDQ(U8(lanesPerBatch), lane)
		CMPQ(lane, d.stride)
	})
}

// octetOf addresses the dwords of the i-th eight lanes of a batch.
func octetOf(dwords Mem, lane Register, i int) Mem {
	return dwords.Idx(lane, dwordWide).Offset(i * ymm.size)
}

func (d *batchDecoder) splitPositions(lane Register) {
	positions := at(loadBase("positions"))
	var used [4]VecVirtual
	for i := range used {
		bits := ymm.copy(octetOf(positions, lane, i))
		VMOVDQU(ymm.op(VPSRLD, U8(3), bits), octetOf(d.bytes, lane, i))
		used[i] = ymm.op(VPAND, ymm.splat(dwordWide, 7), bits)
	}
	packed := ymm.op(VPACKUSWB, ymm.op(VPACKUSDW, used[3], used[2]), ymm.op(VPACKUSDW, used[1], used[0]))
	order := ymm.table("unpack", dwordWide, func(i int) int { return i/2 + i%2*4 })
	VMOVDQU(ymm.op(VPERMD, packed, ymm.copy(order)), d.usedBits.Idx(lane, 1))
}

func (d *batchDecoder) joinPositions(lane Register) {
	positions := at(loadBase("positions"))
	for i := range 4 {
		whole := ymm.op(VPSLLD, U8(3), ymm.copy(octetOf(d.bytes, lane, i)))
		VMOVDQU(ymm.op(VPADDD, whole, ymm.op(VPMOVZXBD, d.usedBits.Idx(lane, 1).Offset(8*i))), octetOf(positions, lane, i))
	}
}

// prefetch asks for the bytes ahead of some lanes of a batch, from the given one of them on.
func (d *batchDecoder) prefetch(lane, turn Register) {
	first := GP64()
	LEAQ(at(lane).Idx(turn, 1), first)
	for i := range lanesPerPrefetch {
		offset := GP64()
		MOVL(d.bytes.Idx(first, dwordWide).Offset(i*dwordWide), offset.As32())
		PREFETCHT0(at(d.src).Idx(offset, 1).Offset(prefetchDistance))
	}
}

// refill returns at least 57 bits of each lane of a batch.
func (d *batchDecoder) refill(lane Register) (halves [2]planes) {
	factors := powersOfTwo(ymm.copy(d.usedBits.Idx(lane, 1)))
	for half := range halves {
		var pairs [4]VecVirtual
		for i := range pairs {
			pairs[i] = d.loadPairs(d.bytes.Idx(lane, dwordWide).Offset(dwordWide * (8*half + 2*i)))
		}
		low01, high01 := ymm.op(VPUNPCKLDQ, pairs[1], pairs[0]), ymm.op(VPUNPCKHDQ, pairs[1], pairs[0])
		low23, high23 := ymm.op(VPUNPCKLDQ, pairs[3], pairs[2]), ymm.op(VPUNPCKHDQ, pairs[3], pairs[2])
		halves[half] = planes{
			ymm.op(VPUNPCKLQDQ, low23, low01), ymm.op(VPUNPCKHQDQ, low23, low01),
			ymm.op(VPUNPCKLQDQ, high23, high01), ymm.op(VPUNPCKHQDQ, high23, high01),
		}
		shiftPlanes(halves[half], 7, rowsPerRound*maxCodeLength, factors[half])
	}
	return halves
}

// loadPairs loads four words of a lane and the next, and interleaves them; then likewise 16 lanes further.
func (d *batchDecoder) loadPairs(bytes Mem) VecVirtual {
	var bits VecVirtual
	for qword, lane := range []int{0, 1, 16, 17} {
		offset := GP64()
		MOVL(bytes.Offset(dwordWide*lane), offset.As32())
		next := ymm.op(VPBROADCASTQ, at(d.src).Idx(offset, 1))
		if qword > 0 {
			VPBLENDD(U8(0b11<<(2*qword)), next, bits, next)
		}
		bits = next
	}
	interleave := ymm.table("interleave", byteWide, func(i int) int { return i%16/4*2 + i%4/2*8 + 1 - i%2 })
	return ymm.op(VPXOR, ymm.splat(byteWide, 0xff), ymm.op(VPSHUFB, interleave, bits))
}

// decodeRanks returns the ranks of a round's rows, and stores their lengths.
func (d *batchDecoder) decodeRanks(halves [2]planes) (ranks [rowsPerRound]VecVirtual) {
	for row := range ranks {
		lengths := d.lengths(halves[0][0], halves[1][0])
		factors := powersOfTwo(lengths)
		var codes [2]VecVirtual
		for half, p := range halves {
			codes[half] = ymm.op(VPMULHUW, factors[half], p[0])
			shiftPlanes(p, maxCodeLength, (rowsPerRound-1-row)*maxCodeLength, factors[half])
		}
		VMOVDQU(lengths, d.rowLengths.Offset(row*ymm.size))
		ranks[row] = d.ranks(ymm.op(VPACKUSWB, codes[1], codes[0]), lengths)
	}
	return ranks
}

// dropSurplusRows sets to zero the lengths in the rows that a lane does not have, given the number of rows of each.
func (d *batchDecoder) dropSurplusRows(rows Mem) {
	for row := range rowsPerRound {
		lengths := d.rowLengths.Offset(row * ymm.size)
		VMOVDQU(ymm.op(VPAND, lengths, ymm.op(VPCMPGTB, ymm.splat(byteWide, row), ymm.copy(rows))), lengths)
	}
}

// advance moves the lanes of a batch past the codes of the round.
func (d *batchDecoder) advance(lane Register) {
	bits := ymm.copy(d.usedBits.Idx(lane, 1))
	for row := range rowsPerRound {
		VPADDB(d.rowLengths.Offset(row*ymm.size), bits, bits)
	}
	VMOVDQU(ymm.op(VPAND, ymm.splat(byteWide, 7), bits), d.usedBits.Idx(lane, 1))
	order := ymm.table("quads", dwordWide, func(i int) int { return i%4*2 + i/4 })
	steps := ymm.op(VPERMD, ymm.op(VPAND, ymm.splat(byteWide, 7), ymm.op(VPSRLW, U8(3), bits)), ymm.copy(order))
	for i := range 4 {
		widen := ymm.table("widen", dwordWide, func(k int) int { return zeroByte*0x0101_0100 | 4*i + k%4 })
		VMOVDQU(ymm.op(VPADDD, octetOf(d.bytes, lane, i), ymm.op(VPSHUFB, widen, steps)), octetOf(d.bytes, lane, i))
	}
}

// byteOfPowers returns a table for VPSHUFB with byte n of 2 to the power of each index.
func byteOfPowers(n int) Mem {
	return ymm.table("powers", byteWide, func(i int) int { return 1 << (i % partSize) >> (8 * n) })
}

// powersOfTwo returns the halves of words that are 2 to the power of the given bytes.
func powersOfTwo(exponents Register) [2]VecVirtual {
	low, high := ymm.op(VPSHUFB, exponents, ymm.copy(byteOfPowers(0))), ymm.op(VPSHUFB, exponents, ymm.copy(byteOfPowers(1)))
	return [2]VecVirtual{ymm.op(VPUNPCKLBW, high, low), ymm.op(VPUNPCKHBW, high, low)}
}

// shiftPlanes shifts planes up by at most the given number of bits. Only the first kept bits of the result are right.
func shiftPlanes(p planes, most, kept int, factors Register) {
	for i := range planesFor(kept) {
		VPMULLW(factors, p[i], p[i])
		if i+1 < planesFor(kept+most) {
			VPOR(ymm.op(VPMULHUW, factors, p[i+1]), p[i], p[i])
		}
	}
}
