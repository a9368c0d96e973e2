package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// lengthsReader parses FORMAT.md section 9.1, 64 symbols at a time.
type lengthsReader struct {
	code, cursor GPVirtual
	top, k       GPVirtual
	count        GPVirtual // of symbols
	symbols      Mem       // in rising order
	ones         Mem       // where the quotient before the first ends, and then where each one ends, modulo 256
}

const refuse = LabelRef("refuse")

func readCodeAVX512() {
	const listSize = alphabetSize + 2*64
	r := lengthsReader{code: loadParam("c"), cursor: loadParam("src")}
	r.symbols, r.ones = AllocLocal(listSize), AllocLocal(listSize)
	r.readSymbols(r.readFirstByte())
	size := r.findOnes()
	SUBQ(loadParam("src"), size)
	Store(size, ReturnIndex(0))
	forSizes(r.count, []int{64, 128, alphabetSize}, func(size int) {
		r.sortByLength(r.lengths(size / zmm.size))
		returnFromVectorCode()
	})
	Label(string(refuse))
	Store(Number(0), ReturnIndex(0))
	returnFromVectorCode()
}

// readFirstByte also reads the bitmap of groups, which it returns.
func (r *lengthsReader) readFirstByte() GPVirtual {
	first := GP64()
	MOVBQZX(at(r.cursor), first)
	bitField := func(start, width int) GPVirtual {
		value := CopyOf(first)
		SHRQ(U8(start), value)
		ANDQ(U8(1<<width-1), value)
		return value
	}
	r.top, r.k = bitField(0, 4), bitField(4, 2)
	CMPQ(r.top, U8(maxCodeLength))
	JA(refuse) // A top of 0 leaves every length below 1.
	MOVQ(r.top, field(r.code, "sortedCode_top"))
	groupBytes, groups := bitField(6, 2), GP64()
	INCQ(groupBytes)
	IMUL3Q(U8(8), groupBytes, groups)
	BZHIQ(groups, at(r.cursor).Offset(1), groups)
	LEAQ(at(r.cursor).Idx(groupBytes, 1).Offset(1), r.cursor)
	return groups
}

func (r *lengthsReader) readSymbols(groups GPVirtual) {
	Comment("List the symbols.")
	present, nonzero, found := ymm.op(VPEXPANDB_Z, at(r.cursor), maskFrom(groups)), K(), GP64()
	VPTESTMB(present, present, nonzero)
	KMOVQ(nonzero, found)
	CMPQ(found, groups)
	JNE(refuse)
	POPCNTQ(groups, groups)
	ADDQ(groups, r.cursor)
	bitmap := AllocLocal(ymm.size)
	VMOVDQU(present, bitmap)
	r.count = listSymbols(bitmap, r.symbols)
	TESTQ(r.count, r.count)
	JZ(refuse)
	MOVQ(r.count, field(r.code, "sortedCode_count"))
}

// listSymbols writes the numbers of the bits that are set in a bitmap of 256, and returns how many there are.
func listSymbols(bitmap, list Mem) (count GPVirtual) {
	count = Number(0)
	for i := range alphabetSize / zmm.size {
		numbers := zmm.copy(zmm.table("iota", byteWide, func(j int) int { return zmm.size*i + j }))
		appendSelected(list, count, numbers, maskFrom(bitmap.Offset(qwordWide*i)))
	}
	return count
}

// appendSelected appends the bytes that a mask selects to a list, which must have room for a whole vector.
func appendSelected(list Mem, count, bytes Register, mask OpmaskVirtual) {
	selected, added := zmm.copy(bytes), GP64()
	VPCOMPRESSB(bytes, mask, selected)
	VMOVDQU64(selected, list.Idx(count, 1))
	KMOVQ(mask, added)
	POPCNTQ(added, added)
	ADDQ(added, count)
}

