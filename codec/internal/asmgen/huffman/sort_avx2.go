package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// sortAVX2 finds the place of each key by counting the smaller ones. That takes time in the square of their number, but has no
// branch that depends on them, and most alphabets are small.
func sortAVX2() {
	a := loadParam("a")
	unsorted := alignedLocal(2 * alphabetSize * dwordWide)
	places := unsorted.Offset(alphabetSize * dwordWide)
	markPresent(a)
	count := listPresent(a, unsorted)
	MOVQ(count, field(a, "alphabet_count"))
	TESTQ(count, count)
	unless("empty", JZ, func() {
		countSmaller(unsorted, places, count)
		loop("place", JNZ, func() {
			place, key := GP64(), GP32()
			MOVL(places.Idx(count, dwordWide).Offset(-dwordWide), place.As32())
			MOVL(unsorted.Idx(count, dwordWide).Offset(-dwordWide), key)
			MOVL(key, field(a, "alphabet_keys").Idx(place, dwordWide))
			DECQ(count)
		})
	})
	returnFromVectorCode()
}

// markPresent writes the bitmap of the counts that are not 0.
func markPresent(a Register) {
	zero, order := ymm.zero(), ymm.copy(ymm.table("unpack", dwordWide, func(i int) int { return i/2 + i%2*4 }))
	for i := range alphabetSize / ymm.size {
		pack := func(half int) VecVirtual {
			counts := field(a, "alphabet_counts").Offset((4*i + 2*half) * ymm.size)
			return ymm.op(VPACKSSDW, counts.Offset(ymm.size), ymm.copy(counts))
		}
		mask := GP32()
		VPMOVMSKB(ymm.op(VPCMPGTB, zero, ymm.op(VPERMD, ymm.op(VPACKSSWB, pack(1), pack(0)), order)), mask)
		MOVL(mask, field(a, "alphabet_present").Offset(dwordWide*i))
	}
}

// listPresent writes the symbols of that bitmap and their keys, and returns their number.
func listPresent(a Register, keys Mem) GPVirtual {
	count := Number(0)
	for i := range alphabetSize / 64 {
		word := CopyOf(field(a, "alphabet_present").Offset(qwordWide * i))
		TESTQ(word, word)
		unless("listed", JZ, func() {
			loop("list", JNZ, func() {
				symbol, key := GP64(), GP32()
				TZCNTQ(word, symbol)
				ADDL(U32(64*i), symbol.As32())
				MOVB(symbol.As8(), field(a, "alphabet_symbols").Idx(count, byteWide))
				MOVL(field(a, "alphabet_counts").Idx(symbol, dwordWide), key)
				SHLL(U8(8), key)
				ORL(symbol.As32(), key)
				MOVL(key, keys.Idx(count, dwordWide))
				INCQ(count)
				BLSRQ(word, word)
			})
		})
	}
	return count
}

// countSmaller writes for each key how many are smaller, four registers of keys at a time.
func countSmaller(keys, places Mem, count Register) {
	const vectors = 4
	first := Number(0)
	loop("batch", JB, func() {
		var own, smaller [vectors]VecVirtual
		for i := range own {
			own[i], smaller[i] = ymm.copy(keys.Idx(first, dwordWide).Offset(i*ymm.size)), ymm.zero()
		}
		left := CopyOf(count)
		loop("compare", JNZ, func() {
			other := ymm.op(VPBROADCASTD, keys.Idx(left, dwordWide).Offset(-dwordWide))
			for i, sum := range smaller {
				VPSUBD(ymm.op(VPCMPGTD, other, own[i]), sum, sum)
			}
			DECQ(left)
		})
		for i, sum := range smaller {
			VMOVDQU(sum, places.Idx(first, dwordWide).Offset(i*ymm.size))
		}
		ADDQ(U8(vectors*ymm.size/dwordWide), first)
		CMPQ(first, count)
	})
}
