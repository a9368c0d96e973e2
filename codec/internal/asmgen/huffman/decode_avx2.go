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
const (
	lanesPerBatch    = 32
	partSize         = 16 // entries in a table of VPSHUFB
	nibbleBits       = 4
	lanesPerPrefetch = 4
)

type batchDecoder struct {
	// By length, a signed byte that a lane's key is above when its code is longer. See longKeyBase.
	limits [maxCodeLength]Mem
	// The length for each first nibble, or 5 for more than 4. The ranks minus the codes.
	shortLengths, offsets Mem
	// The symbols in parts of 16, each XORed with the part before, but for the first parts of ranks 0 and 128.
	parts       Mem
	partsSize   GPVirtual // of those that are in use
	ranks       Mem       // of the rows of a round
	scratch     Mem       // from which vectors are read back in pieces
	src, stride GPVirtual
}

func decodeAVX2() {
	d := newBatchDecoder()
	dst, end := loadBase("dst"), loadLen("dst")
	ADDQ(dst, end)
	turn := number(0)
	loop("round", JB, func() {
		lane := number(0)
		loop("batch", JB, func() {
			positions, rows, out := loadBase("positions"), loadParam("rows"), copyOf(dst)
			LEAQ(at(positions).Idx(lane, dwordWide), positions)
			ADDQ(lane, out)
			d.prefetch(at(positions), turn)
			d.round(out, at(positions), at(rows).Idx(lane, 1))
			ADDQ(U8(lanesPerBatch), lane)
			CMPQ(lane, d.stride)
		})
		ADDQ(U8(lanesPerPrefetch), turn)
		ANDQ(U8(lanesPerBatch-1), turn)
		LEAQ(at(dst).Idx(d.stride, rowsPerRound-1), dst)
		ADDQ(d.stride, dst)
		CMPQ(dst, end)
	})
	returnFromVectorCode()
}

func newBatchDecoder() *batchDecoder {
	Comment("Build the tables.")
	const parts, scratch = alphabetSize / partSize, lanesPerBatch * dwordWide / 32
	free := alignedLocal((2 + parts + scratch + rowsPerRound + maxCodeLength) * ymm.size)
	reserve := func(vectors int) Mem {
		mem := free
		free = free.Offset(vectors * ymm.size)
		return mem
	}
	d := &batchDecoder{
		shortLengths: reserve(1), offsets: reserve(1), parts: reserve(parts),
		scratch: reserve(scratch), ranks: reserve(rowsPerRound),
	}
	for length := range d.limits {
		d.limits[length] = reserve(1)
	}
	code := loadParam("c")
	d.buildLengths(field(code, "sortedCode_limits"))
	VMOVDQU(broadcastPart(field(code, "sortedCode_offsets")), d.offsets)
	symbols := field(code, "sortedCode_symbols")
	for i := range alphabetSize / partSize {
		part := broadcastPart(symbols.Offset(i * partSize))
		if i*partSize%128 != 0 {
			VPXOR(broadcastPart(symbols.Offset((i-1)*partSize)), part, part)
		}
		VMOVDQU(part, d.parts.Offset(i*ymm.size))
	}
	d.partsSize, d.src, d.stride = copyOf(field(code, "sortedCode_count")), loadBase("src"), loadLen("positions")
	SHLQ(U8(1), d.partsSize)
	return d
}

func broadcastPart(part Mem) VecVirtual {
	r := YMM()
	VBROADCASTI128(part, r)
	return r
}

// A lane's key for lengths up to 8 is its first 8 bits, and for 9 and 10 its first 10 bits less longKeyBase, or 0.
// Codes of more than 9 bits take less than the last quarter of the code space, since there are at most 256.
const longKeyBase = 3 << 8

