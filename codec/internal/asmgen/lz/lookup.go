package main

import (
	"strconv"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	"github.com/harc-format/harc/codec/internal/asmgen/internal/instruction"
	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

const (
	// Neighbouring positions mostly have their candidates in the same cache line, so only one in so many is prefetched.
	positionsPerPrefetch = 4
	// The window is read in bursts, which the CPU's own prefetcher follows too late, so it is fetched this many bytes ahead.
	windowAhead = 1024
)

// chunkFiller holds the state of a kernel that looks up a chunk. That hashes all positions in one loop, swaps their entries in
// a second, and sifts the old entries in a third. It has no gathers and scatters, at which AMD's CPUs are slow.
type chunkFiller struct {
	wide    bool // whether registers have 512 bits
	scratch GPVirtual
	tagBits VecVirtual
}

func lookUpKernel(tier string) {
	TEXT("lookUp"+tier, 0, "func(c *chunk, t *denseTable)")
	Doc("lookUp" + tier + " is the twin of lookUpPortable.")
	Pragma("noescape")
	l := chunkFiller{wide: tier == "AVX512"}
	l.scratch = AddressOf(AllocLocal(2*4*constant("chunkSize") + 64).Offset(63))
	ANDQ(I8(-64), l.scratch)
	l.tagBits = l.splat(Number(-constant("MaxWindowSize")))
	l.hash()
	l.swap()
	l.sift()
	VZEROUPPER()
	RET()
}

// group returns the number of positions in a register.
func (l chunkFiller) group() int {
	if l.wide {
		return 16
	}
	return 8
}

// op is like vector, at the kernel's width.
func (l chunkFiller) op(op any, sources ...Op) VecVirtual {
	r := YMM()
	if l.wide {
		r = ZMM()
	}
	instruction.Emit(op, append(sources, r)...)
	return r
}

func (l chunkFiller) splat(r GPVirtual) VecVirtual { return l.op(VPBROADCASTD, Broadcast(r).AsX()) }

func (l chunkFiller) load(m Mem) VecVirtual { return l.op(VMOVUPS, m) }

// table returns a register with a constant of 32-bit elements.
func (l chunkFiller) table(name string, element func(i int) int) VecVirtual {
	size := 4 * l.group()
	return l.load(byteTable(name+strconv.Itoa(size), size, func(i int) int { return element(i/4) >> (i % 4 * 8) }))
}

// eachUnit emits a loop over the chunk, chunkUnit positions at a time. It emits body for every step'th of those, given its number
// in the unit, and its elements in the two scratch arrays.
func (l chunkFiller) eachUnit(name string, step int, body func(i int, slots, entries Mem), advance func(unit int)) {
	unit, element := constant("chunkUnit"), CopyOf(l.scratch)
	end := AddressOf(Mem{Base: element, Index: loadStruct("c").value("size"), Scale: 4})
	align()
	Label(name)
	for i := 0; i < unit; i += step {
		body(i, at(element, 4*i), at(element, 4*(i+constant("chunkSize"))))
	}
	advance(unit)
	ADDQ(U32(4*unit), element)
	CMPQ(element, end)
	JB(LabelRef(name))
}

// hash writes the index of each position's slot, and its new entry.
func (l chunkFiller) hash() {
	start := loadStruct("c").value("start")
	bytes, shift := AddressOf(indexed(loadStruct("t").base("window"), start, 0)), l.splat(loadStruct("t").value("shift"))
	positions, step := l.op(VPADDD, l.table("countUp", func(i int) int { return i }), l.splat(start)), l.splat(Number(l.group()))
	words := func(offset int) func(int) int { return func(i int) int { return 0x0302_0100 + (i+offset)*0x0101_0101 } }
	lowWords, highWords := l.table("lowWords", words(0)), l.table("highWords", words(3))
	least, sixteen := l.splat(loadStruct("t").value("least")), l.splat(Number(16))
	lowFactor, highFactor := l.splat(Number(constant("denseLowFactor"))), l.splat(Number(constant("denseHighFactor")))
	l.eachUnit("hash", l.group(), func(i int, slots, entries Mem) {
		var low, high VecVirtual
		if l.wide {
			source, isOther := ZMM(), K()
			VMOVDQU(at(bytes, i), source.AsY())
			low, high = l.op(VPERMB, source, lowWords), l.op(VPERMB, source, highWords)
			const notEqual = 4
			VPCMPD(Imm(notEqual), l.op(VPMAXSB, least, low), low, isOther)
			VPSLLVD(sixteen, high, isOther, high)
		} else {
			source := l.op(VBROADCASTI128, at(bytes, i))
			low, high = l.op(VPSHUFB, lowWords, source), l.op(VPSHUFB, highWords, source)
			VPSLLVD(l.op(VPMINUD, sixteen, l.op(VPCMPGTB, low, least)), high, high)
		}
		h := l.op(VPADDD, l.op(VPMULLD, lowFactor, low), l.op(VPMULLD, highFactor, high))
		VMOVUPS(l.op(VPSRLVD, shift, h), slots)
		VMOVUPS(l.op(VPADDD, positions, l.op(VANDPS, l.tagBits, l.op(VPSLLD, imm("denseTagShift"), h))), entries)
		VPADDD(step, positions, positions)
	}, func(unit int) {
		PREFETCHT0(at(bytes, windowAhead))
		ADDQ(Imm(uint64(unit)), bytes)
	})
}

// swap stores each new entry, and replaces its index by the old one. Collecting four in a register saves stores.
func (l chunkFiller) swap() {
	table := loadStruct("t").base("entries")
	group := constant("swapGroup")
	l.eachUnit("swap", group, func(_ int, slots, entries Mem) {
		places, old := make([]Mem, group), VecVirtual(nil)
		for k := range places {
			index := GP64()
			MOVL(slots.Offset(4*k), index.As32())
			places[k] = Mem{Base: table, Index: index, Scale: 4}
			if k%4 == 0 {
				old = XMM()
				VMOVD(places[k], old)
			} else {
				VPINSRD(Imm(uint64(k%4)), places[k], old, old)
			}
			if k%4 == 3 {
				VMOVDQU(old, slots.Offset(4*(k-3)))
			}
		}
		for k, place := range places {
			entry := GP32()
			MOVL(entries.Offset(4*k), entry)
			MOVL(entry, place)
		}
	}, func(int) {})
}

// sift fills the chunk, and prefetches its candidates.
func (l chunkFiller) sift() {
	chunk, window := Loaded(Param("c")), loadStruct("t").base("window")
	distances, found := AddressOf(at(chunk, fieldOffset("chunk", "distances"))), AddressOf(at(chunk, fieldOffset("chunk", "found")))
	l.eachUnit("sift", l.group(), func(i int, olds, entries Mem) {
		entry := l.load(entries)
		position := l.op(VANDNPS, entry, l.tagBits)
		distance := l.op(VPMINUD, position, l.op(VPSUBD, olds, entry))
		VMOVUPS(distance, at(distances, 4*i))
		if l.wide {
			mask := K()
			VPCMPGTD(distance, position, mask)
			KMOVW(mask, at(found, i/8))
		} else {
			mask := GP32()
			VMOVMSKPS(l.op(VPCMPGTD, distance, position), mask)
			MOVB(mask.As8(), at(found, i/8))
		}
		VMOVUPS(l.op(VPSUBD, distance, position), olds)
		for k := 0; k < l.group(); k += positionsPerPrefetch {
			source := GP64()
			MOVL(olds.Offset(4*k), source.As32())
			PREFETCHT0(indexed(window, source, 0))
		}
	}, func(unit int) {
		ADDQ(U32(4*unit), distances)
		ADDQ(Imm(uint64(unit/8)), found)
	})
}
