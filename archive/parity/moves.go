package parity

import (
	"math"
	"slices"
	"sort"
)

// maxMoves bounds the time that keeping moves in order can take.
const maxMoves = 1 << 16

// A move says that the bytes from an offset on, up to the next move, stand shift bytes earlier in the damaged source.
type move struct{ offset, shift int64 }

// moves are in the order of their offsets. Before the first, nothing has moved.
type moves []move

// after returns the index of the first move past offset.
func (m moves) after(offset int64) int {
	return sort.Search(len(m), func(i int) bool { return m[i].offset > offset })
}

func (m moves) shiftAt(offset int64) int64 {
	if i := m.after(offset); i > 0 {
		return m[i-1].shift
	}
	return 0
}

// nextAfter returns the offset of the first move past offset.
func (m moves) nextAfter(offset int64) int64 {
	if i := m.after(offset); i < len(m) {
		return m[i].offset
	}
	return math.MaxInt64
}

// set changes the shift from offset up to the next move.
func (m *moves) set(offset, shift int64) {
	if m.shiftAt(offset) != shift {
		m.pin(offset, shift)
	}
}

// pin is like set, but records the move even if it changes nothing, so that a move before it stops there.
func (m *moves) pin(offset, shift int64) {
	switch i := m.after(offset); {
	case i > 0 && (*m)[i-1].offset == offset:
		(*m)[i-1].shift = shift
	case len(*m) < maxMoves:
		*m = slices.Insert(*m, i, move{offset, shift})
	}
}

// ranges returns about where bytes were deleted or inserted, and how many.
func (m moves) ranges() (ranges []Range) {
	var previous int64
	for _, next := range m {
		switch deleted := next.shift - previous; {
		case deleted > 0:
			ranges = append(ranges, Range{max(0, next.offset-deleted), deleted})
		case deleted < 0:
			ranges = append(ranges, Range{next.offset, -deleted})
		}
		previous = next.shift
	}
	return ranges
}
