package main

import (
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

const keysPerVector = 16

func sortAVX512() {
	a := loadParam("a")
	keys, present := field(a, "alphabet_keys"), field(a, "alphabet_present")
	count := listKeys(field(a, "alphabet_counts"), keys, present)
	MOVQ(count, field(a, "alphabet_count"))
	listSymbols(present, field(a, "alphabet_symbols"))
	forSizes(count, []int{32, 64, 128, alphabetSize}, func(size int) {
		Commentf("Up to %d keys.", size)
		sortKeys(keys, count, size/keysPerVector)
		returnFromVectorCode()
	})
}

// listKeys writes a key for each count that is not 0, and the bitmap of those. It returns their number.
func listKeys(counts, keys, present Mem) GPVirtual {
	count, symbols := Number(0), zmm.copy(zmm.table("iota", dwordWide, identity))
	step := splat(dwordWide, keysPerVector)
	for i := range alphabetSize / keysPerVector {
		v, nonzero, mask := zmm.copy(counts.Offset(i*zmm.size)), K(), GP64()
		VPTESTMD(v, v, nonzero)
		VPORD(symbols, zmm.op(VPSLLD, U8(8), v), v)
		VPCOMPRESSD(v, nonzero, v)
		VMOVDQU64(v, keys.Idx(count, dwordWide))
		KMOVW(nonzero, mask.As32())
		MOVW(mask.As16(), present.Offset(wordWide*i))
		POPCNTQ(mask, mask)
		ADDQ(mask, count)
		VPADDD(step, symbols, symbols)
	}
	return count
}

// sortKeys sorts count keys in a bitonic network over the given number of vectors.
func sortKeys(keys Mem, count Register, vectors int) {
	n := network{make([]VecVirtual, vectors)}
	limit := zmm.op(VPBROADCASTD, CopyOf(count).As32())
	for i := range n.vectors {
		k, places := K(), zmm.table("iota", dwordWide, func(j int) int { return i*keysPerVector + j })
		VPCMPGTD(places, limit, k)
		n.vectors[i] = splat(dwordWide, -1)
		VMOVDQU32(keys.Offset(i*zmm.size), k, n.vectors[i])
	}
	for run := 2; run <= vectors*keysPerVector; run *= 2 {
		n.exchange(run - 1)
		for distance := run / 4; distance > 0; distance /= 2 {
			n.exchange(distance)
		}
	}
	n.toRows()
	for i, v := range n.vectors {
		VMOVDQU64(v, keys.Offset(i*zmm.size))
	}
}

// network numbers its keys down the columns: the low bits of a place pick the vector, and the high bits the element.
// Most exchanges are between near places, and so need no shuffle.
type network struct{ vectors []VecVirtual }

// exchange orders the key at each place with the one at that place XOR partner.
func (n network) exchange(partner int) {
	size := len(n.vectors)
	vectorPartner, elementPartner := partner%size, partner/size
	if elementPartner == 0 {
		for i, a := range n.vectors {
			if j := i ^ vectorPartner; i < j {
				smaller := zmm.op(VPMINUD, a, n.vectors[j])
				n.vectors[i], n.vectors[j] = smaller, larger(a, n.vectors[j], smaller)
			}
		}
		return
	}
	var later uint64
	for element := range keysPerVector {
		later |= uint64(element>>(bits.Len(uint(elementPartner))-1)&1) << element
	}
	isLater := maskFrom(Bits(later))
	shuffle := zmm.copy(zmm.table("partners", dwordWide, func(i int) int { return i ^ elementPartner }))
	order := func(own, other VecVirtual) VecVirtual {
		partners := zmm.op(VPERMD, other, shuffle)
		result := zmm.op(VPMINUD, own, partners)
		VPTERNLOGD(U8(xorOfThree), own, partners, isLater, result)
		return result
	}
	for i, a := range n.vectors {
		switch j := i ^ vectorPartner; {
		case i == j:
			n.vectors[i] = order(a, a)
		case i < j:
			n.vectors[i], n.vectors[j] = order(a, n.vectors[j]), order(n.vectors[j], a)
		}
	}
}

const xorOfThree = 0x96

// larger overwrites a with the one of a and b that is not smaller.
// Unlike a maximum, an XOR does not compete with the minimums for a port.
func larger(a, b, smaller VecVirtual) VecVirtual {
	VPTERNLOGD(U8(xorOfThree), smaller, b, a)
	return a
}

// toRows renumbers the keys along the vectors. Each pass interleaves the first half of the keys with the second,
// which rotates the bits of their places by one.
func (n network) toRows() {
	half := len(n.vectors) / 2
	for range bits.Len(uint(half)) {
		var interleaved []VecVirtual
		for i := range half {
			for part := range 2 {
				v := zmm.copy(zmm.table("interleave", dwordWide, func(j int) int {
					return j%2*keysPerVector + part*keysPerVector/2 + j/2
				}))
				VPERMI2D(n.vectors[half+i], n.vectors[i], v)
				interleaved = append(interleaved, v)
			}
		}
		copy(n.vectors, interleaved)
	}
}
