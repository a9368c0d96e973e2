package parity

import (
	"cmp"
	"slices"

	"github.com/harc-format/harc/format"
)

// An aligner finds the cells of a group that inserted or deleted bytes have moved. The records tell only that something
// has moved between one header and the next, which may be megabytes apart. The cells' checksums tell where, so that
// only the cell that was hit needs parity.
type aligner struct {
	*groupMender
	cells  []cell // by number, up to the last that is full and has no part of the trailer
	spare  []int  // for each stripe, its intact parity cells less the cells that are not found
	former int64  // the shift that applyShift has replaced last
	buf    []byte
}

type cell struct {
	sum    uint32
	stripe uint16
	known  bool // its stripe has a parity record left, and so it has a sum
	found  bool
}

// align changes the moves of the view within the group's range.
func (m *groupMender) align() error {
	a, err := newAligner(m)
	if err != nil {
		return err
	}
	if err := a.sweep(a.tryKnownShifts); err != nil || slices.Min(a.spare) >= 0 {
		return err
	}
	// Several changes between two record headers leave cells at shifts that no record has.
	return a.sweep(a.searchShifts)
}

func newAligner(m *groupMender) (*aligner, error) {
	l := m.layout
	a := &aligner{groupMender: m, cells: make([]cell, (l.End()-l.Start)/int64(l.CellSize)), spare: make([]int, l.Stripes)}
	for s := range l.Stripes {
		versions, err := m.readParity(s)
		if err != nil {
			return nil, err
		}
		fullest := slices.MaxFunc(versions, func(a, b version) int { return cmp.Compare(a.intact, b.intact) })
		a.spare[s] = fullest.intact
		for row, sum := range fullest.sums {
			if n := l.Cell(s, row); n < len(a.cells) {
				a.cells[n] = cell{sum: sum, stripe: uint16(s), known: true}
				a.spare[s]--
			}
		}
	}
	return a, nil
}

func (a *aligner) offsetOf(n int) int64 { return a.layout.Start + int64(n)*int64(a.layout.CellSize) }

// sweep checks each cell at its place in the view. For one that fails, it calls find with the number of cells in a row that
// have failed, and applies the shift that find returns.
func (a *aligner) sweep(find func(n, missing int) (shift int64, found bool, err error)) error {
	missing := 0
	for n := range a.cells {
		if !a.cells[n].known {
			continue
		}
		found, err := a.isAt(n, a.view.moves.shiftAt(a.offsetOf(n)))
		if err == nil && !found {
			var shift int64
			missing++
			if shift, found, err = find(n, missing); found {
				err = a.applyShift(n, shift)
			}
		}
		if err != nil {
			return err
		}
		if found {
			missing = 0
			a.markFound(n)
		}
	}
	return nil
}

func (a *aligner) markFound(n int) {
	if c := &a.cells[n]; c.known && !c.found {
		c.found = true
		a.spare[c.stripe]++
	}
}

// read returns size bytes of the source from a position on. They last until the next call.
func (a *aligner) read(position int64, size int) ([]byte, error) {
	a.buf = slices.Grow(a.buf[:0], size)[:size]
	return a.buf, a.view.readSource(a.buf, position)
}

// isAt reports whether a cell passes its checksum at a shift.
func (a *aligner) isAt(n int, shift int64) (bool, error) {
	b, err := a.read(a.offsetOf(n)-shift, a.layout.CellSize)
	return err == nil && format.CellSum(b) == a.cells[n].sum, err
}

// applyShift gives a shift to a cell, to the missing cells before it that pass there, and to those after it up to the next
// move or the group's end.
func (a *aligner) applyShift(n int, shift int64) error {
	first := n
	for ; first > 0 && !a.cells[first-1].found; first-- {
		if there, err := a.isAt(first-1, shift); err != nil {
			return err
		} else if !there {
			break
		}
		a.markFound(first - 1)
	}
	moves := &a.view.moves
	a.former = moves.shiftAt(a.offsetOf(n))
	moves.pin(a.layout.End(), moves.shiftAt(a.layout.End()))
	from, to := a.offsetOf(first), a.offsetOf(n+1)
	*moves = slices.Delete(*moves, moves.after(from), moves.after(to-1))
	moves.pin(from, shift)
	return nil
}

// tryKnownShifts tries the shifts of the next few moves. It also tries the former one, because content that repeats can
// pass at a wrong shift for a while.
func (a *aligner) tryKnownShifts(n, _ int) (int64, bool, error) {
	const few = 4
	later := a.view.moves[a.view.moves.after(a.offsetOf(n)):]
	for _, next := range append(moves{{shift: a.former}}, later[:min(few, len(later))]...) {
		if found, err := a.isAt(n, next.shift); found || err != nil {
			return next.shift, found, err
		}
	}
	return 0, false, nil
}

// The search for a cell reaches further the more cells in a row are missing, so that its cost for each stays the same.
const (
	sectorSize     = 512
	sectorsPerCell = 256 // shifts by whole sectors that are tried in each direction, for each missing cell
	bytesPerCell   = 256 // and shifts by any number of bytes
	maxMissing     = 256 // more missing cells in a row than this were probably overwritten, and not moved
)

// searchShifts tries the shifts around that of the view, when 2, 4, 8 and so on cells in a row are missing.
func (a *aligner) searchShifts(n, missing int) (int64, bool, error) {
	shift, found, err := a.tryKnownShifts(n, missing)
	if found || err != nil || missing < 2 || missing > maxMissing || missing&(missing-1) != 0 {
		return shift, found, err
	}
	if shift, found, err := a.searchAround(n, sectorSize, min(missing, 16)*sectorsPerCell); found || err != nil {
		return shift, found, err
	}
	return a.searchAround(n, 1, missing*bytesPerCell)
}

// searchAround looks for a cell up to count steps before and after where the view has it, unless the search has used
// up its budget: about a second, and a little for each byte of the source.
func (a *aligner) searchAround(n, step, count int) (int64, bool, error) {
	size, shift := a.layout.CellSize, a.view.moves.shiftAt(a.offsetOf(n))
	count = int(min(int64(count), a.view.src.Size()/int64(step)))
	a.searched += 2 * int64(count) * int64(max(size, step))
	if a.searched > 1<<33+64*a.view.src.Size() {
		return 0, false, nil
	}
	reach := step * count
	around, err := a.read(a.offsetOf(n)-shift-int64(reach), 2*reach+size)
	for distance := step; distance <= reach && err == nil; distance += step {
		for _, by := range [...]int{-distance, distance} {
			if format.CellSum(around[reach+by:][:size]) == a.cells[n].sum {
				return shift - int64(by), true, nil
			}
		}
	}
	return 0, false, err
}
