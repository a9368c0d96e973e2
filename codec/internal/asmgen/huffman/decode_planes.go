package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/reg"

	. "github.com/harc-format/harc/codec/internal/asmgen/internal/register"
)

// planeDecoder decodes 16 or more lanes.
//
// Its speed is set by a chain: the length of one code, the shift that uncovers the next, its length, and so on.
// A CPU runs the oldest of the instructions that are ready, so all other work is emitted a row later than it could
// be, where it fills the gaps in the chain instead of holding it up.
type planeDecoder struct {
	stream
	layout
	steps          vendorSteps
	positions      octetArray
	windows, ahead []variable // by octet
	groups         []planes
	highBytes      OpmaskVirtual // with two groups: the bytes of the second
	slots          VecVirtual    // with one group: the slot of each lane
}

// vendorSteps are the steps that are best taken in one way on Intel's CPUs and in another on AMD's.
type vendorSteps interface {
	// measure returns the like fields of a takenRow. A length may have flags in its high nibble.
	measure(groups []planes, highBytes OpmaskVirtual) (lengths VecVirtual, shifts []VecVirtual)
	// exact strips those flags from the sum of a round's lengths.
	exact(sum VecVirtual) VecVirtual
	// moved is told whenever the lanes of an octet have new positions.
	moved(octet int, positions Register)
	// fetchAhead returns at least 57 bits of each lane of an octet, from the end of its window on.
	fetchAhead(octet int, positions Register) VecVirtual
}

// takenRow holds the codes of a row.
type takenRow struct {
	lengths VecVirtual   // a byte for each lane
	words   []VecVirtual // by group: each code at the top of a word
	shifts  []VecVirtual // by group: each length in the low byte of a word
}

func newPlaneDecoder(s stream, l layout, steps vendorSteps) planeDecoder {
	d := planeDecoder{stream: s, layout: l, steps: steps, positions: newOctetArray(l.octets())}
	state := newVariables(2*l.octets(), l.groups() > 1)
	d.windows, d.ahead = state[:l.octets()], state[l.octets():]
	for range l.groups() {
		d.groups = append(d.groups, planes{ZMM(), ZMM(), ZMM(), ZMM()})
	}
	if l.groups() > 1 {
		d.highBytes = maskFrom(Bits(0xaaaaaaaaaaaaaaaa))
	} else {
		d.slots = zmm.copy(zmm.table("slots", byteWide, l.slotOfLane))
	}
	return d
}

func (d planeDecoder) decode() {
	prefetchStarts()
	for group := range d.groups {
		d.setWindows(group, func(octet int) VecVirtual {
			positions := d.loadPositions(octet)
			d.setPositions(octet, positions)
			return d.firstWindow(positions, allLanes)
		})
	}
	turn := Number(0)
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

func (d planeDecoder) setPositions(octet int, positions Register) {
	VMOVDQU64(positions, d.positions.of(octet))
	d.steps.moved(octet, positions)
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
	var rows [rowsPerRound]takenRow
	total := zmm.zero()
	for row := range rows {
		rows[row] = d.measure()
		for group, p := range d.groups {
			for i := 1; row > 0 && i < planesFor((rowsPerRound-row)*maxCodeLength); i++ {
				VPSHLDVW(rows[row-1].shifts[group], p[i+1], p[i])
			}
			if row < lastRow {
				VPSHLDVW(rows[row].shifts[group], p[1], p[0])
			}
		}
		if lanesInRow != nil {
			VPADDB(rows[row].lengths, total, d.slotMask(lanesInRow(row)), total)
		} else {
			VPADDB(rows[row].lengths, total, total)
			d.fetchAhead(row)
		}
		if row > 0 && row < lastRow {
			d.storeRow(row-1, rows[row-1], lanesInRow)
		}
	}
	total = d.steps.exact(total)
	for group := range d.groups {
		d.advance(group, total, lanesInRow != nil)
	}
	d.storeRow(lastRow-1, rows[lastRow-1], lanesInRow)
	d.storeRow(lastRow, rows[lastRow], lanesInRow)
}

// fetchAhead does a row's share of fetching the bits after the windows. The last row has none.
func (d planeDecoder) fetchAhead(row int) {
	for octet, ahead := range d.ahead {
		if octet*(rowsPerRound-1)/d.octets() == row {
			ahead.store(d.steps.fetchAhead(octet, zmm.copy(d.positions.of(octet))))
		}
	}
}

// measure finds the lengths of the codes at the top of the planes.
func (d planeDecoder) measure() (r takenRow) {
	for _, p := range d.groups {
		r.words = append(r.words, zmm.copy(p[0]))
	}
	r.lengths, r.shifts = d.steps.measure(d.groups, d.highBytes)
	return r
}

// advance moves the lanes of a group past the bits that a round has used.
func (d planeDecoder) advance(group int, total Register, last bool) {
	used := map[int]VecVirtual{}
	for _, octet := range d.octetsOf(group) {
		used[octet] = spread(total, octet)
	}
	if !last {
		d.setWindows(group, func(octet int) VecVirtual {
			window := d.windows[octet].load()
			VPSHLDVQ(used[octet], d.ahead[octet].load(), window)
			return window
		})
	}
	for _, octet := range d.octetsOf(group) {
		d.setPositions(octet, zmm.op(VPADDQ, d.positions.of(octet), used[octet]))
	}
}

// storeRow writes the symbols of a row.
func (d planeDecoder) storeRow(row int, r takenRow, lanesInRow rowMasks) {
	lastBits := func(group int) VecVirtual {
		codes := zmm.zero()
		VPSHLDVW(r.shifts[group], r.words[group], codes)
		return codes
	}
	codes := lastBits(0)
	if len(d.groups) > 1 {
		VPSHUFB(reversing(byteWide, wordWide), lastBits(1), d.highBytes, codes)
	}
	ranks := d.ranks(codes, r.lengths)
	if len(d.groups) == 1 {
		VPERMB(ranks, d.slots, ranks)
	}
	symbols, out := d.rowPart(d.symbolsOf(ranks)), at(d.dst).Offset(row*d.lanes)
	if lanesInRow == nil {
		VMOVDQU8(symbols, out)
	} else {
		VMOVDQU8(symbols, maskFrom(lanesInRow(row)), out)
	}
}
