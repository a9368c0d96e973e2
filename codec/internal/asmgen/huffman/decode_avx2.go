package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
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
	lanesPerPrefetch = 2
)

type batchDecoder struct {
	batchTables
	// By lane: a dword with the index in src of its current byte, and a byte with the number of bits used of that.
	bytes, usedBits Mem
	src             GPVirtual
	stride, stride3 GPVirtual // the size of one row and of three
	free            Mem       // stack space that is not yet taken
}

func decodeAVX2() {
	prefetchStarts()
	d := newBatchDecoder()
	d.eachBatch("split", d.splitPositions)
	dst, end, turn := loadBase("dst"), loadLen("dst"), Number(0)
	ADDQ(dst, end)
	rounds := func(round func()) {
		CMPQ(dst, end)
		unless("roundsDone", JAE, func() {
			loop("round", JB, func() {
				round()
				ADDQ(U8(lanesPerPrefetch), turn)
				ANDQ(U8(lanesPerBatch-1), turn)
				LEAQ(at(dst).Idx(d.stride, rowsPerRound-1), dst)
				ADDQ(d.stride, dst)
				CMPQ(dst, end)
			})
		})
	}
	paired := Load(Param("paired"), GP8())
	TESTB(paired, paired)
	unless("batchByBatch", JZ, func() { rounds(func() { d.pairedRound(dst, turn) }) })
	rounds(func() {
		d.eachBatch("batch", func(lane Register) {
			d.prefetch(lane, turn)
			d.round(dst, lane, nil)
		})
	})
	last := loadParam("last")
	TESTQ(last, last)
	unless("done", JZ, func() {
		rows, out := GP64(), GP64()
		LEAQ(field(last, "partRound_rows"), rows)
		LEAQ(field(last, "partRound_symbols"), out)
		d.eachBatch("batch", func(lane Register) { d.round(out, lane, rows) })
	})
	d.eachBatch("join", d.joinPositions)
	returnFromVectorCode()
}

func newBatchDecoder() *batchDecoder {
	const stateVectors = (dwordWide + byteWide) * maxLanes / 32
	free := alignedLocal((batchTableVectors + stateVectors + spilledVectors) * ymm.size)
	d := &batchDecoder{src: loadBase("src"), stride: loadLen("positions"), stride3: GP64(), free: free}
	d.bytes, d.usedBits = d.reserve(dwordWide*maxLanes/ymm.size), d.reserve(maxLanes/ymm.size)
	LEAQ(at(d.stride).Idx(d.stride, 2), d.stride3)
	d.batchTables = newBatchTables(loadParam("c"), d.reserve)
	return d
}

func (d *batchDecoder) reserve(vectors int) Mem {
	mem := d.free
	d.free = d.free.Offset(vectors * ymm.size)
	return mem
}

// eachBatch emits a loop over the batches, given the first lane of each.
func (d *batchDecoder) eachBatch(name string, body func(lane Register)) {
	lane := Number(0)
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
	first := AddressOf(at(lane).Idx(turn, 1))
	for i := range lanesPerPrefetch {
		offset := GP64()
		MOVL(d.bytes.Idx(first, dwordWide).Offset(i*dwordWide), offset.As32())
		PREFETCHT0(at(d.src).Idx(offset, 1).Offset(prefetchDistance))
	}
}

