package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// planeDecoder decodes 16 or more lanes.
//
// Its speed is set by a chain: the length of one code, the shift that uncovers the next, its length, and so on.
// A CPU runs the oldest of the instructions that are ready, so all other work is emitted a row later than it could
// be, where it fills the gaps in the chain instead of holding it up.
type planeDecoder struct {
	vectorDecoder
	layout
	positions      octetArray
	windows, ahead []variable // by octet
	groups         []planes
	highBytes      OpmaskVirtual // with two groups: the bytes of the second
	slots          VecVirtual    // with one group: the slot of each lane
}

// takenCodes are the codes of one row of a group: each is at the top of a word, and its length in the low byte of one.
type takenCodes struct{ words, lengths VecVirtual }

func newPlaneDecoder(shared vectorDecoder, lanes int) planeDecoder {
	l := newLayout(lanes)
	d := planeDecoder{vectorDecoder: shared, layout: l, positions: newOctetArray(l.octets())}
	state := newVariables(2*l.octets(), l.groups() > 1)
	d.windows, d.ahead = state[:l.octets()], state[l.octets():]
	for range l.groups() {
		d.groups = append(d.groups, planes{ZMM(), ZMM(), ZMM(), ZMM()})
	}
	if l.groups() > 1 {
		d.highBytes = maskFrom(number(0xaaaaaaaaaaaaaaaa))
	} else {
		d.slots = zmm.copy(zmm.table("slots", byteWide, l.slotOfLane))
	}
	return d
}

func (d planeDecoder) decode() {
	for group := range d.groups {
		d.setWindows(group, func(octet int) VecVirtual {
			positions := d.loadPositions(octet)
			VMOVDQU64(positions, d.positions.of(octet))
			return d.firstWindow(positions, allLanes)
		})
	}
	turn := number(0)
	d.rounds(d.dst, d.remaining, func(lanesInRow rowMasks) {
		if lanesInRow == nil {
			d.prefetch(d.src, d.positions, turn)
		}
		d.round(lanesInRow)
	})
	for octet := range d.octets() {
		d.storePositions(octet, zmm.copy(d.positions.of(octet)))
	}
}

// octetsOf returns the numbers of the octets in a group.
func (d planeDecoder) octetsOf(group int) (octets []int) {
	for i := range min(d.octets(), octetsPerGroup) {
		octets = append(octets, group*octetsPerGroup+i)
	}
	return octets
}

// setWindows sets the windows of a group, and its planes from those.
func (d planeDecoder) setWindows(group int, window func(octet int) VecVirtual) {
	var windows []VecVirtual
	for i, octet := range d.octetsOf(group) {
		windows = append(windows, window(octet))
		d.windows[octet].store(windows[i])
	}
	for i, plane := range d.toPlanes(windows) {
		VMOVDQU64(plane, d.groups[group][i])
	}
}

func (d planeDecoder) round(lanesInRow rowMasks) {
	const lastRow = rowsPerRound - 1
	var rows [rowsPerRound][]takenCodes
	totals := make([]VecVirtual, len(d.groups))
	for row := range rows {
		for group, p := range d.groups {
			taken := takenCodes{words: zmm.copy(p[0])}
			taken.lengths = d.lengths(zmm.op(VPSRLW, U8(16-coarseBits), p[0]), zmm.op(VPSRLW, U8(16-coarseBits-fineBits), p[0]))
			for i := 1; row > 0 && i < planesFor((rowsPerRound-row)*maxCodeLength); i++ {
				VPSHLDVW(rows[row-1][group].lengths, p[i+1], p[i])
			}
			if row < lastRow {
				VPSHLDVW(taken.lengths, p[1], p[0])
			}
			rows[row] = append(rows[row], taken)
		}
		d.addLengths(totals, rows[row], row, lanesInRow)
		for octet := range d.octets() {
			if lanesInRow == nil && octet*lastRow/d.octets() == row {
				d.ahead[octet].store(d.fetch(zmm.copy(d.positions.of(octet)), 8, allLanes()))
			}
		}
		if row > 0 && row < lastRow {
			d.storeRow(row-1, rows[row-1], lanesInRow)
		}
	}
	for group, total := range totals {
		d.advance(group, withoutFlags(total), lanesInRow != nil)
	}
	d.storeRow(lastRow-1, rows[lastRow-1], lanesInRow)
	d.storeRow(lastRow, rows[lastRow], lanesInRow)
}

// addLengths adds to the total of each group the lengths of the lanes that have a byte in the row.
func (d planeDecoder) addLengths(totals []VecVirtual, groups []takenCodes, row int, lanesInRow rowMasks) {
	for group, taken := range groups {
		sum := taken.lengths
		if lanesInRow != nil {
			k := d.slotMask(lanesInRow(row))
			KSHIFTRQ(U8(group), k, k)
			sum = zmm.op(VMOVDQU8_Z, sum, k)
		}
		if row > 0 {
			sum = zmm.op(VPADDB, sum, totals[group])
		}
		totals[group] = sum
	}
}

// advance moves the lanes of a group past the bits that a round has used.
func (d planeDecoder) advance(group int, total Register, last bool) {
	used := map[int]VecVirtual{}
	for i, octet := range d.octetsOf(group) {
		used[octet] = spread(total, i)
	}
	if !last {
		d.setWindows(group, func(octet int) VecVirtual {
			window := d.windows[octet].load()
			VPSHLDVQ(used[octet], d.ahead[octet].load(), window)
			return window
		})
	}
	for _, octet := range d.octetsOf(group) {
		d.positions.add(octet, used[octet])
	}
}

// storeRow writes the symbols of a row.
func (d planeDecoder) storeRow(row int, groups []takenCodes, lanesInRow rowMasks) {
	lowBits := func(taken takenCodes) VecVirtual {
		codes := zmm.zero()
		VPSHLDVW(taken.lengths, taken.words, codes)
		return codes
	}
	codes, lengths := lowBits(groups[0]), groups[0].lengths
	var ranks VecVirtual
	if len(groups) == 1 {
		ranks = zmm.op(VPERMB, d.ranks(codes, lengths), d.slots)
	} else {
		swap := reversing(byteWide, wordWide)
		VPSHUFB(swap, lowBits(groups[1]), d.highBytes, codes)
		lengths = zmm.copy(lengths)
		VPSHUFB(swap, groups[1].lengths, d.highBytes, lengths)
		ranks = d.ranks(codes, lengths)
	}
	symbols, out := d.rowPart(d.symbolsOf(ranks)), at(d.dst).Offset(row*d.lanes)
	if lanesInRow == nil {
		VMOVDQU8(symbols, out)
	} else {
		VMOVDQU8(symbols, maskFrom(lanesInRow(row)), out)
	}
}
