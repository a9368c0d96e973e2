package main

import (
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// sortUnroll is the number of symbols that the sorting loops take at once. It divides alphabetSize.
const sortUnroll = 4

// codeReader reads code lengths (FORMAT.md section 9.1) and sorts the symbols by them. The streams of small files have about
// as many codes as bytes, so it is written to mispredict only once for each of its loops.
type codeReader struct {
	code, src GPVirtual
	setBits   GPVirtual // the table of listSetBits
	count     GPVirtual // of symbols
	// A byte for each symbol, in rising order of symbols.
	symbols, stops, lengths, countIndexes Mem
	// For each symbol, 16 bytes: by length, how many earlier symbols have it.
	earlier Mem
}

func readCodeAVX2() {
	const list = alphabetSize + 64 // with room for stores that run over
	free := alignedLocal(32 + 4*list + 16*alphabetSize)
	r := codeReader{
		code: loadParam("c"), src: loadParam("src"), setBits: GP64(), count: Number(0),
		stops: free.Offset(32), symbols: free.Offset(32 + list), lengths: free.Offset(32 + 2*list),
		countIndexes: free.Offset(32 + 3*list), earlier: free.Offset(32 + 4*list),
	}
	LEAQ(constant("setBits", 256*8, byteWide, func(i int) int {
		rest := uint8(i / 8)
		for range i % 8 {
			rest &= rest - 1
		}
		return bits.TrailingZeros8(rest)
	}), r.setBits)

	top, k := GP64(), GP64()
	MOVBLZX(at(r.src), top.As32())
	MOVL(top.As32(), k.As32())
	SHRL(U8(4), k.As32())
	ANDL(U8(3), k.As32())
	ANDL(U8(15), top.As32())
	CMPL(top.As32(), U8(maxCodeLength))
	JA(LabelRef("invalid"))
	MOVQ(top, field(r.code, "sortedCode_top"))

	remainders := r.readSymbols()
	size := r.readStops(remainders, k)
	r.makeLengths(remainders, k)
	r.sort(r.setLimits(r.countLengths()))
	Store(size, ReturnIndex(0))
	returnFromVectorCode()

	Label("invalid")
	Store(Number(0), ReturnIndex(0))
	returnFromVectorCode()
}

// listSetBits stores at list[count] the numbers of the bits that are set in a byte, each plus the bytes of base, and advances
// count past them. It overwrites the byte.
func (r codeReader) listSetBits(list Mem, count, byteOfBits GPVirtual, base Register) {
	numbers := XMM()
	VMOVQ(at(r.setBits).Idx(byteOfBits, 8), numbers)
	VPADDB(base, numbers, numbers)
	VMOVQ(numbers, list.Idx(count, 1))
	POPCNTL(byteOfBits.As32(), byteOfBits.As32())
	ADDQ(byteOfBits, count)
}

// readSymbols lists the symbols that have a code, and returns a pointer to what follows their bitmaps.
func (r codeReader) readSymbols() GPVirtual {
	groupBytes, groups, next := GP64(), GP64(), GP64()
	MOVBLZX(at(r.src), groupBytes.As32())
	SHRL(U8(6), groupBytes.As32())
	LEAQ(at(r.src).Idx(groupBytes, 1).Offset(2), next)
	LEAL(Mem{Base: groupBytes, Disp: 1}, groupBytes.As32())
	SHLL(U8(3), groupBytes.As32())
	BZHIL(groupBytes.As32(), at(r.src).Offset(1), groups.As32())
	JZ(LabelRef("invalid"))
	loop("group", JNZ, func() {
		members, first := GP64(), GP64()
		MOVBLZX(at(next), members.As32())
		INCQ(next)
		TESTL(members.As32(), members.As32())
		JZ(LabelRef("invalid"))
		TZCNTL(groups.As32(), first.As32())
		SHLL(U8(3), first.As32())
		r.listSetBits(r.symbols, r.count, members, BroadcastByte(first).AsX())
		BLSRL(groups.As32(), groups.As32())
	})
	MOVQ(r.count, field(r.code, "sortedCode_count"))
	return next
}

// readStops lists, modulo 256, the place of the one bit that ends each quotient, and before them the place of the last bit
// of the remainders. It returns the size of the code lengths.
func (r codeReader) readStops(remainders, k GPVirtual) GPVirtual {
	bit, next := CopyOf(r.count), GP64()
	IMULQ(k, bit)
	MOVQ(bit, next)
	SHRQ(U8(3), next)
	ADDQ(remainders, next)
	ANDL(U8(7), bit.As32())
	MOVB(U8(0xff), r.stops.Offset(-1))

	// No valid quotient has a whole word of zeros, so refusing one keeps the places from wrapping around.
	base, stops, found := ymm.op(VPSUBB, BroadcastByte(bit), ymm.zero()), GP64(), Number(0)
	limit := AddressOf(at(r.src).Offset(maxLengthsSize))
	MOVBLZX(at(next), stops.As32())
	SHRXL(bit.As32(), stops.As32(), stops.As32())
	SHLXL(bit.As32(), stops.As32(), stops.As32())
	Label("stops")
	r.listSetBits(r.stops, found, stops, base.AsX())
	INCQ(next)
	CMPQ(found, r.count)
	JAE(LabelRef("allStops"))
	VPADDB(ymm.splat(byteWide, 8), base, base)
	MOVWLZX(at(next), stops.As32())
	TESTL(stops.As32(), stops.As32())
	JZ(LabelRef("invalid"))
	MOVBLZX(stops.As8(), stops.As32())
	CMPQ(next, limit)
	JB(LabelRef("stops"))
	JMP(LabelRef("invalid"))
	Label("allStops")
	JNE(LabelRef("invalid")) // A bit of the padding is set.
	SUBQ(r.src, next)
	return next
}

// makeLengths works out the length of each symbol's code, and checks that it is at least 1.
func (r codeReader) makeLengths(remainders, k GPVirtual) {
	// By k: which two bytes hold each of 16 remainders, the factor that moves it to the second, and a mask of k bits.
	const parts = 3
	table := AddressOf(constant("remainders", 4*parts*ymm.size, wordWide, func(i int) int {
		k, bit := i/(16*parts), i/(16*parts)*(i%16)
		return [parts]int{bit/8*0x0101 + 0x0100, 1 << (8 - bit%8), (1<<k - 1) * 0x0101}[i/16%parts]
	}))
	row := GP64()
	IMUL3Q(U8(parts*ymm.size), k, row)
	ADDQ(row, table)
	shift := XMM()
	VMOVQ(k, shift)
	top, i := ymm.op(VPBROADCASTB, field(r.code, "sortedCode_top")), Number(0)
	loop("lengths", JB, func() {
		var words [2]VecVirtual
		for half := range words {
			pairs := ymm.op(VPSHUFB, at(table), ymm.op(VPBROADCASTQ, at(remainders)))
			words[half] = ymm.op(VPSRLW, U8(8), ymm.op(VPMULLW, at(table).Offset(ymm.size), pairs))
			LEAQ(at(remainders).Idx(k, 2), remainders)
		}
		packed := ymm.op(VPERMQ, U8(0b11_01_10_00), ymm.op(VPACKUSWB, words[1], words[0]))
		steps := ymm.op(VPSUBB, r.stops.Idx(i, 1).Offset(-1), ymm.copy(r.stops.Idx(i, 1)))
		quotients := ymm.op(VPMINUB, ymm.splat(byteWide, 15), ymm.op(VPADDB, ymm.splat(byteWide, 0xff), steps))
		drops := ymm.op(VPOR, ymm.op(VPSLLW, shift, quotients), ymm.op(VPAND, at(table).Offset(2*ymm.size), packed))
		lengths := ymm.op(VPSUBUSB, drops, top)
		VMOVDQU(lengths, r.lengths.Idx(i, 1))
		VMOVDQU(ymm.op(VPXOR, ymm.splat(byteWide, 15), lengths), r.countIndexes.Idx(i, 1))
		ADDQ(U8(ymm.size), i)
		CMPQ(i, r.count)
	})
	// The symbols that fill up the last turn of the sorting loops have length 0.
	MOVL(U32(0), r.lengths.Idx(r.count, 1))
	MOVL(U32(15*0x0101_0101), r.countIndexes.Idx(r.count, 1))
}

// eachSymbol emits a loop whose body gets a symbol's byte in a list, and its row of r.earlier.
func (r codeReader) eachSymbol(name string, body func(of func(list Mem) Mem, earlier Mem)) {
	i, earlier := Number(0), GP64()
	LEAQ(r.earlier, earlier)
	loop(name, JB, func() {
		for n := range sortUnroll {
			body(func(list Mem) Mem { return list.Idx(i, 1).Offset(n) }, at(earlier).Offset(16*n))
		}
		ADDQ(U8(16*sortUnroll), earlier)
		ADDQ(U8(sortUnroll), i)
		CMPQ(i, r.count)
	})
}

// countLengths fills r.earlier, and returns the number of codes of each length, as words.
func (r codeReader) countLengths() VecVirtual {
	// The 16 bytes from a symbol's count index on are zero but for a 1 at its length.
	ones, counts := GP64(), ymm.zero()
	LEAQ(constant("one", 32, byteWide, func(i int) int { return 1 << i >> 15 & 1 }), ones)
	oneFor := func(countIndex Mem) Mem {
		index := GP64()
		MOVBLZX(countIndex, index.As32())
		return at(ones).Idx(index, 1)
	}
	r.eachSymbol("count", func(of func(Mem) Mem, earlier Mem) {
		VMOVDQU(counts.AsX(), earlier)
		VPADDB(oneFor(of(r.countIndexes)), counts.AsX(), counts.AsX())
	})
	// A byte cannot count all 256 symbols, so the last one is added to words.
	last := CopyOf(r.count)
	SHLQ(U8(4), last)
	before := ymm.op(VPMOVZXBW, r.earlier.Idx(last, 1).Offset(-16))
	return ymm.op(VPADDW, before, ymm.op(VPMOVZXBW, oneFor(r.countIndexes.Idx(r.count, 1).Offset(-1))))
}

// byLength returns a constant with a word for each code length, which is zero for the lengths that no code can have.
func byLength(name string, word func(length int) int) Mem {
	return ymm.table(name, wordWide, func(length int) int {
		if length < 1 || length > maxCodeLength {
			return 0
		}
		return word(length)
	})
}

// setLimits checks that the code is complete, and sets its limits and offsets. It returns where it has stored a byte
// with the first rank of each length. That of length 0 is the one after the last symbol's.
func (r codeReader) setLimits(counts VecVirtual) Mem {
	shares := byLength("shares", func(length int) int { return 1 << (maxCodeLength - length) })
	sums, total := ymm.op(VPMADDWD, shares, counts), GP64()
	VPADDD(ymm.op(VPERMQ, U8(0b11_10), sums), sums, sums)
	VPADDD(ymm.op(VPSRLDQ, U8(8), sums), sums, sums)
	VPADDD(ymm.op(VPSRLQ, U8(32), sums), sums, sums)
	VMOVD(sums.AsX(), total.As32())
	CMPL(total.As32(), U32(1<<maxCodeLength))
	JNE(LabelRef("invalid"))
	VMOVD(counts.AsX(), total.As32())
	TESTW(total.As16(), total.As16())
	JNZ(LabelRef("invalid")) // A length is below 1.

	valid := ymm.copy(byLength("valid", always(0xffff)))
	limits, ends := ymm.op(VPAND, valid, sumWords(ymm.op(VPMULLW, shares, counts))), sumWords(counts)
	VMOVDQU(limits, field(r.code, "sortedCode_limits"))
	scales := byLength("scales", func(length int) int { return 1 << (15 - maxCodeLength + length) })
	codes := ymm.op(VPMULHUW, scales, ymm.op(VPADDW, limits, limits))
	offsets, starts := ymm.op(VPAND, valid, ymm.op(VPSUBW, codes, ends)), ymm.op(VPSUBW, counts, ends)
	low := ymm.splat(wordWide, 0xff)
	both := ymm.op(VPERMQ, U8(0b11_01_10_00), ymm.op(VPACKUSWB, ymm.op(VPAND, low, starts), ymm.op(VPAND, low, offsets)))
	VMOVDQU(both.AsX(), field(r.code, "sortedCode_offsets"))
	VEXTRACTI128(U8(1), both, r.stops)
	MOVB(r.count.As8(), r.stops)
	return r.stops
}

// sumWords returns the sum of the words up to and including each.
func sumWords(words VecVirtual) VecVirtual {
	for bytes := wordWide; bytes < 16; bytes *= 2 {
		words = ymm.op(VPADDW, words, ymm.op(VPSLLDQ, U8(bytes), words))
	}
	totals := ymm.op(VPSHUFB, ymm.splat(wordWide, 0x0f0e), words)
	return ymm.op(VPADDW, words, ymm.op(VPERM2I128, U8(0x08), totals, totals))
}

// sort stores each symbol at its rank.
func (r codeReader) sort(starts Mem) {
	sorted := AddressOf(field(r.code, "sortedCode_symbols"))
	r.eachSymbol("place", func(of func(Mem) Mem, earlier Mem) {
		length, rank, symbol := GP64(), GP64(), GP64()
		MOVBLZX(of(r.lengths), length.As32())
		MOVBLZX(earlier.Idx(length, 1), rank.As32())
		ADDB(starts.Idx(length, 1), rank.As8())
		MOVBLZX(of(r.symbols), symbol.As32())
		MOVB(symbol.As8(), at(sorted).Idx(rank, 1))
	})
}
