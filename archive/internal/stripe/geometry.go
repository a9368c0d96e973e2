package stripe

import (
	"math"
	"math/bits"

	"github.com/harc-format/harc/format"
)

const (
	// groupSize is the size of every group that an Encoder makes, but the last.
	groupSize = 32 << 20
	// holdSize is how many bytes an Encoder keeps before it closes a group. It is the size of two groups, so that the last
	// group is never small. A small group would have little parity, and one burst could destroy it.
	holdSize = 2 * groupSize

	sectorSize = 4 << 10
	// A parity record's head takes 4 bytes a row, which for a full stripe is an eighth
	// of a large cell. Sector-sized cells serve only while there are few rows.
	largeCellSize     = 2 * sectorSize
	maxSectorCellRows = 128
	// tinyGroupCells is the most cells in a group that fits in one sector. Such a group does not
	// survive the loss of that sector with any sensible amount of parity.
	tinyGroupCells = 8

	// minParities covers the first and the last sector of an archive: one cell at
	// the start, the cell with the trailer, and the last parity record.
	minParities = 3
)

// innerGroup returns the geometry of a group that is not the last. Its parity will
// itself be protected, so it gets percent parts in 100+percent, which makes the archive
// grow by percent in all, and ensures that an Encoder holds less after each group.
func innerGroup(start int64, percent int) format.Group {
	g := format.Group{Start: start, Size: groupSize, CellSize: largeCellSize}
	return divide(g, percent, 100+percent, minParities)
}

// lastGroup returns the geometry of the last group, whose size includes the trailer.
func lastGroup(start int64, size, percent int) format.Group {
	g := format.Group{Start: start, Size: size, CellSize: cellSize(size), Last: true}
	least := minParities
	if rest := size % g.CellSize; rest > 0 && rest < format.TrailerSize {
		least++ // the trailer lies in two cells
	}
	return divide(g, percent, 100, least)
}

// cellSize returns a power of two, so that cells line up with the file's sectors.
func cellSize(size int) int {
	switch {
	case size <= sectorSize:
		return max(format.MinCellSize, 1<<bits.Len(uint((size-1)/tinyGroupCells)))
	case size <= maxSectorCellRows*sectorSize:
		return sectorSize
	}
	return largeCellSize
}

// divide gives g about parts parity cells for every whole data cells, and at least
// the given number a stripe. Stripes are as long as the code allows, because
// scattered damage is then least likely to overwhelm one of them.
func divide(g format.Group, parts, whole, least int) format.Group {
	most := max(least, format.MaxStripeCells*parts/(whole+parts))
	maxRows := min(format.MaxStripeCells-most, most*whole/parts)
	g.Stripes = (g.Cells() + maxRows - 1) / maxRows
	g.Parities = max(least, (g.Rows()*parts+whole/2)/whole)
	return g
}

// PercentRange returns the least and the greatest percentage with which an Encoder makes the group. In a small archive many
// give the same least amount of parity. For a group that no Encoder makes, both are the nearest.
func PercentRange(g format.Group) (least, most int) {
	nearest := math.MaxInt
	for percent := 1; percent <= 100; percent++ {
		made := innerGroup(g.Start, percent)
		if g.Last {
			made = lastGroup(g.Start, g.Size, percent)
		}
		// Compare the shares of parity, in hundredths of a percent.
		difference := 10000*made.Parities/made.Rows() - 10000*g.Parities/g.Rows()
		switch distance := max(difference, -difference); {
		case made == g && nearest < 0:
			most = percent
		case made == g:
			least, most, nearest = percent, percent, -1
		case distance < nearest:
			least, most, nearest = percent, percent, distance
		}
	}
	return least, most
}
