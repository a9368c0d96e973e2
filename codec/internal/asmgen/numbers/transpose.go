package main

import (
	"fmt"
	"math/bits"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// A group is 32 tuples. The low halves of its vectors hold the first 16, and the high halves the others.
type group struct {
	size   int // the bytes taken from each tuple: the stride if that is 2, 3 or 4, and otherwise 8
	planes []Mem
	tuples GPVirtual
	stride GPVirtual
	// With 3 bytes, these add a fourth to each tuple and take it away.
	pad, unpad VecVirtual
}

// transposeKernel emits a loop for each size.
func transposeKernel(name string, body func(group)) {
	TEXT(name, NOSPLIT, "func(tuples *byte, planes *planeSet, count, stride int)")
	at, count, set := Number(0), Loaded(Param("count")), Loaded(Param("planes"))
	g := group{tuples: Loaded(Param("tuples")), stride: Loaded(Param("stride"))}
	for _, g.size = range []int{2, 3, 4, 8} {
		loop, next := fmt.Sprintf("size%d", g.size), fmt.Sprintf("not%d", g.size)
		if g.size < 8 {
			CMPQ(g.stride, Imm(uint64(g.size)))
			JNE(LabelRef(next))
		}
		if g.size == 3 {
			g.pad, g.unpad = shuffleMask(func(i int) int { return i/4*3 + i%4 }), shuffleMask(func(i int) int { return i/3*4 + i%3 })
		}
		g.planes = make([]Mem, 1<<bits.Len(uint(g.size-1)))
		for i := range g.planes {
			g.planes[i] = Mem{Base: CopyOf(Mem{Base: set, Disp: 8 * i}), Index: at, Scale: 1}
		}
		Label(loop)
		body(g)
		ADDQ(Imm(vectorSize), at)
		CMPQ(at, count)
		JB(LabelRef(loop))
		VZEROUPPER()
		RET()
		if g.size < 8 {
			Label(next)
		}
	}
}

// riffle interleaves the bytes of the first half of the vectors with those of the second, so many times. Each time rotates the bits
// of a byte's position left by one. So planes become tuples after log2(len(vectors)) times, and tuples planes after four.
func riffle(vectors []VecVirtual, times int) []VecVirtual {
	spare := YMM() // avo runs out of registers unless they are reused here
	for range times {
		var next []VecVirtual
		for i, v := range vectors[:len(vectors)/2] {
			other := vectors[len(vectors)/2+i]
			VPUNPCKLBW(other, v, spare)
			VPUNPCKHBW(other, v, v)
			next, spare = append(next, spare, v), other
		}
		vectors = next
	}
	return vectors
}

// half returns the place of the tuples for one half of vector i, if they are taken whole.
func (g group) half(i, half int) Mem {
	return Mem{Base: g.tuples, Disp: g.size * (half*halfSize + i*halfSize/len(g.planes))}
}

// eachPair calls visit with the places of the next two tuples, for each vector.
func (g group) eachPair(vectors []VecVirtual, visit func(v VecVirtual, first, second Mem)) {
	for _, v := range vectors {
		visit(v, Mem{Base: g.tuples}, Mem{Base: g.tuples, Index: g.stride, Scale: 1})
		LEAQ(Mem{Base: g.tuples, Index: g.stride, Scale: 2}, g.tuples)
	}
}

func splitGroup(g group) {
	vectors := make([]VecVirtual, len(g.planes))
	for i := range vectors {
		vectors[i] = YMM()
	}
	if g.size == 8 {
		g.eachPair(vectors, func(v VecVirtual, first, second Mem) {
			VMOVQ(first, v.AsX())
			VMOVHPS(second, v.AsX(), v.AsX())
		})
		g.eachPair(vectors, func(v VecVirtual, first, second Mem) {
			VPBLENDD(Imm(0x30), apply(VPBROADCASTQ, first), v, v)
			VPBLENDD(Imm(0xC0), apply(VPBROADCASTQ, second), v, v)
		})
	} else {
		for i, v := range vectors {
			VMOVDQU(g.half(i, 0), v.AsX())
			VINSERTI128(Imm(1), g.half(i, 1), v, v)
			if g.size == 3 {
				VPSHUFB(g.pad, v, v)
			}
		}
		ADDQ(U32(g.size*vectorSize), g.tuples)
	}
	for i, v := range slices.Backward(riffle(vectors, 4)) {
		VMOVDQU(v, g.planes[i])
	}
}

// joinGroup stores in rising order, so that what a store writes past its tuples is overwritten by the next.
func joinGroup(g group) {
	var vectors []VecVirtual
	for _, plane := range g.planes {
		vectors = append(vectors, apply(VMOVDQU, plane))
	}
	vectors = riffle(vectors, bits.Len(uint(len(vectors)-1)))
	if g.size == 8 {
		storeLowHalf := func(v VecVirtual, first, second Mem) {
			VMOVQ(v.AsX(), first)
			VMOVHPS(v.AsX(), second)
		}
		g.eachPair(vectors, storeLowHalf)
		g.eachPair(vectors, func(v VecVirtual, first, second Mem) {
			VEXTRACTI128(Imm(1), v, v.AsX())
			storeLowHalf(v, first, second)
		})
		return
	}
	for i, v := range vectors {
		if g.size == 3 {
			VPSHUFB(g.unpad, v, v)
		}
		VMOVDQU(v.AsX(), g.half(i, 0))
	}
	for i, v := range vectors {
		VEXTRACTI128(Imm(1), v, g.half(i, 1))
	}
	ADDQ(U32(g.size*vectorSize), g.tuples)
}
