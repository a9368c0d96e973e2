package vectors

import (
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/spec/internal/build"
)

type geometry = build.Geometry

var (
	plainGeometry = geometry{Cell: 64, Stripes: 2, Parities: 2}
	leastGeometry = geometry{Cell: 64, Stripes: 1, Parities: 1}
)

// unsealed writes the sample up to its page list.
func unsealed(a *build.Archive) *build.Archive { return a.Frame(sampleItems...).Pages().PageList() }

// protected is the sample as one parity group.
func protected(g geometry) recipe { return func(a *build.Archive) { unsealed(a).LastGroup(g) } }

// twoGroups is the sample as two groups, each of which starts the given number of bytes late.
func twoGroups(skipFirst, skipSecond int) recipe {
	return func(a *build.Archive) {
		a.Frame(sampleItems...).Skip(skipFirst).Group(100, plainGeometry).Pages().PageList().Skip(skipSecond).LastGroup(plainGeometry)
	}
}

// firstGroup has a first group of the given size and shape, and a last group for the rest.
func firstGroup(size int, g geometry) recipe {
	return func(a *build.Archive) {
		a.Frame(file("a", string(noise(size)))).Group(size, g).Pages().PageList().LastGroup(geometry{Cell: 1024, Stripes: 1 + a.Uncovered()/200000, Parities: 1})
	}
}

func (r recipe) onCells(edit func([]build.Cell) []build.Cell) recipe {
	return func(a *build.Archive) {
		a.OnParity = edit
		r(a)
	}
}

func (r recipe) onEachCell(edit func(*build.Cell)) recipe {
	return r.onCells(func(cells []build.Cell) []build.Cell {
		for i := range cells {
			edit(&cells[i])
		}
		return cells
	})
}

// onLastCell edits the last record of each group.
func (r recipe) onLastCell(edit func(*build.Cell)) recipe {
	return r.onCells(func(cells []build.Cell) []build.Cell {
		edit(&cells[len(cells)-1])
		return cells
	})
}

// spoilUnlessLast changes a bit of a parity cell, except in the last group.
func spoilUnlessLast(c *build.Cell) { c.Body[0] ^= 1 - c.Last }

func invalidParityHeads(c *catalogue) {
	base := protected(plainGeometry)
	for _, v := range []struct {
		name, reason string
		edit         func(*build.Cell)
	}{
		{"P1-size-0", "A group has no bytes.", func(c *build.Cell) { c.Size = 0 }},
		{"P1-size-64", "The last group has only the trailer.", func(c *build.Cell) { c.Size = 64 }},
		{"P1-size-claimed", "A group claims 128 MiB and one byte.", func(c *build.Cell) { c.Size, c.CellSize, c.Stripes = 128*miB+1, 65536, 1000 }},
		{"P1-cell-0", "A cell has no bytes.", func(c *build.Cell) { c.CellSize = 0 }},
		{"P1-no-stripes", "S is 0.", func(c *build.Cell) { c.Stripes = 0 }},
		{"P1-no-parities", "M is 0.", func(c *build.Cell) { c.Parities = 0 }},
		{"P1-stripe", "An s equals S.", func(c *build.Cell) { c.Stripe++ }},
		{"P1-index", "A j equals M.", func(c *build.Cell) { c.Index++ }},
		{"P1-last-2", "Byte 22 is 2.", func(c *build.Cell) { c.Last = 2 }},
		{"P1-reserved", "Byte 23 is 1.", func(c *build.Cell) { c.Reserved = 1 }},
		{"P2-head-long", "A head has a cell checksum too many.", func(c *build.Cell) { c.Checksums = append(c.Checksums, 0) }},
		{"P2-head-short", "A head lacks a cell checksum.", func(c *build.Cell) { c.Checksums = c.Checksums[1:] }},
		{"P2-body-long", "A body has a byte too many.", func(c *build.Cell) { c.Body = append(c.Body, 0) }},
		{"P2-body-short", "A body lacks a byte.", func(c *build.Cell) { c.Body = c.Body[1:] }},
	} {
		c.invalid(Parity, v.name, v.reason, base.onEachCell(v.edit))
	}
	c.invalid(Parity, "P1-cell-96", "A cell has 96 bytes.", protected(geometry{Cell: 96, Stripes: 1, Parities: 1}))
	c.invalid(Parity, "P1-cell-large", "A cell has 65,600 bytes.", protected(geometry{Cell: 65600, Stripes: 1, Parities: 1}))
	c.invalid(Parity, "P1-stripes", "S is C + 1.", firstGroup(128, geometry{Cell: 64, Stripes: 3, Parities: 1}))
	c.invalid(Parity, "P1-parities", "M is D + 3.", firstGroup(64, geometry{Cell: 64, Stripes: 1, Parities: 4}))
	c.invalid(Parity, "P1-257-cells", "D + M is 257.", firstGroup(255*64, geometry{Cell: 64, Stripes: 1, Parities: 2}))
	c.invalid(Parity, "P2-no-head", "A parity record has no head.", base.onRecord(build.Parity, func(r *build.Record) { r.Head = nil }))
}

