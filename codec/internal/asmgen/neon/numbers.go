package main

import (
	"fmt"
	"slices"
)

// numbersKernels emits the kernels of package numbers. They follow those for x86, in asmgen/numbers, which explain the arithmetic.
func numbersKernels() {
	subtractKernel()
	addKernel()
	accumulateKernel()
	signsKernel("lowerSignsKernel", true)
	signsKernel("raiseSignsKernel", false)
	transposeKernel("splitKernel", splitGroup)
	transposeKernel("joinKernel", joinGroup)
	distancesKernel()
}

// splat returns a vector that has b in every byte.
func splat(b int) vector {
	v := newVector()
	op("VMOVI", imm(b), v.as("B16"))
	return v
}

// bytewise emits an instruction on the bytes of n and m, whose destination is a new vector, and returns that.
func bytewise(name string, m, n vector) vector {
	d := newVector()
	vectorOp(name, "B16", m, n, d)
	return d
}

func loadVector(place text) vector {
	v := newVector()
	op("FMOVQ", place, v)
	return v
}

func newVectors(n int) []vector {
	vectors := make([]vector, n)
	for i := range vectors {
		vectors[i] = newVector()
	}
	return vectors
}

// repeatWhileLeft ends a kernel whose loop takes 16 of what is left at a time.
func repeatWhileLeft(loop string, left register) {
	op("SUBS", imm(16), left)
	branch("BNE", loop)
	op("RET")
}

// adder has the arguments and constants of the kernels that work on one byte of each number.
type adder struct {
	values, earlier, carries, left register
	bias, ones, zero               vector
}

func newAdder(name string) adder {
	kernel(name, 0, 72)
	return adder{
		result("MOVD", argument("values_base", 0)), result("MOVD", argument("earlier_base", 24)), result("MOVD", argument("carries_base", 48)),
		result("MOVD", argument("values_len", 8)), splat(0x80), splat(0xFF), splat(0),
	}
}

func (a adder) advance(step int) {
	for _, pointer := range []register{a.values, a.earlier, a.carries} {
		op("ADD", imm(step), pointer)
	}
}

func (a adder) withCarries(v vector) vector {
	return bytewise("VEOR", a.bias, bytewise("VADD", loadVector(at(a.carries, 0)), v))
}

func (a adder) store(result, x, y vector) {
	op("FMOVQ", result, at(a.values, 0))
	quarter := bytewise("VURHADD", bytewise("VURHADD", x, y), bytewise("VURHADD", a.zero, bytewise("VEOR", a.ones, result)))
	op("VUSHR", imm(6), quarter.as("B16"), quarter.as("B16"))
	op("FMOVQ", bytewise("VADD", a.ones, quarter), at(a.carries, 0))
}

func subtractKernel() {
	a := newAdder("subtractKernel")
	for _, pointer := range []register{a.values, a.earlier, a.carries} {
		op("ADD", a.left, pointer)
	}
	loopLabel("group")
	a.advance(-16)
	v, earlier := loadVector(at(a.values, 0)), loadVector(at(a.earlier, 0))
	a.store(bytewise("VSUB", earlier, a.withCarries(v)), v, bytewise("VEOR", a.ones, earlier))
	repeatWhileLeft("group", a.left)
}

func addKernel() {
	a := newAdder("addKernel")
	loopLabel("group")
	v, earlier := loadVector(at(a.values, 0)), loadVector(at(a.earlier, 0))
	a.store(bytewise("VADD", earlier, a.withCarries(v)), v, earlier)
	a.advance(16)
	repeatWhileLeft("group", a.left)
}

func accumulateKernel() {
	a := newAdder("accumulateKernel")
	before, moved := newVector(), newVector()
	op("VLD1R", at(a.earlier, 0), vectorList(before))
	loopLabel("group")
	v := loadVector(at(a.values, 0))
	steps := a.withCarries(v)
	sums := steps
	for shift := 1; shift < 16; shift *= 2 {
		op("VEXT", imm(16-shift), sums.as("B16"), a.zero.as("B16"), moved.as("B16"))
		sums = bytewise("VADD", moved, sums)
	}
	op("VDUP", sums.as("B[15]"), moved.as("B16"))
	vectorOp("VADD", "B16", before, sums, sums)
	vectorOp("VADD", "B16", moved, before, before)
	a.store(sums, v, bytewise("VSUB", steps, sums))
	a.advance(16)
	repeatWhileLeft("group", a.left)
}

func signsKernel(name string, lowers bool) {
	kernel(name, 0, 48)
	highAt, left, nextAt := result("MOVD", argument("high_base", 0)), result("MOVD", argument("high_len", 8)), result("MOVD", argument("next_base", 24))
	top := splat(0x80)
	loopLabel("group")
	high, next := loadVector(at(highAt, 0)), loadVector(at(nextAt, 0))
	var newHigh vector
	if lowers {
		newHigh = bytewise("VADD", high, high)
		op("VSRI", imm(7), next.as("B16"), newHigh.as("B16"))
		vectorOp("VBIT", "B16", top, high, next)
	} else {
		newHigh = bytewise("VORR", next, next)
		op("VSRI", imm(1), high.as("B16"), newHigh.as("B16"))
		op("VSLI", imm(7), high.as("B16"), next.as("B16"))
	}
	op("FMOVQ.P", newHigh, at(highAt, 16))
	op("FMOVQ.P", next, at(nextAt, 16))
	repeatWhileLeft("group", left)
}

