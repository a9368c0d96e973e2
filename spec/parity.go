package spec

import (
	"bytes"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// group holds the fields on which a group's parity records agree.
type group struct {
	start, size, cell uint64
	stripes, parities uint64 // S and M
	last              bool
}

func (g group) cells() uint64 { return (g.size + g.cell - 1) / g.cell }
func (g group) rows() uint64  { return (g.cells() + g.stripes - 1) / g.stripes }

type parityRecord struct {
	record        // its head is what remains: the cell checksums
	group         group
	stripe, index uint64 // s and j
}

// checkParity follows section 11.
func checkParity(archive []byte, all records) {
	var rest []parityRecord
	for _, r := range all.parity {
		rest = append(rest, readParityRecord(r))
	}
	for covered := uint64(0); len(rest) > 0; {
		var own []parityRecord
		own, rest = takeGroup(rest)
		g, first, last := own[0].group, own[0], own[len(own)-1]
		require(g.start == covered, "P4", "a group does not start where the one before it ends")
		require(g.last == (len(rest) == 0), "P4", "the last group, and no other, must be marked as last")
		covered += g.size
		var data []byte
		if g.last {
			require(covered-trailerSize == first.offset, "P4", "the last group does not end where its records start")
			require(last.end == all.trailer.offset, "P4", "the trailer does not follow the last group's records")
			data = slices.Concat(archive[g.start:first.offset], archive[all.trailer.offset:])
		} else {
			require(covered <= first.offset, "P4", "a group's records stand before its end")
			data = archive[g.start:covered]
		}
		for _, r := range own {
			checkCell(r, data)
		}
	}
}

func readParityRecord(r record) parityRecord {
	require(len(r.head) >= 24, "P2", "a parity record's head is too short")
	p := parityRecord{record: r}
	f, g := &p.head, &p.group
	g.start, g.size, g.cell = f.uint(8), f.uint(4), f.uint(4)
	g.stripes, p.stripe, g.parities, p.index = f.uint(2), f.uint(2), f.uint(1), f.uint(1)
	last, reserved := f.u8(), f.u8()
	g.last = last == 1
	require(last <= 1 && reserved == 0, "P1", "a parity record has a reserved value")
	require(g.size >= 1 && g.size <= 128*miB && (!g.last || g.size > trailerSize), "P1", "a group's size is out of range")
	require(g.cell >= 64 && g.cell <= 65536 && g.cell%64 == 0, "P1", "a cell's size is not allowed")
	require(g.stripes >= 1 && g.stripes <= g.cells(), "P1", "the number of stripes is out of range")
	require(g.parities >= 1 && g.parities <= g.rows()+2 && g.rows()+g.parities <= 256, "P1", "the number of parity cells is out of range")
	require(p.stripe < g.stripes && p.index < g.parities, "P1", "a parity cell is not one of its group's")
	require(uint64(len(p.head)) == 4*g.rows() && uint64(len(p.body)) == g.cell, "P2", "a parity record has the wrong size")
	return p
}

// takeGroup splits off the records of the first group.
func takeGroup(records []parityRecord) (own, rest []parityRecord) {
	g := records[0].group
	count := g.parities * g.stripes
	require(count <= uint64(len(records)), "P3", "some of a group's records are missing")
	for i, r := range records[:count] {
		require(r.group == g, "P3", "a group's records disagree")
		require(r.index*g.stripes+r.stripe == uint64(i), "P3", "a group's records are out of order")
		require(i == 0 || r.offset == records[i-1].end, "P3", "a group's records do not stand together")
	}
	return records[:count], records[count:]
}

// checkCell computes a parity record again from its group's bytes.
func checkCell(r parityRecord, data []byte) {
	g := r.group
	parity, cell := make([]byte, g.cell), make([]byte, g.cell)
	for row := range g.rows() {
		shift := xxhash.Sum64([]byte{byte(row)}) % g.stripes
		number := row*g.stripes + (r.stripe+shift)%g.stripes
		clear(cell)
		copy(cell, data[min(number*g.cell, g.size):])
		require(r.head.uint(4) == xxhash.Sum64(cell)%(1<<32), "P5", "a cell's checksum does not match")
		quotient := quotients(byte((g.rows() + r.index) ^ row))
		for i, b := range cell {
			parity[i] ^= quotient[b]
		}
	}
	require(bytes.Equal(parity, r.body), "P6", "a parity cell is wrong")
}

// quotients returns each element of GF(256) divided by divisor, by running the multiplication backwards.
func quotients(divisor byte) (table [256]byte) {
	for q := range table {
		table[multiply(byte(q), divisor)] = byte(q)
	}
	return table
}

func multiply(a, b byte) byte {
	product := 0
	for i := 7; i >= 0; i-- {
		if product <<= 1; product > 0xFF {
			product ^= 0x11D
		}
		if bit(b, i) {
			product ^= int(a)
		}
	}
	return byte(product)
}
