package lz

// Levels 4 to 8 look for matches in two hash tables. The short table has the latest position for each hash of a few bytes.
// The long table has, for each hash of more bytes, a row: the latest rowSize positions, newest first, in one cache line.
//
// An entry is a tag, which is eight more bits of the hash, above a position. Subtracting an old entry from a new one gives the
// distance if their tags agree, and MaxWindowSize or more if not. One vector subtraction thus sifts a row.

const (
	rowSize = 16
	// How many bytes each table hashes.
	rowShortBytes = 4
	rowLongBytes  = 7
	// A hash has its tag from this bit on, and its index right above the tag.
	rowTagShift   = 34
	rowIndexShift = rowTagShift + 8
)

// rowShape is the effort that a level spends on the tables. The kernels know its layout.
type rowShape struct {
	shortBits, longBits uint // log2 of the number of entries
	depth               int  // the most candidates taken from a row
	enough              int  // the length up to which candidates are told apart
	// Of the positions inside a long match, only the first head and the last tail are entered.
	head, tail int
}

// hashTable is the short or the long table. The kernels know its layout.
type hashTable struct {
	entries          []uint32
	multiplier, mask uint64
}

// reset empties the table, and sizes it to 2^size entries in groups of width, for hashes of n bytes.
func (t *hashTable) reset(n, size uint, width uint64) {
	t.entries = cleared(t.entries, 1<<size)
	// The shift makes the index end with the highest bit of the product that the bytes after the first n do not change.
	// A small table gets a hash of fewer bytes.
	t.multiplier = hashMultiplier << (max(rowIndexShift+size, 8*n) - 8*n)
	t.mask = 1<<size - width
}

// locate returns the index and the entry for the position at, where the bytes v stand.
func (t *hashTable) locate(v uint64, at int) (index uint64, entry uint32) {
	h := v * t.multiplier
	return h >> rowIndexShift & t.mask, uint32(h>>rowTagShift)<<positionBits | uint32(at)
}

// rowTables is both tables of a window. The kernels know its layout.
type rowTables struct {
	shape       rowShape
	window      []byte
	short, long hashTable
	next        int // the first position not yet entered
}

func (t *rowTables) reset(window []byte) {
	t.window, t.next = window, 0
	t.short.reset(rowShortBytes, tableBits(window, t.shape.shortBits), 1)
	t.long.reset(rowLongBytes, tableBits(window, t.shape.longBits), rowSize)
}

// forget empties the tables of a window.
func (t *rowTables) forget() { t.reset(t.window) }

// catchUp enters the positions before at, or those at both ends if they are many.
func (t *rowTables) catchUp(at int) {
	if at-t.next > t.shape.head+t.shape.tail {
		t.enterUpTo(t.next + t.shape.head)
		t.next = at - t.shape.tail
	}
	t.enterUpTo(at)
}

func (t *rowTables) enterUpTo(end int) {
	for at := t.next; at < end; at++ {
		v := load64(t.window, at)
		index, entry := t.short.locate(v, at)
		t.short.entries[index] = entry
		index, entry = t.long.locate(v, at)
		push((*[rowSize]uint32)(t.long.entries[index:]), entry)
	}
	t.next = end
}

func push(row *[rowSize]uint32, entry uint32) {
	older := [rowSize - 1]uint32(row[:])
	*(*[rowSize - 1]uint32)(row[1:]) = older
	row[0] = entry
}

// gather enters the next position, and returns the distances of its candidates in the storage of dst: that of the short
// table, and then those of its row from the nearest on.
func (t *rowTables) gather(dst *[2 * rowSize]uint32) []uint32 {
	at, v := t.next, load64(t.window, t.next)
	t.next++
	n := 0
	index, entry := t.short.locate(v, at)
	if dst[0] = entry - t.short.entries[index]; dst[0] < MaxWindowSize {
		n++
	}
	t.short.entries[index] = entry

	most := n + t.shape.depth
	index, entry = t.long.locate(v, at)
	row := (*[rowSize]uint32)(t.long.entries[index:])
	for _, old := range row {
		distance := entry - old
		dst[n%len(dst)] = distance
		n += int((uint64(distance) - MaxWindowSize) >> 63) // A branch here would often be mispredicted.
	}
	push(row, entry)
	return dst[:min(n, most)]
}

// boundedLength is matchLength as the kernels compute it: it looks at compareWidth bytes even if bound is nearer. The window
// must have that many bytes after bound.
func boundedLength(window []byte, from, at, bound int) int {
	return matchLength(window, from, at, max(bound, at+compareWidth))
}