// findOnes finds the bits that end the quotients, checks the padding, and returns the address after it.
func (r *lengthsReader) findOnes() GPVirtual {
	Comment("Find the ends of the quotients.")
	start, limit := CopyOf(r.k), GP64()
	IMULQ(r.count, start)
	next := CopyOf(start)
	SHRQ(U8(3), next)
	ADDQ(r.cursor, next)
	ANDQ(U8(7), start)
	LEAQ(at(r.cursor).Offset(alphabetSize*maxCodeLength/8), limit)
	word, found, foundBefore := GP64(), Number(0), GP64()
	SHRXQ(start, at(next), word)
	SHLXQ(start, word, word)
	DECQ(start)
	MOVB(start.As8(), r.ones)
	places := zmm.copy(zmm.table("iota", byteWide, identity))
	loop("word", JMP, func() {
		TESTQ(word, word)
		JZ(refuse) // So no quotient is large enough to wrap around.
		MOVQ(found, foundBefore)
		appendSelected(r.ones.Offset(1), found, places, maskFrom(word))
		CMPQ(found, r.count)
		JAE(LabelRef("allFound"))
		ADDQ(U8(qwordWide), next)
		CMPQ(next, limit)
		JAE(refuse)
		MOVQ(at(next), word)
		VPADDB(splat(byteWide, 64), places, places)
	})
	Label("allFound")

	// The last one must be the highest bit that is set in its byte.
	NOTQ(foundBefore)
	ADDQ(r.count, foundBefore)
	last, lastByte := Number(1), GP64()
	SHLXQ(foundBefore, last, last)
	PDEPQ(word, last, last)
	TZCNTQ(last, last)
	MOVQ(last, word)
	SHRQ(U8(3), word)
	ADDQ(word, next)
	MOVBQZX(at(next), lastByte)
	ANDQ(U8(7), last)
	SHRXQ(last, lastByte, lastByte)
	CMPQ(lastByte, U8(1))
	JNE(refuse)
	INCQ(next)
	return next
}

// lengths returns the code lengths in the order of r.symbols. They are 0 past its end, and where they would be less.
func (r *lengthsReader) lengths(vectors int) (lengths []VecVirtual) {
	Commentf("Up to %d symbols.", vectors*zmm.size)
	// Eight remainders are k bytes. Each qword gets its k bytes, and each of its bytes a field of those.
	sources := oneOfFour("remainderBytes", r.k, func(k, i int) int { return i/8*k + i%8 })
	shifts := oneOfFour("remainderShifts", r.k, func(k, i int) int { return i % 8 * k })
	masks := oneOfFour("remainderMasks", r.k, func(k, _ int) int { return 1<<k - 1 })
	drops := oneOfFour("dropOfGap", r.k, func(k, i int) int { return max(i%16-1, 0) << k })
	top, packed, left := zmm.op(VPBROADCASTB, r.top.As32()), CopyOf(r.cursor), CopyOf(r.count)
	for i := range vectors {
		remainders := zmm.op(VPANDQ, masks, zmm.op(VPMULTISHIFTQB, zmm.op(VPERMB, at(packed), sources), shifts))
		gaps := zmm.op(VPSUBB, r.ones.Offset(i*zmm.size), zmm.copy(r.ones.Offset(i*zmm.size+1)))
		drop := zmm.op(VPADDB, remainders, zmm.op(VPSHUFB, zmm.op(VPMINUB, splat(byteWide, 15), gaps), drops))
		lengths = append(lengths, zmm.op(VPSUBUSB_Z, drop, top, maskFrom(lowBits(left))))
		LEAQ(at(packed).Idx(r.k, 8), packed)
		SUBQ(U8(zmm.size), left)
	}
	return lengths
}

// sortByLength follows sortedCode.sort in package huffman.
func (r *lengthsReader) sortByLength(lengths []VecVirtual) {
	var symbols []VecVirtual
	for i := range lengths {
		symbols = append(symbols, zmm.copy(r.symbols.Offset(i*zmm.size)))
	}
	sorted, rank, code := GP64(), Number(0), Number(0)
	LEAQ(field(r.code, "sortedCode_symbols"), sorted)
	length, shift, wanted := Number(1), Number(maxCodeLength-1), zmm.zero()
	loop("length", JGE, func() {
		ADDQ(code, code)
		offset := CopyOf(rank)
		SUBQ(code, offset)
		MOVB(offset.As8(), field(r.code, "sortedCode_offsets").Idx(length, byteWide))
		VPADDB(splat(byteWide, 1), wanted, wanted)
		for i := range lengths {
			k := K()
			VPCMPEQB(wanted, lengths[i], k)
			appendSelected(at(sorted), rank, symbols[i], k)
		}
		MOVQ(rank, code)
		SUBQ(offset, code)
		SHLXQ(shift, code, offset)
		MOVW(offset.As16(), field(r.code, "sortedCode_limits").Idx(length, wordWide))
		INCQ(length)
		DECQ(shift)
	})
	CMPQ(rank, r.count)
	JNE(refuse)
	CMPQ(code, U32(1<<maxCodeLength))
	JNE(refuse)
}