// A tupleGroup is 16 tuples, of which as many bytes are taken as there are planes.
type tupleGroup struct {
	planes         []register
	tuples, stride register
}

// transposeKernel emits a loop for the strides 2, 3 and 4, for which there are instructions, and one for all others.
func transposeKernel(name string, body func(tupleGroup)) {
	kernel(name, 0, 32)
	set, left := result("MOVD", argument("planes", 8)), result("MOVD", argument("count", 16))
	g := tupleGroup{tuples: result("MOVD", argument("tuples", 0)), stride: result("MOVD", argument("stride", 24))}
	var planes []register
	for i := range 8 {
		planes = append(planes, result("MOVD", at(set, 8*i)))
	}
	for size := 2; size <= 4; size++ {
		op("CMP", imm(size), g.stride)
		branch("BEQ", fmt.Sprint("size", size))
	}
	for _, size := range []int{8, 2, 3, 4} {
		g.planes, vectorsTaken = planes[:size], 0
		loop := fmt.Sprint("size", size)
		loopLabel(loop)
		body(g)
		repeatWhileLeft(loop, left)
	}
}

// riffle interleaves the bytes of the first half of the vectors with those of the second, so many times.
func riffle(vectors []vector, times int) []vector {
	next, half := newVectors(len(vectors)), len(vectors)/2
	for range times {
		for i, v := range vectors[:half] {
			vectorOp("VZIP1", "B16", vectors[half+i], v, next[2*i])
			vectorOp("VZIP2", "B16", vectors[half+i], v, next[2*i+1])
		}
		vectors, next = next, vectors
	}
	return vectors
}

func splitGroup(g tupleGroup) {
	size := len(g.planes)
	vectors := newVectors(size)
	if size == 8 {
		for i := range 16 {
			op("VLD1.P", indexed(g.tuples, g.stride), vectors[i/2].as(fmt.Sprintf("D[%d]", i%2)))
		}
		vectors = riffle(vectors, 4)
	} else {
		op(fmt.Sprintf("VLD%d.P", size), at(g.tuples, 16*size), vectorList(vectors...))
	}
	for i, v := range slices.Backward(vectors) {
		op("FMOVQ.P", v, at(g.planes[i], 16))
	}
}

func joinGroup(g tupleGroup) {
	size := len(g.planes)
	vectors := newVectors(size)
	for i, v := range vectors {
		op("FMOVQ.P", at(g.planes[i], 16), v)
	}
	if size != 8 {
		op(fmt.Sprintf("VST%d.P", size), vectorList(vectors...), at(g.tuples, 16*size))
		return
	}
	vectors = riffle(vectors, 3)
	for i := range 16 {
		op("VST1.P", vectors[i/2].as(fmt.Sprintf("D[%d]", i%2)), indexed(g.tuples, g.stride))
	}
}

func distancesKernel() {
	const spotCount = 8
	kernel("distancesKernel", 0, 72)
	out, left := result("MOVD", argument("distances_base", 0)), result("MOVD", argument("distances_len", 8))
	block, spots := result("MOVD", argument("block_base", 24)), result("MOVD", argument("spots", 48))
	lag, step := result("MOVD", argument("lag", 56)), result("MOVD", argument("step", 64))
	pointers, wanted := newRegisters(spotCount), newVectors(2*spotCount)
	for i, pointer := range pointers {
		op("MOVD", at(spots, 8*i), pointer)
		op("ADD", block, pointer)
		op("FLDPQ", at(pointer, 0), pair(wanted[2*i], wanted[2*i+1]))
		op("SUB", lag, pointer)
	}
	op("NEG", step, step)
	limit, earlier, totals, opposite := newVector(), newVectors(2), newVectors(2), newVector()
	op("VDUP", result("MOVD", constant("farApart")), limit.as("B16"))

	loopLabel("lag")
	for i, pointer := range pointers {
		op("VLD1.P", indexed(pointer, step), vectorList(earlier...))
		for half, v := range earlier {
			vectorOp("VSUB", "B16", v, wanted[2*i+half], opposite)
			vectorOp("VSUB", "B16", wanted[2*i+half], v, v)
			vectorOp("VUMIN", "B16", opposite, v, v)
			if i == 0 {
				vectorOp("VUMIN", "B16", limit, v, totals[half])
			} else {
				vectorOp("VUMIN", "B16", limit, v, v)
				vectorOp("VADD", "B16", v, totals[half], totals[half])
			}
		}
	}
	sum := result("MOVWU", at(out, 0))
	for _, total := range totals {
		op("VUADDLV", total.as("B16"), textf("V%d", int(total)))
		op("ADD", result("FMOVS", total), sum)
	}
	op("MOVW.P", sum, at(out, 4))
	op("SUBS", imm(1), left)
	branch("BNE", "lag")
	op("RET")
}
