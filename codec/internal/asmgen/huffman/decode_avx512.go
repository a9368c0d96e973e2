package main

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func decodeAVX512() {
	d := vectorDecoder{codeTables: loadCodeTables(), dst: loadBase("dst"), remaining: loadLen("dst"), src: loadBase("src")}
	forSizes(loadLen("positions"), []int{lanesPerOctet, 16, 32, 64}, func(lanes int) {
		if lanes == lanesPerOctet {
			d.decodeOctet()
		} else {
			newPlaneDecoder(d, lanes).decode()
		}
		returnFromVectorCode()
	})
}

// vectorDecoder is what the loops for all numbers of lanes share.
//
// Each lane has a window: its next 64 bits. While a round decodes from the window, the bits after it are fetched, so
// that the next round does not wait for memory.
type vectorDecoder struct {
	codeTables
	dst, remaining, src GPVirtual
}

// fetch returns at least 57 bits of each lane in the mask, from the given number of bytes after its position on.
func (d vectorDecoder) fetch(positions Register, skip int, mask OpmaskVirtual) VecVirtual {
	bits := zmm.zero()
	VPGATHERQQ(at(d.src).Offset(skip).Idx(zmm.op(VPSRLQ, U8(3), positions), 1), mask, bits)
	VPSHUFB(reverseQwords(), bits, bits)
	return zmm.op(VPSLLVQ, zmm.op(VPANDQ, zmm.splat(qwordWide, 7), positions), bits)
}

// firstWindow returns all 64 bits at the positions of the lanes in a mask.
func (d vectorDecoder) firstWindow(positions Register, mask func() OpmaskVirtual) VecVirtual {
	last32 := zmm.op(VPSRLQ, U8(32), d.fetch(positions, 4, mask()))
	return zmm.op(VPORQ, d.fetch(positions, 0, mask()), last32)
}

// decodeOctet decodes up to eight lanes, each in a qword. It is bound by latency, so masking every round is free.
func (d vectorDecoder) decodeOctet() {
	Comment("Up to 8 lanes.")
	lanes, roundSize := loadLen("positions"), GP64()
	IMUL3Q(U8(rowsPerRound), lanes, roundSize)
	used := lowBits(lanes)
	usedLanes := func() OpmaskVirtual { return maskFrom(used) }
	toRows := octetOrder(lanes)
	positions := zmm.op(VPMOVZXDQ_Z, at(loadBase("positions")), usedLanes())
	window := d.firstWindow(positions, usedLanes)
	stride := zmm.op(VPBROADCASTQ, lanes)
	// A lane has a byte in a row for as long as this, which falls by stride with each row, is above its number.
	left, laneNumbers := zmm.op(VPBROADCASTQ, d.remaining), zmm.copy(zmm.table("iota", qwordWide, identity))

	loop("round", JG, func() {
		ahead := d.fetch(positions, 8, usedLanes())
		bits, total, ranks := zmm.copy(window), zmm.zero(), zmm.zero()
		for range rowsPerRound {
			lengths := d.lengths(zmm.op(VPSRLQ, U8(64-coarseBits), bits), zmm.op(VPSRLQ, U8(64-coarseBits-fineBits), bits))
			codes, inRow := zmm.zero(), K()
			previous := zmm.copy(bits)
			VPSHLDVQ(lengths, bits, bits)
			VPCMPQ(U8(less), left, laneNumbers, inRow)
			VPADDQ(lengths, total, inRow, total)
			VPSUBQ(stride, left, left)
			VPSHLDVQ(lengths, previous, codes)
			VPSHRDQ(U8(8), d.ranks(codes, lengths), ranks, ranks)
		}
		VPSHLDVQ(total, ahead, window)
		VPADDQ(zmm.op(VPANDQ, zmm.splat(qwordWide, fineFlag-1), total), positions, positions)

		size, stored := copyOf(roundSize), number(1<<64-1)
		CMPQ(d.remaining, size)
		CMOVQLT(d.remaining, size)
		BZHIQ(size, stored, stored)
		VMOVDQU8(d.symbolsOf(zmm.op(VPERMB, ranks, toRows)), maskFrom(stored), at(d.dst))
		ADDQ(roundSize, d.dst)
		SUBQ(roundSize, d.remaining)
	})
	VPMOVQD(positions, usedLanes(), at(loadBase("positions")))
}