func (d *batchDecoder) buildLengths(limits Mem) {
	shortLengths := ymm.copy(ymm.splat(byteWide, nibbleBits+1))
	for length := 1; length < maxCodeLength; length++ {
		keyBits, base := nibbleBits, 0
		switch {
		case length > 8:
			keyBits, base = 10, longKeyBase
		case length > nibbleBits:
			keyBits = 8
		}
		// The number of keys whose codes have at most this length, from 0 to 256.
		keys := ymm.op(VPSRLW, U8(maxCodeLength-keyBits), ymm.op(VPBROADCASTW, limits.Offset(wordWide*length)))
		if length <= nibbleBits {
			nibbles := ymm.table("nibbles", byteWide, func(i int) int { return i % partSize })
			VPADDB(ymm.op(VPCMPGTB, nibbles, ymm.op(VPACKUSWB, keys, keys)), shortLengths, shortLengths)
			continue
		}
		// No byte is below all keys. If all codes are longer, that goes into shortLengths, and no key counts.
		none := ymm.op(VPCMPEQW, ymm.zero(), keys)
		VPSUBB(none, shortLengths, shortLengths)
		VPSUBW(ymm.op(VPSLLW, U8(8), none), keys, keys)
		VPSUBW(ymm.splat(wordWide, base+1+128), keys, keys)
		VMOVDQU(ymm.op(VPACKSSWB, keys, keys), d.limits[length])
	}
	VMOVDQU(shortLengths, d.shortLengths)
}

// prefetch asks for the bytes ahead of some lanes of a batch, from the given one on.
func (d *batchDecoder) prefetch(positions Mem, first Register) {
	for i := range lanesPerPrefetch {
		prefetchLane(d.src, positions.Idx(first, dwordWide).Offset(i*dwordWide))
	}
}

// round decodes five rows of a batch. It overwrites out's register.
func (d *batchDecoder) round(out GPVirtual, positions, rows Mem) {
	halves := d.refill(positions)
	total := ymm.zero()
	for row := range rowsPerRound {
		lengths := d.lengths(halves[0][0], halves[1][0])
		counts := ymm.op(VPCMPGTB, ymm.splat(byteWide, row), ymm.copy(rows))
		VPADDB(ymm.op(VPAND, lengths, counts), total, total)
		var codes [2]VecVirtual
		for half, factors := range powersOfTwo(lengths) {
			p := halves[half]
			codes[half] = ymm.op(VPAND, ymm.splat(wordWide, 0xff), ymm.op(VPMULHUW, factors, p[0]))
			shiftPlanes(p, planesFor((rowsPerRound-1-row)*maxCodeLength), factors)
		}
		offsets := ymm.op(VPSHUFB, lengths, ymm.copy(d.offsets))
		VMOVDQU(ymm.op(VPADDB, offsets, ymm.op(VPACKUSWB, codes[1], codes[0])), d.ranks.Offset(row*ymm.size))
	}
	VMOVDQU(total, d.scratch)
	for i := 0; i < lanesPerBatch; i += 8 {
		eight := positions.Offset(dwordWide * i)
		VMOVDQU(ymm.op(VPADDD, eight, ymm.op(VPMOVZXBD, d.scratch.Offset(i))), eight)
	}
	for _, symbols := range d.symbols() {
		VMOVDQU(symbols, at(out))
		ADDQ(d.stride, out)
	}
}

// refill returns at least 57 bits of each lane of a batch.
func (d *batchDecoder) refill(positions Mem) (halves [2]planes) {
	for i := 0; i < lanesPerBatch; i += 8 {
		VMOVDQU(ymm.op(VPSRLD, U8(3), ymm.copy(positions.Offset(dwordWide*i))), d.scratch.Offset(dwordWide*i))
	}
	for half := range halves {
		var pairs [4]VecVirtual
		for i := range pairs {
			pairs[i] = d.loadPairs(8*half + 2*i)
		}
		low01, high01 := ymm.op(VPUNPCKLDQ, pairs[1], pairs[0]), ymm.op(VPUNPCKHDQ, pairs[1], pairs[0])
		low23, high23 := ymm.op(VPUNPCKLDQ, pairs[3], pairs[2]), ymm.op(VPUNPCKHDQ, pairs[3], pairs[2])
		p := planes{
			ymm.op(VPUNPCKLQDQ, low23, low01), ymm.op(VPUNPCKHQDQ, low23, low01),
			ymm.op(VPUNPCKLQDQ, high23, high01), ymm.op(VPUNPCKHQDQ, high23, high01),
		}
		factors := usedBitFactors(positions.Offset(dwordWide * 8 * half))
		shiftPlanes(p, len(p)-1, factors)
		VPMULLW(factors, p[3], p[3])
		halves[half] = p
	}
	return halves
}

