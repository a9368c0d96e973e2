package main

import (
	"go/types"
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// lengthTable emits the numbers that go with the elements of one row of prices.ofLength.
func lengthTable() Mem {
	table, width := GLOBL("offerLengths", RODATA|NOPTR), value("offerWidth")
	for i := range width + value("maxEnough") + width {
		DATA(4*i, U32(max(i-width, 0)))
	}
	return table
}

// walker emits the methods of walkJob.
type walker struct {
	record
	lengths      Mem
	i, price     GPVirtual
	block, bound Mem // pointers
}

func newWalker(name, doc string, lengths Mem) *walker {
	w := &walker{record: startKernel(name, "walkJob", doc), lengths: lengths, i: zero(), price: zero()}
	pointer := CopyOf(w.field("window"))
	ADDQ(w.field("start"), pointer)
	w.block = Spill(pointer)
	ADDQ(w.field("bound"), pointer)
	w.bound = Spill(pointer)
	return w
}

func walkListKernel(lengths Mem) {
	w := newWalker("walkListAVX2", "is the twin of walkPortable for listed matches.", lengths)
	w.walk(func() (first, end GPVirtual) {
		listed, matches := element(CopyOf(w.field("listed")), w.i, 4), CopyOf(w.field("matches"))
		return AddressOf(element(matches, load32(listed), lz.SizeOf("match"))), AddressOf(element(matches, load32(listed.Offset(4)), lz.SizeOf("match")))
	})
}

func walkRowsKernel(lengths, packing Mem) {
	w := newWalker("walkRowsAVX2", "is the twin of walkPortable for matches from row tables.", lengths)
	candidates := AllocLocal(4 * 2 * value("rowSize"))
	found := func() GPVirtual {
		return AddressOf(element(CopyOf(w.field("matches")), CopyOf(w.field("kept")), lz.SizeOf("match")))
	}
	w.walk(func() (first, end GPVirtual) {
		tables, at := newRowTables(w.part("tables"), packing), CopyOf(w.field("start"))
		ADDQ(w.i, at)
		tables.catchUp(at)
		count := zero()
		tables.gather(at, candidates, count, 0)
		MOVQ(plus(at, 1), tables.field("next"))

		end, longest, k, total := found(), load32(U32(value("MinMatch")-1)), zero(), Spill(count)
		ample := newLabel("ample")
		countUp(k, total, "measure", func() {
			distance := load32(candidates.Idx(k, 4))
			length, m := w.measure(distance), recordAt(Mem{Base: end}, "match")
			MOVL(length.As32(), m.field("length"))
			MOVL(distance.As32(), m.field("distance"))
			atLeast(longest, length)
			CMOVQLT(plus(end, lz.SizeOf("match")), end)
			CMPQ(longest, imm("ampleLength"))
			JGE(ample)
		})
		place(ample)
		first = found()
		CMPQ(w.field("source"), imm("fromTablesKept"))
		unless(JNE, "keep", func() { w.keep(end) })
		return first, end
	})
}

// keep adds the matches before the pointer end to the list.
func (w *walker) keep(end GPVirtual) {
	kept := minus(end, w.field("matches"))
	SHRQ(U8(bits.TrailingZeros(uint(lz.SizeOf("match")))), kept)
	atMost(kept, w.field("mostKept"))
	MOVQ(kept, w.field("kept"))
	MOVL(kept.As32(), element(CopyOf(w.field("listed")), w.i, 4).Offset(4))
}

// step returns the element i of steps.
func (w *walker) step(i GPVirtual) record {
	offset := times(i, lz.SizeOf("step"))
	ADDQ(w.field("steps"), offset)
	return recordAt(Mem{Base: offset}, "step")
}

func (w *walker) pointer() GPVirtual {
	at := CopyOf(w.block)
	ADDQ(w.i, at)
	return at
}

// walk emits the kernel's loop. matchesAt returns pointers to the first of the position's matches and past the last.
func (w *walker) walk(matchesAt func() (first, end GPVirtual)) {
	loop, literal, done := here("position"), newLabel("literal"), newLabel("done")
	CMPQ(w.i, w.field("size"))
	JGE(done)
	dearest := load32(w.field("skipMargin"))
	ADDL(w.price.As32(), dearest.As32())
	CMPL(element(CopyOf(w.field("offers")), w.i, 4).Offset(4), dearest.As32())
	JLE(literal)
	CMPQ(w.i, w.field("from"))
	JLT(literal)
	CMPQ(w.i, w.field("limit"))
	JGE(literal)

	length, distance := w.offerAll(matchesAt())
	CMPQ(length, w.field("enough"))
	JLT(literal)
	ADDQ(length, w.i)
	XORL(w.price.As32(), w.price.As32())
	w.arrive(length, load32(distance))
	JMP(loop)

	place(literal)
	s, b := w.step(w.i), GP64()
	MOVBLZX(Mem{Base: w.pointer()}, b.As32())
	ADDL(w.field("prices.ofLiteral").Idx(b, 4), w.price.As32())
	run := load32(s.field("run"))
	ADDL(w.field("prices.ofLongerRun").Idx(smaller(run, value("longestPricedRun")), 4), w.price.As32())
	INCQ(w.i)
	offer := load32(element(CopyOf(w.field("offers")), w.i, 4))
	CMPL(offer.As32(), w.price.As32())
	unless(JGE, "match", func() {
		MOVL(offer.As32(), w.price.As32())
		w.arrive(unmark(load32(element(CopyOf(w.field("edges")), w.i, 4))))
		JMP(loop)
	})
	next := recordAt(s.Offset(lz.SizeOf("step")), "step")
	MOVL(U32(0), next.field("length"))
	MOVL(plus(run, 1).As32(), next.field("run"))
	MOVL(load32(s.field("first")).As32(), next.field("first"))
	MOVL(load32(s.field("second")).As32(), next.field("second"))
	JMP(loop)

	place(done)
	endKernel()
}

func smaller(r GPVirtual, n int) GPVirtual {
	least := load32(U32(n))
	atMost(least, r)
	return least
}

// arrive sets the step of the present position to that of a match which ends there.
func (w *walker) arrive(length, distance GPVirtual) {
	origin, s := w.step(minus(w.i, length)), w.step(w.i)
	second := load32(origin.field("first"))
	CMPL(second.As32(), distance.As32())
	CMOVLEQ(origin.field("second"), second.As32())
	MOVL(length.As32(), s.field("length"))
	MOVL(U32(0), s.field("run"))
	MOVL(distance.As32(), s.field("first"))
	MOVL(second.As32(), s.field("second"))
}

func (w *walker) measure(distance GPVirtual) GPVirtual {
	at := w.pointer()
	length := boundedLength(minus(at, distance), at, w.bound)
	atMost(length, minus(w.field("size"), w.i))
	return length
}

// offerAll returns the length of the longest match, and the place of its distance.
func (w *walker) offerAll(next, end GPVirtual) (longest GPVirtual, itsDistance Mem) {
	longest, itsDistance = load32(U32(value("MinMatch")-1)), AllocLocal(8)
	last := Spill(end)
	offerIfLonger := func(length, distance GPVirtual, offsetPrice func() Mem) {
		CMPQ(length, longest)
		unless(JLE, "longer", func() {
			MOVL(distance.As32(), itsDistance)
			CMPQ(length, w.field("enough"))
			unless(JGE, "offer", func() { w.offer(longest, length, distance, offsetPrice()) })
			MOVQ(length, longest)
		})
	}

	for code, name := range []string{"first", "second"} {
		distance, at := load32(w.step(w.i).field(name)), w.pointer()
		differences := load32(Mem{Base: minus(at, distance)})
		XORL(Mem{Base: at}, differences.As32())
		TESTL(U32(1<<(8*value("MinMatch"))-1), differences.As32())
		unless(JNE, name, func() {
			offerIfLonger(w.measure(distance), distance, func() Mem { return w.field("prices.ofOffset").Offset(4 * code) })
		})
	}

	CMPQ(next, last)
	unless(JEQ, "matches", func() {
		loop, m := here("matches"), recordAt(Mem{Base: next}, "match")
		length, distance := load32(m.field("length")), load32(m.field("distance"))
		atMost(length, minus(w.field("size"), w.i))
		offerIfLonger(length, distance, func() Mem { return w.offsetPrice(distance) })
		ADDQ(U8(lz.SizeOf("match")), next)
		CMPQ(next, last)
		JNE(loop)
	})
	return longest, itsDistance
}

// offsetPrice returns the element of ofOffset for the offsetCode of a distance.
func (w *walker) offsetPrice(distance GPVirtual) Mem {
	v := plus(distance, 3)
	extraBits := bitLength(v, -3)
	SHRXL(extraBits.As32(), v.As32(), v.As32())
	return w.field("prices.ofOffset").Idx(AddressOf(element(v, extraBits, 4)), 4).Offset(4 * (value("recentCodes") - 4))
}

// offer changes offers and edges in aligned groups, with masks for the lengths that count. A load that overlapped two recent
// stores would have to wait until they reach the cache. It uses up the register of covered.
func (w *walker) offer(covered, length, distance GPVirtual, offsetPrice Mem) {
	price := load32(offsetPrice)
	ADDL(w.price.As32(), price.As32())
	prices, distances, above, upTo := Broadcast(price), Broadcast(distance), Broadcast(covered), Broadcast(length)

	width, table := value("offerWidth"), w.part("prices.ofLength")
	rowBytes := int(gotypes.Sizes.Sizeof(table.of.(*types.Array).Elem()))
	ofLength := AddressOf(table.Idx(times(smaller(load32(w.step(w.i).field("run")), value("runEscape")), rowBytes), 1))
	lengthTable := AddressOf(w.lengths)
	offers, edges := AddressOf(element(CopyOf(w.field("offers")), w.i, 4)), AddressOf(element(CopyOf(w.field("edges")), w.i, 4))

	n := covered // the length in the first lane
	LEAQ(element(w.i, covered, 1).Offset(1), n)
	ANDQ(I32(-width), n)
	SUBQ(w.i, n)
	loop := here("offer")
	lengths, total, better, mask, old := YMM(), YMM(), YMM(), YMM(), YMM()
	VMOVDQU(element(lengthTable, n, 4).Offset(4*width), lengths)
	VPADDD(element(ofLength, n, 4).Offset(4*width), prices, total)
	VPCMPGTD(above, lengths, better)
	VPCMPGTD(upTo, lengths, mask)
	VPANDN(better, mask, better)
	VMOVDQU(element(offers, n, 4), old)
	VPCMPGTD(total, old, mask)
	VPAND(mask, better, better)
	VPBLENDVB(better, total, old, old)
	VMOVDQU(old, element(offers, n, 4))
	VPSLLD(shift("positionBits"), lengths, lengths)
	VPOR(distances, lengths, lengths)
	VMOVDQU(element(edges, n, 4), old)
	VPBLENDVB(better, lengths, old, old)
	VMOVDQU(old, element(edges, n, 4))
	ADDQ(U8(width), n)
	CMPQ(n, length)
	JLE(loop)
}