// octetOrder returns the VPERMB control that puts a round in the order of the stream, from the last bytes of the qwords
// of 1, 2, 4 or 8 lanes.
func octetOrder(lanes Register) VecVirtual {
	orders := constant("octetOrder", 4*zmm.size, byteWide, func(i int) int {
		lanes, i := 1<<(i/zmm.size), i%zmm.size
		return 8*(i%lanes) + 8 - rowsPerRound + i/lanes
	})
	base, offset := GP64(), GP64()
	LEAQ(orders, base)
	TZCNTQ(lanes, offset)
	SHLQ(U8(6), offset)
	return zmm.copy(at(base).Idx(offset, 1))
}

// planeDecoder decodes 16 or more lanes.
type planeDecoder struct {
	vectorDecoder
	layout
	positions, windows, ahead []variable // by octet
	highBytes                 OpmaskVirtual
}

func newPlaneDecoder(d vectorDecoder, lanes int) planeDecoder {
	l := newLayout(lanes)
	state := slices.Collect(slices.Chunk(newVariables(3*l.octets(), l.groups() > 1), l.octets()))
	return planeDecoder{d, l, state[0], state[1], state[2], maskFrom(number(0xaaaaaaaaaaaaaaaa))}
}

func (d planeDecoder) decode() {
	for octet := range d.octets() {
		positions := d.loadPositions(octet)
		d.positions[octet].store(positions)
		d.windows[octet].store(d.firstWindow(positions, allLanes))
	}
	d.rounds(d.dst, d.remaining, d.round)
	for octet, positions := range d.positions {
		d.storePositions(octet, positions.load())
	}
}

func (d planeDecoder) round(lanesInRow func(row int) GPVirtual) {
	var groups []planes
	for windows := range slices.Chunk(d.windows, octetsPerGroup) {
		var octets []VecVirtual
		for _, window := range windows {
			octets = append(octets, window.load())
		}
		groups = append(groups, d.toPlanes(octets))
	}
	last := lanesInRow != nil
	total := zmm.zero()
	for row := range rowsPerRound {
		for octet := range d.octets() {
			if !last && octet/2 == row {
				d.ahead[octet].store(d.fetch(d.positions[octet].load(), 8, allLanes()))
			}
		}
		codes, lengths := d.takeCodes(groups, rowsPerRound-1-row)
		out := at(d.dst).Offset(row * d.lanes)
		if last {
			lanes := lanesInRow(row)
			VPADDB(lengths, total, d.slotMask(lanes), total)
			VMOVDQU8(d.row(codes, lengths), maskFrom(lanes), out)
		} else {
			VPADDB(lengths, total, total)
			VMOVDQU8(d.row(codes, lengths), out)
		}
	}
	total = withoutFlags(total)
	for octet := range d.octets() {
		used := spread(total, octet)
		if !last {
			window := d.windows[octet].load()
			VPSHLDVQ(used, d.ahead[octet].load(), window)
			d.windows[octet].store(window)
		}
		d.positions[octet].store(zmm.op(VPADDQ, d.positions[octet].home, used))
	}
}

// takeCodes shifts one code out of each lane, keeping enough bits for rowsLeft more. It returns a byte for each lane:
// the last 8 bits of its code, and the length.
func (d planeDecoder) takeCodes(groups []planes, rowsLeft int) (codes, lengths VecVirtual) {
	for _, p := range groups {
		groupLengths := d.lengths(zmm.op(VPSRLW, U8(16-coarseBits), p[0]), zmm.op(VPSRLW, U8(16-coarseBits-fineBits), p[0]))
		groupCodes, first := zmm.zero(), zmm.copy(p[0])
		for i := range planesFor(rowsLeft * maxCodeLength) {
			VPSHLDVW(groupLengths, p[i+1], p[i])
		}
		VPSHLDVW(groupLengths, first, groupCodes)
		if codes == nil {
			codes, lengths = groupCodes, groupLengths
			continue
		}
		swap := zmm.table("swapBytes", byteWide, func(i int) int { return i%16 ^ 1 })
		VPSHUFB(swap, groupCodes, d.highBytes, codes)
		VPSHUFB(swap, groupLengths, d.highBytes, lengths)
	}
	return codes, lengths
}

// row returns the symbols of codes in the order of the lanes.
func (d planeDecoder) row(codes, lengths Register) Register {
	ranks := d.ranks(codes, lengths)
	if d.groups() == 1 {
		ranks = zmm.op(VPERMB, ranks, zmm.copy(zmm.table("slots", byteWide, d.slotOfLane)))
	}
	return d.rowPart(d.symbolsOf(ranks))
}