// loadPairs loads four words of the given lane and the next, and interleaves them; then likewise 16 lanes further.
func (d *batchDecoder) loadPairs(lane int) VecVirtual {
	var bits VecVirtual
	for qword, lane := range []int{lane, lane + 1, lane + 16, lane + 17} {
		offset := GP64()
		MOVL(d.scratch.Offset(dwordWide*lane), offset.As32())
		next := ymm.op(VPBROADCASTQ, at(d.src).Idx(offset, 1))
		if qword > 0 {
			VPBLENDD(U8(0b11<<(2*qword)), next, bits, next)
		}
		bits = next
	}
	interleave := ymm.table("interleave", byteWide, func(i int) int { return i%16/4*2 + i%4/2*8 + 1 - i%2 })
	return ymm.op(VPSHUFB, interleave, bits)
}

// usedBitFactors returns, for the lanes of a half, 2 to the power of the bits already used in the current byte.
func usedBitFactors(positions Mem) VecVirtual {
	factors := func(lane int) VecVirtual {
		used := ymm.op(VPAND, positions.Offset(dwordWide*lane), ymm.copy(ymm.splat(dwordWide, 7)))
		return ymm.op(VPSLLVD, used, ymm.copy(ymm.splat(dwordWide, 1)))
	}
	return ymm.op(VPERMQ, U8(0b11_01_10_00), ymm.op(VPACKUSDW, factors(16), factors(0)))
}

// lengths returns the length of the code at the top of each word of two halves.
func (d *batchDecoder) lengths(first, second Register) VecVirtual {
	signed := ymm.splat(byteWide, 0x80)
	keys := ymm.op(VPACKUSWB, ymm.op(VPSRLW, U8(8), second), ymm.op(VPSRLW, U8(8), first))
	nibbles := ymm.op(VPAND, ymm.splat(byteWide, 0x0f), ymm.op(VPSRLW, U8(nibbleBits), keys))
	lengths := ymm.op(VPSHUFB, nibbles, ymm.copy(d.shortLengths))
	VPXOR(signed, keys, keys)
	longKeys := func(half Register) VecVirtual {
		return ymm.op(VPSUBW, ymm.splat(wordWide, longKeyBase+128), ymm.op(VPSRLW, U8(16-10), half))
	}
	for length := nibbleBits + 1; length < maxCodeLength; length += 2 {
		if length > 8 {
			keys = ymm.op(VPACKSSWB, longKeys(second), longKeys(first))
		}
		longer := ymm.op(VPADDB, ymm.op(VPCMPGTB, d.limits[length], keys), ymm.op(VPCMPGTB, d.limits[length+1], keys))
		VPSUBB(longer, lengths, lengths)
	}
	return lengths
}

// powersOfTwo returns the halves of words that are 2 to the power of the given bytes.
func powersOfTwo(exponents Register) [2]VecVirtual {
	byteOfPower := func(n int) VecVirtual {
		powers := ymm.table("powers", byteWide, func(i int) int { return 1 << (i % partSize) >> (8 * n) })
		return ymm.op(VPSHUFB, exponents, ymm.copy(powers))
	}
	low, high := byteOfPower(0), byteOfPower(1)
	return [2]VecVirtual{ymm.op(VPUNPCKLBW, high, low), ymm.op(VPUNPCKHBW, high, low)}
}

// shiftPlanes shifts the first count planes up, each taking bits from the next.
func shiftPlanes(p planes, count int, factors Register) {
	for i := range count {
		VPOR(ymm.op(VPMULHUW, factors, p[i+1]), ymm.op(VPMULLW, factors, p[i]), p[i])
	}
}

// symbols looks up five rows of ranks. VPSHUFB yields zero for a negative index, so a rank that falls by 16 from part
// to part draws on all parts up to its own, and those add up to its symbol.
func (d *batchDecoder) symbols() (symbols [rowsPerRound]VecVirtual) {
	var indexes [rowsPerRound]VecVirtual
	for row := range symbols {
		symbols[row], indexes[row] = ymm.zero(), ymm.copy(d.ranks.Offset(row*ymm.size))
	}
	part, step := number(0), ymm.copy(ymm.splat(byteWide, partSize))
	loop("part", JB, func() {
		CMPQ(part, U32(128/partSize*ymm.size))
		unless("sameHalf", JNE, func() {
			for row, index := range indexes {
				VPXOR(d.ranks.Offset(row*ymm.size), ymm.copy(ymm.splat(byteWide, 128)), index)
			}
		})
		table := ymm.copy(d.parts.Idx(part, 1))
		for row, index := range indexes {
			VPXOR(ymm.op(VPSHUFB, index, table), symbols[row], symbols[row])
			VPSUBSB(step, index, index)
		}
		ADDQ(U8(ymm.size), part)
		CMPQ(part, d.partsSize)
	})
	return symbols
}
