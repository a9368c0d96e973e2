package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

const (
	partSize   = 16 // entries in a table of VPSHUFB
	nibbleBits = 4

	batchTableVectors = 2 + (maxCodeLength - 1 - nibbleBits) + alphabetSize/partSize + rowsPerRound
)

// batchTables is a code in the shape in which the AVX2 decoder looks up 32 lanes at once.
//
// A code's length is an entry for its first nibble, less the number of lengths from 5 to 10 that it does not exceed. That is
// told by a key: up to length 8 the first 8 inverted bits, and beyond that the first 10 or else 255. Keys are compared as
// signed bytes although they are unsigned, which gets some wrong. But it gets all with the same first nibble equally wrong,
// so the nibble's entry makes up for it.
type batchTables struct {
	byNibble  Mem
	lastKeys  [maxCodeLength]Mem // by length: the last key of a longer code, modulo 256
	lastRanks Mem                // by length: the rank of the inverted code 0, if it had that length
	// The symbols in parts of 16, each XORed with the part before, but for the first parts of ranks 0 and 128.
	parts      Mem
	count      GPVirtual // of symbols
	savedRanks Mem       // scratch space for a round
}

func keyBits(length int) int {
	if length > 8 {
		return maxCodeLength - 1
	}
	return 8
}

// newBatchTables builds the tables of a sortedCode in batchTableVectors vectors from reserve.
func newBatchTables(code Register, reserve func(vectors int) Mem) batchTables {
	Comment("Build the tables.")
	t := batchTables{byNibble: reserve(1), lastRanks: reserve(1)}
	for length := nibbleBits + 1; length < maxCodeLength; length++ {
		t.lastKeys[length] = reserve(1)
	}
	t.parts = reserve(alphabetSize / partSize)
	t.buildLengths(field(code, "sortedCode_limits"))
	lastCodes := ymm.table("lastCodes", byteWide, func(i int) int { return 1<<(i%partSize) - 1 })
	VMOVDQU(ymm.op(VPADDB, lastCodes, broadcastPart(field(code, "sortedCode_offsets"))), t.lastRanks)
	symbols := field(code, "sortedCode_symbols")
	for i := range alphabetSize / partSize {
		part := broadcastPart(symbols.Offset(i * partSize))
		if i*partSize%128 != 0 {
			VPXOR(broadcastPart(symbols.Offset((i-1)*partSize)), part, part)
		}
		VMOVDQU(part, t.parts.Offset(i*ymm.size))
	}
	t.count, t.savedRanks = CopyOf(field(code, "sortedCode_count")), reserve(rowsPerRound)
	return t
}

func broadcastPart(part Mem) VecVirtual {
	r := YMM()
	VBROADCASTI128(part, r)
	return r
}

// buildLengths sets the keys' limits. It then tries them on one word for each nibble, and enters what is missing from the
// true length.
func (t *batchTables) buildLengths(limits Mem) {
	var samples, sampleCodes, trueLengths [2]VecVirtual
	for half := range samples {
		word := func(i int) int { return (8*half + i%8) << (16 - nibbleBits) }
		samples[half] = ymm.copy(ymm.table("samples", wordWide, word))
		sampleCodes[half] = ymm.copy(ymm.table("sampleCodes", wordWide, func(i int) int { return (0xffff - word(i)) >> (16 - maxCodeLength) }))
		trueLengths[half] = ymm.copy(ymm.splat(wordWide, maxCodeLength))
	}
	for length := 1; length < maxCodeLength; length++ {
		limit := ymm.op(VPBROADCASTW, limits.Offset(wordWide*length))
		for half, sum := range trueLengths {
			VPADDW(ymm.op(VPCMPGTW, sampleCodes[half], limit), sum, sum)
		}
		if length > nibbleBits {
			// The code space is 256 keys or a multiple of that, so inverting the limit's key gives the last one beyond it.
			key := ymm.op(VPSRLW, U8(maxCodeLength-keyBits(length)), limit)
			VPBROADCASTB(key.AsX(), key)
			VMOVDQU(ymm.op(VPXOR, ymm.splat(byteWide, 0xff), key), t.lastKeys[length])
		}
	}
	VMOVDQU(ymm.zero(), t.byNibble)
	VMOVDQU(ymm.op(VPSUBB, t.lengths(samples[0], samples[1]), ymm.op(VPACKUSWB, trueLengths[1], trueLengths[0])), t.byNibble)
}

// lengths returns the length of the inverted code at the top of each word of two halves.
func (t *batchTables) lengths(first, second Op) VecVirtual {
	keysOf := func(length int) VecVirtual {
		dropped := U8(16 - keyBits(length))
		return ymm.op(VPACKUSWB, ymm.op(VPSRLW, dropped, second), ymm.op(VPSRLW, dropped, first))
	}
	fitsTwo := func(keys Register, length int) VecVirtual {
		return ymm.op(VPADDB, ymm.op(VPCMPGTB, t.lastKeys[length], keys), ymm.op(VPCMPGTB, t.lastKeys[length+1], keys))
	}
	short := keysOf(5)
	nibbles := ymm.op(VPAND, ymm.splat(byteWide, 0x0f), ymm.op(VPSRLW, U8(nibbleBits), short))
	fits := ymm.op(VPADDB, fitsTwo(short, 5), fitsTwo(short, 7))
	entries := ymm.op(VPSHUFB, nibbles, ymm.copy(t.byNibble))
	return ymm.op(VPADDB, fits, ymm.op(VPADDB, entries, fitsTwo(keysOf(9), 9)))
}

// ranks returns the ranks of inverted codes.
func (t *batchTables) ranks(codes, lengths Register) VecVirtual {
	return ymm.op(VPSUBB, codes, ymm.op(VPSHUFB, lengths, ymm.copy(t.lastRanks)))
}

// symbols looks up five rows of ranks, which it overwrites. VPSHUFB yields zero for a negative index, so a rank that falls
// by 16 from part to part draws on all parts up to its own, and those add up to its symbol.
func (t *batchTables) symbols(ranks [rowsPerRound]VecVirtual) (symbols [rowsPerRound]VecVirtual) {
	const lowParts = 128 / partSize
	done, fewParts := newLabel("lookedUp"), newLabel("fewParts")
	CMPQ(t.count, U32(128))
	JBE(LabelRef(fewParts))
	for row, rank := range ranks {
		VMOVDQU(rank, t.savedRanks.Offset(row*ymm.size))
	}
	Label(fewParts)
	step := ymm.copy(ymm.splat(byteWide, partSize))
	for part := range alphabetSize / partSize {
		if part > 1 {
			CMPQ(t.count, U32(part*partSize))
			JBE(LabelRef(done))
		}
		table := ymm.copy(t.parts.Offset(part * ymm.size))
		var top VecVirtual
		if part == lowParts {
			top = ymm.copy(ymm.splat(byteWide, 128))
		}
		for row, rank := range ranks {
			switch part {
			case 0:
				symbols[row] = ymm.op(VPSHUFB, rank, table)
				continue
			case lowParts:
				VPXOR(t.savedRanks.Offset(row*ymm.size), top, rank)
			default:
				VPSUBSB(step, rank, rank)
			}
			VPXOR(ymm.op(VPSHUFB, rank, table), symbols[row], symbols[row])
		}
	}
	Label(done)
	return symbols
}