func invalidGroups(c *catalogue) {
	type cells = []build.Cell
	base := protected(plainGeometry)
	c.invalid(Parity, "P3-first-missing", "A group's first record is missing.", base.onCells(func(c cells) cells { return c[1:] }))
	c.invalid(Parity, "P3-last-missing", "A group's last record is missing.", base.onCells(func(c cells) cells { return c[:3] }))
	c.invalid(Parity, "P3-repeated", "A group has a record twice.", base.onCells(func(c cells) cells { return slices.Insert(c, 1, c[1]) }))
	c.invalid(Parity, "P3-order", "A group's records are ordered by s and then by j.", base.onCells(func(c cells) cells { return cells{c[0], c[2], c[1], c[3]} }))
	c.invalid(Parity, "P3-start", "A group's records disagree on its start.", base.onLastCell(func(c *build.Cell) { c.Start++ }))
	c.invalid(Parity, "P3-size", "A group's records disagree on its size.", base.onLastCell(func(c *build.Cell) { c.Size-- }))
	c.invalid(Parity, "P3-parities", "A group's records disagree on M.", base.onLastCell(func(c *build.Cell) { c.Parities++ }))
	c.invalid(Parity, "P3-last", "A group's records disagree on whether it is the last.", base.onLastCell(func(c *build.Cell) { c.Last = 0 }))
	c.invalid(Parity, "P3-apart", "A page stands among a group's records.", func(a *build.Archive) {
		var held build.Cell
		a.OnParity = func(c cells) cells {
			held, a.OnParity = c[3], nil
			return c[:3]
		}
		a.Frame(sampleItems...).Group(100, plainGeometry).Pages().Record(held.Record()).PageList().LastGroup(plainGeometry)
	})

	c.invalid(Parity, "P4-first-start", "The first group starts at offset 1.", twoGroups(1, 0))
	c.invalid(Parity, "P4-gap", "No group covers one byte.", twoGroups(0, 1))
	c.invalid(Parity, "P4-overlap", "Two groups cover one byte.", twoGroups(0, -1))
	c.invalid(Parity, "P4-start-outside", "A group starts at offset 2^64 - 1.", base.onEachCell(func(c *build.Cell) { c.Start-- }))
	c.invalid(Parity, "P4-no-last", "No group is the last.", func(a *build.Archive) { unsealed(a).Group(a.Uncovered(), plainGeometry).Trailer() })
	c.invalid(Parity, "P4-two-last", "Two groups are marked as the last.", twoGroups(0, 0).onEachCell(func(c *build.Cell) { c.Last = 1 }))
	c.invalid(Parity, "P4-last-size", "The last group's size is one too low.", base.onEachCell(func(c *build.Cell) { c.Size-- }))
	c.invalid(Parity, "P4-before-end", "A group's records start one byte before its end.", func(a *build.Archive) {
		a.OnParity = func(c cells) cells {
			c[0].Size, a.OnParity = c[0].Size+1, nil
			return c
		}
		unsealed(a.Group(a.Uncovered(), leastGeometry).Skip(1)).LastGroup(plainGeometry)
	})
	c.invalid(Parity, "P4-order", "The records of the second group stand before those of the first.", func(a *build.Archive) {
		unsealed(a).Skip(50).Group(50, leastGeometry).Skip(-100).Group(50, leastGeometry).Skip(50).LastGroup(plainGeometry)
	})
	c.invalid(Parity, "P4-trailer-apart", "The page list stands between the last group's records and the trailer.", func(a *build.Archive) {
		a.Bytes = cut(-build.TrailerSize)(a.Frame(sampleItems...).Pages().LastGroup(plainGeometry).Bytes)
		a.PageList().Trailer()
	})

	c.invalid(Parity, "P5-checksum", "One bit of one copy of a cell checksum is wrong.", base.onLastCell(func(c *build.Cell) { c.Checksums[0] ^= 1 << 31 }))
	c.invalid(Parity, "P5-filling", "The checksum of a cell that is all filling is wrong.", firstGroup(129, geometry{Cell: 64, Stripes: 2, Parities: 1}).onEachCell(func(c *build.Cell) {
		if c.Last == 0 && c.Checksums[1] == uint32(xxhash.Sum64(make([]byte, 64))) {
			c.Checksums[1] = 0
		}
	}))
	c.invalid(Parity, "P6-last-group", "One bit of the last parity cell is wrong.", base.onLastCell(func(c *build.Cell) { c.Body[63] ^= 1 }))
	c.invalid(Parity, "P6-first-group", "One bit of a parity cell of the first group is wrong.", twoGroups(0, 0).onLastCell(spoilUnlessLast))
}

