package main

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

func encodeAVX512() {
	table := loadParam("t")
	e := planeEncoder{
		lengths: loadByteTable(field(table, "encodeTable_lengths")),
		lowBits: loadByteTable(field(table, "encodeTable_lowBits")),
		dst:     loadBase("dst"),
		src:     loadBase("src"),
	}
	remaining := loadLen("src")
	forSizes(loadLen("positions"), []int{16, 32, 64}, func(lanes int) {
		e.start(lanes)
		e.rounds(e.src, remaining, e.round)
		for octet := range e.octets() {
			e.storePositions(octet, zmm.copy(e.positions.of(octet)))
		}
		returnFromVectorCode()
	})
}

// planeEncoder stores 64 bits of every lane in each round: the bits that the last round left in an unfinished byte,
// five codes, and zeros.
type planeEncoder struct {
	layout
	lengths, lowBits byteTable
	dst, src         GPVirtual
	positions        octetArray
	turn             GPVirtual // to prefetch
	laneOfSlots      VecVirtual
	latest           []VecVirtual // by group: the last 16 bits of each lane
	pending          VecVirtual   // how many of those are in an unfinished byte
}

// codeRow holds a byte for each lane: the last 8 bits of its code, and the length.
type codeRow struct{ lowBits, lengths VecVirtual }

func (e *planeEncoder) start(lanes int) {
	e.layout = newLayout(lanes)
	e.positions, e.turn = newOctetArray(e.octets()), Number(0)
	for octet := range e.octets() {
		VMOVDQU64(e.loadPositions(octet), e.positions.of(octet))
	}
	if e.groups() == 1 {
		e.laneOfSlots = zmm.copy(zmm.table("lanes", byteWide, e.laneOfSlot))
	}
	e.pending, e.latest = zmm.zero(), nil
	for range e.groups() {
		e.latest = append(e.latest, zmm.zero())
	}
}

func (e *planeEncoder) round(lanesInRow rowMasks) {
	if lanesInRow == nil {
		e.prefetch(e.dst, e.positions, e.turn)
	}
	var rows []codeRow
	total := zmm.zero()
	for row := range rowsPerRound {
		rows = append(rows, e.readRow(row, lanesInRow))
		VPADDB(rows[row].lengths, total, total)
	}
	for group := range e.groups() {
		for i, bits := range e.toOctets(e.join(group, rows)) {
			octet := group*octetsPerGroup + i
			VPSHUFB(reversing(byteWide, qwordWide), bits, bits)
			VPSCATTERQQ(bits, allLanes(), at(e.dst).Idx(zmm.op(VPSRLQ, U8(3), e.positions.of(octet)), 1))
			e.positions.add(octet, spread(total, octet))
		}
	}
	VPADDB(total, e.pending, e.pending)
	VPANDQ(splat(byteWide, 7), e.pending, e.pending)
}

// readRow looks up the codes of a row. A lane that has no byte in it gets the length 0.
func (e *planeEncoder) readRow(row int, lanesInRow rowMasks) codeRow {
	in, symbols := at(e.src).Offset(row*e.lanes), zmm.zero()
	var lanes GPVirtual
	if lanesInRow == nil {
		VMOVDQU8(in, e.rowPart(symbols))
	} else {
		lanes = lanesInRow(row)
		VMOVDQU8_Z(in, maskFrom(lanes), symbols)
	}
	if e.groups() == 1 {
		VPERMB(symbols, e.laneOfSlots, symbols)
	}
	found := lookUp(symbols, e.lowBits, e.lengths)
	if lanes != nil {
		VMOVDQU8_Z(found[1], e.slotMask(lanes), found[1])
	}
	return codeRow{found[0], found[1]}
}

// join returns the pending bits of a group and its codes, one after the other. They are shifted in from the top, last
// first, which leaves the first bit at the top whatever the lengths are.
func (e *planeEncoder) join(group int, rows []codeRow) (p planes) {
	for i := range p {
		p[i] = zmm.zero()
	}
	size := 0
	prepend := func(bits, count Register, maxCount int) {
		size += maxCount
		for i := planesFor(size) - 1; i > 0; i-- {
			VPSHRDVW(count, p[i-1], p[i])
		}
		VPSHRDVW(count, bits, p[0])
	}
	var lengths, topAligned [rowsPerRound]VecVirtual
	for i, row := range slices.Backward(rows) {
		lengths[i] = toLowBytes(row.lengths, group)
		prepend(zmm.op(VPORQ, splat(wordWide, 0xff00), toLowBytes(row.lowBits, group)), lengths[i], maxCodeLength)
		topAligned[i] = zmm.copy(p[0])
	}
	prepend(e.latest[group], toLowBytes(e.pending, group), 7)
	for i := range rows {
		VPSHLDVW(lengths[i], topAligned[i], e.latest[group])
	}
	return p
}