// refill returns at least 57 bits of each lane of a batch, given the factors that shift out the used ones.
func (d *batchDecoder) refill(lane Register, factors [2]VecVirtual) (halves [2]batchPlanes) {
	for half := range halves {
		var pairs [4]VecVirtual
		for i := range pairs {
			pairs[i] = d.loadPairs(d.bytes.Idx(lane, dwordWide).Offset(dwordWide * (8*half + 2*i)))
		}
		low01, high01 := ymm.op(VPUNPCKLDQ, pairs[1], pairs[0]), ymm.op(VPUNPCKHDQ, pairs[1], pairs[0])
		low23, high23 := ymm.op(VPUNPCKLDQ, pairs[3], pairs[2]), ymm.op(VPUNPCKHDQ, pairs[3], pairs[2])
		halves[half] = batchPlanes{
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

// batchRound is a batch in the course of a round.
type batchRound struct {
	lane   Register
	halves [2]batchPlanes
	bits   VecVirtual // used by each lane, from its current byte on
}

// batchPlanes are planes of which all but the first may be on the stack.
type batchPlanes [len(planes{})]Op

func (d *batchDecoder) startRound(lane Register, powers powerTables) batchRound {
	bits := ymm.copy(d.usedBits.Idx(lane, 1))
	return batchRound{lane, d.refill(lane, powers.of(bits)), bits}
}

// takeRow shifts the codes of a row out of the planes, and returns their ranks and lengths.
func (d *batchDecoder) takeRow(b batchRound, row int, powers powerTables) (ranks, lengths VecVirtual) {
	lengths = d.lengths(b.halves[0][0], b.halves[1][0])
	factors := powers.of(lengths)
	var codes [2]VecVirtual
	for half, p := range b.halves {
		codes[half] = ymm.op(VPMULHUW, factors[half], p[0])
		shiftPlanes(p, maxCodeLength, (rowsPerRound-1-row)*maxCodeLength, factors[half])
	}
	return d.ranks(ymm.op(VPACKUSWB, codes[1], codes[0]), lengths), lengths
}

// round decodes five rows of a batch into the round at dst. Unless rows is nil, it points to the number of rows that each
// lane really has.
func (d *batchDecoder) round(dst, lane, rows Register) {
	powers := loadPowers()
	b := d.startRound(lane, powers)
	var ranks [rowsPerRound]VecVirtual
	for row := range ranks {
		var lengths VecVirtual
		ranks[row], lengths = d.takeRow(b, row, powers)
		if rows != nil {
			VPAND(ymm.op(VPCMPGTB, ymm.splat(byteWide, row), ymm.copy(at(rows).Idx(lane, 1))), lengths, lengths)
		}
		VPADDB(lengths, b.bits, b.bits)
	}
	d.advance(lane, b.bits)
	d.storeRows(dst, lane, ranks)
}

// storeRows writes the symbols of a batch's ranks into the round at dst.
func (d *batchDecoder) storeRows(dst, lane Register, ranks [rowsPerRound]VecVirtual) {
	out := AddressOf(at(dst).Idx(lane, 1))
	symbols := d.symbols(ranks)
	for row, to := range []Mem{at(out), at(out).Idx(d.stride, 1), at(out).Idx(d.stride, 2), at(out).Idx(d.stride3, 1), at(out).Idx(d.stride, 4)} {
		VMOVDQU(symbols[row], to)
	}
}

// advance moves the lanes of a batch on, given the number of bits that each has used from its current byte on.
func (d *batchDecoder) advance(lane, bits Register) {
	VMOVDQU(ymm.op(VPAND, ymm.splat(byteWide, 7), bits), d.usedBits.Idx(lane, 1))
	order := ymm.table("quads", dwordWide, func(i int) int { return i%4*2 + i/4 })
	steps := ymm.op(VPERMD, ymm.op(VPAND, ymm.splat(byteWide, 7), ymm.op(VPSRLW, U8(3), bits)), ymm.copy(order))
	bytes := GP64() // Intel's CPUs split a vector instruction in two if its address has an index.
	LEAQ(octetOf(d.bytes, lane, 0), bytes)
	for i := range 4 {
		widen := ymm.table("widen", dwordWide, func(k int) int { return zeroByte*0x0101_0100 | 4*i + k%4 })
		octet := at(bytes).Offset(i * ymm.size)
		VMOVDQU(ymm.op(VPADDD, octet, ymm.op(VPSHUFB, widen, steps)), octet)
	}
}

// byteOfPowers returns a table for VPSHUFB with byte n of 2 to the power of each index.
func byteOfPowers(n int) Mem {
	return ymm.table("powers", byteWide, func(i int) int { return 1 << (i % partSize) >> (8 * n) })
}

// powerTables holds both tables of byteOfPowers.
type powerTables [2]VecVirtual

func loadPowers() powerTables {
	return powerTables{ymm.copy(byteOfPowers(0)), ymm.copy(byteOfPowers(1))}
}

// of returns the halves of words that are 2 to the power of the given bytes.
func (t powerTables) of(exponents Register) [2]VecVirtual {
	low, high := ymm.op(VPSHUFB, exponents, t[0]), ymm.op(VPSHUFB, exponents, t[1])
	return [2]VecVirtual{ymm.op(VPUNPCKLBW, high, low), ymm.op(VPUNPCKHBW, high, low)}
}

// shiftPlanes shifts planes up by at most the given number of bits. Only the first kept bits of the result are right.
func shiftPlanes(p batchPlanes, most, kept int, factors Register) {
	for i := range planesFor(kept) {
		shifted, inRegister := p[i].(VecVirtual)
		if !inRegister {
			shifted = YMM()
		}
		VPMULLW(p[i], factors, shifted)
		if i+1 < planesFor(kept+most) {
			VPOR(ymm.op(VPMULHUW, p[i+1], factors), shifted, shifted)
		}
		if !inRegister {
			VMOVDQU(shifted, p[i])
		}
	}
}