func validParity(c *catalogue) {
	c.valid("parity-one-group", "One group has two stripes with two parity cells each.", protected(plainGeometry))
	c.valid("parity-empty-archive", "An archive without entries has parity.", func(a *build.Archive) { a.PageList().LastGroup(leastGeometry) })
	c.valid("parity-one-byte", "A group has one byte, and the most parity cells for that.", firstGroup(1, geometry{Cell: 64, Stripes: 1, Parities: 3}))
	c.valid("parity-one-row", "Each cell is a stripe of its own.", firstGroup(4*64, geometry{Cell: 64, Stripes: 4, Parities: 1}))
	c.valid("parity-filling", "The last row is one byte and filling, and a cell has 192 bytes.", firstGroup(2*3*192+1, geometry{Cell: 192, Stripes: 3, Parities: 1}))
	c.valid("parity-most-rows", "D is 255 and M is 1.", firstGroup(255*3*64, geometry{Cell: 64, Stripes: 3, Parities: 1}))
	c.valid("parity-most-parities", "D is 127 and M is 129.", firstGroup(127*64, geometry{Cell: 64, Stripes: 1, Parities: 129}))
	c.valid("parity-largest-cell", "A cell has 65,536 bytes.", protected(geometry{Cell: 65536, Stripes: 1, Parities: 1}))
	c.valid("parity-late", "The records of all groups stand together at the end.", func(a *build.Archive) {
		unsealed(a).Group(70, leastGeometry).Group(130, plainGeometry).Group(a.Uncovered(), leastGeometry).LastGroup(leastGeometry)
	})
	c.valid("parity-everywhere", "Parity stands before the first frame, between the pieces of a file, and around each page.", func(a *build.Archive) {
		group := func() { a.Group(a.Uncovered(), geometry{Cell: 128, Stripes: 1, Parities: 1}) }
		for _, it := range append(pieces("a", "1", "2", "3"), file("b", "4")) {
			group()
			a.Frame(it)
		}
		a.Index[0].Points = a.Index[0].Points[1:]
		for _, it := range a.Index {
			group()
			a.Page(it)
		}
		group()
		a.PageList().LastGroup(leastGeometry)
	})
}
