package main

import (
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// layout says where the AVX-512 kernels for 16, 32 or 64 lanes keep each lane.
//
// To meet memory, a lane's 64 bits are a qword, and eight lanes are an octet: one register. To be coded they are cut
// into four words, and the like words of a group of four octets form a plane; plane 0 has the first bits. Values of
// a byte for each lane, such as code lengths, share one register: those of the first group are the low bytes of their
// words, and those of the second the high bytes. With 64 lanes that is the order of a row.
type layout struct {
	lanes               int
	lowWords, highWords OpmaskVirtual // of each dword, as masks of bytes
}

const (
	lanesPerOctet  = 8
	octetsPerGroup = 4
)

// planes are the four words of the lanes of a group.
type planes [4]VecVirtual

func newLayout(lanes int) layout {
	Commentf("%d lanes.", lanes)
	return layout{lanes, maskFrom(Bits(0x3333333333333333)), maskFrom(Bits(0xcccccccccccccccc))}
}

func (l layout) octets() int { return l.lanes / lanesPerOctet }

func (l layout) groups() int { return (l.octets() + octetsPerGroup - 1) / octetsPerGroup }

// slot returns the byte that belongs to a qword of an octet. It is where toPlanes happens to put it.
func slot(octet, qword int) int {
	word := 8*(qword/2) + 4*(octet/2%2) + 2*(qword%2) + octet%2
	return 2*word + octet/octetsPerGroup
}

// slots returns a mask of the bytes that belong to a lane. Lanes take them in rising order.
func (l layout) slots() (mask uint64) {
	for lane := range l.lanes {
		mask |= 1 << slot(lane/lanesPerOctet, lane%lanesPerOctet)
	}
	return mask
}

// laneOfSlot returns the lane that a byte belongs to.
func (l layout) laneOfSlot(slot int) int { return bits.OnesCount64(l.slots() & (1<<slot - 1)) }

// slotOfLane is the inverse of laneOfSlot.
func (l layout) slotOfLane(lane int) int {
	rest := l.slots()
	for range lane {
		rest &= rest - 1
	}
	return bits.TrailingZeros64(rest)
}

// positionsOf addresses the elements of the argument positions that belong to an octet.
func (l layout) positionsOf(octet int) Mem {
	lanes := zmm.table("lanes", qwordWide, func(i int) int { return l.laneOfSlot(slot(octet, i)) })
	return at(loadBase("positions")).Idx(zmm.copy(lanes), dwordWide)
}

// loadPositions returns the bit positions of an octet.
func (l layout) loadPositions(octet int) VecVirtual {
	dwords := zmm.zero()
	VPGATHERQD(l.positionsOf(octet), allLanes(), dwords.AsY())
	return zmm.op(VPMOVZXDQ, dwords.AsY())
}

func (l layout) storePositions(octet int, positions Register) {
	VPSCATTERQD(ymm.op(VPMOVQD, positions), allLanes(), l.positionsOf(octet))
}

// spread widens the bytes of an octet's lanes to qwords.
func spread(bytes Register, octet int) VecVirtual {
	return zmm.op(VPSHUFB, repeating("spread", byteWide, func(i int) int {
		if i%8 != 0 {
			return zeroByte
		}
		return slot(octet, i/8) % 16
	}), bytes)
}

// toPlanes transposes the two or four octets of a group.
func (l layout) toPlanes(octets []VecVirtual) (p planes) {
	const lowDwords, highDwords = 0b10_00_10_00, 0b11_01_11_01
	pick := func(dwords U8, octet int) VecVirtual {
		return zmm.op(VSHUFPS, dwords, octets[(octet+2)%len(octets)], octets[octet])
	}
	p[1], p[0] = l.transposeWords(pick(highDwords, 0), pick(highDwords, 1))
	p[3], p[2] = l.transposeWords(pick(lowDwords, 0), pick(lowDwords, 1))
	return p
}

// toOctets is the inverse of toPlanes.
func (l layout) toOctets(p planes) []VecVirtual {
	high0, high1 := l.transposeWords(p[1], p[0])
	low0, low1 := l.transposeWords(p[3], p[2])
	octets := []VecVirtual{zmm.op(VPUNPCKLDQ, high0, low0), zmm.op(VPUNPCKLDQ, high1, low1)}
	if l.octets() > len(octets) {
		octets = append(octets, zmm.op(VPUNPCKHDQ, high0, low0), zmm.op(VPUNPCKHDQ, high1, low1))
	}
	return octets
}

// transposeWords returns, dword by dword, the low words of a and b, and their high words. It overwrites b.
func (l layout) transposeWords(a, b VecVirtual) (low, high VecVirtual) {
	swap := reversing(wordWide, dwordWide)
	low = zmm.copy(a)
	VPSHUFB(swap, b, l.highWords, low)
	VPSHUFB(swap, a, l.lowWords, b)
	return low, b
}

// toLowBytes returns words whose low bytes are those of a group's lanes.
func toLowBytes(bytes VecVirtual, group int) VecVirtual {
	if group == 0 {
		return bytes
	}
	return zmm.op(VPSHUFB, reversing(byteWide, wordWide), bytes)
}

// planesFor returns the number of planes that the given number of bits take.
func planesFor(bits int) int { return (bits + 15) / 16 }

// rowMasks returns a bit for each lane that has a byte in a row of the last round. It is nil in the other rounds.
type rowMasks func(row int) GPVirtual

// rounds emits the loop over a stream of which remaining bytes are left at cursor: whole rounds, then a partial one.
func (l layout) rounds(cursor, remaining GPVirtual, round func(rowMasks)) {
	size := U32(rowsPerRound * l.lanes)
	SUBQ(size, remaining)
	unless("lastRound", JB, func() {
		loop("round", JAE, func() {
			round(nil)
			ADDQ(size, cursor)
			SUBQ(size, remaining)
		})
	})
	round(func(row int) GPVirtual {
		count := AddressOf(at(remaining).Offset((rowsPerRound - row) * l.lanes))
		lanes := lowBits(count)
		BZHIQ(Number(l.lanes), lanes, lanes)
		return lanes
	})
}

// slotMask turns a bit for each lane into a mask of their bytes.
func (l layout) slotMask(lanes Register) OpmaskVirtual {
	slots := Bits(l.slots())
	PDEPQ(slots, lanes, slots)
	return maskFrom(slots)
}

// rowPart returns the part of a register that holds a row.
func (l layout) rowPart(r VecVirtual) Register {
	return map[int]Register{16: r.AsX(), 32: r.AsY(), 64: r}[l.lanes]
}

// octetArray holds a qword for each lane on the stack.
type octetArray struct{ Mem }

func newOctetArray(octets int) octetArray { return octetArray{alignedLocal(octets * zmm.size)} }

func (a octetArray) of(octet int) Mem { return a.Offset(octet * zmm.size) }

func (a octetArray) add(octet int, qwords Register) {
	VMOVDQU64(zmm.op(VPADDQ, a.of(octet), qwords), a.of(octet))
}

// prefetch asks for the bytes ahead of an eighth of the lanes, and moves turn on to the next eighth.
func (l layout) prefetch(buffer Register, positions octetArray, turn Register) {
	for i := range l.octets() {
		prefetchLane(buffer, positions.Idx(turn, 1).Offset(i*qwordWide))
	}
	ADDQ(U8(l.octets()*qwordWide), turn)
	ANDQ(U32(l.octets()*zmm.size-1), turn)
}
