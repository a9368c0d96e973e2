package format

// The limits of a table (section 5).
const (
	MaxItems      = 1 << 16
	MaxWindowSize = 16 << 20 // of a frame's pieces, of a table's columns, and of its paths
)

// The columns of a table, in their order.
const (
	columnKinds = iota
	columnPrefixes
	columnNames
	columnAttributes
	columnTimes
	columnSizes
	columnStored
	columnChecksums
	columnExtras
	columnCount
)

// The bits of a byte in the kinds column.
const (
	typeMask       = 0x07
	flagContinued  = 1 << 3
	flagUnfinished = 1 << 4
	flagHoles      = 1 << 5
	flagXattrs     = 1 << 6
	flagCopies     = 1 << 7
)

// Table is the start of a frame's or a page's head. The stored columns follow it.
type Table struct {
	Items   int
	Columns [columnCount]struct{ Size, Stored int }
}

// WindowSize returns the sum of the columns' sizes.
func (t *Table) WindowSize() int {
	size := 0
	for _, column := range t.Columns {
		size += column.Size
	}
	return size
}

// Append appends what precedes the stored columns.
func (t *Table) Append(dst []byte) []byte {
	dst = appendVarint(dst, t.Items)
	for _, column := range t.Columns {
		dst = appendVarint(dst, column.Size)
		if column.Size != 0 {
			dst = appendVarint(dst, column.Stored)
		}
	}
	return dst
}

// ParseTable parses the head of the record at offset, and returns the stored
// columns too. Once they are decoded, [Table.ParseItems] parses them.
func ParseTable(head []byte, offset int64) (Table, []byte, error) {
	c := cursor{offset: offset}
	t := Table{Items: int(c.ranged(&head, 1, MaxItems, "T1", "the number of items in a table"))}
	stored := 0
	for i := range t.Columns {
		column := &t.Columns[i]
		column.Size = int(c.ranged(&head, 0, MaxWindowSize, "T2", "the size of a column"))
		if column.Size != 0 {
			column.Stored = int(c.ranged(&head, 0, MaxPartSize, "T3", "the stored size of a column"))
			stored += column.Stored
		}
	}
	if t.WindowSize() > MaxWindowSize {
		c.fail("T2", "a table has %d bytes; the limit is %d", t.WindowSize(), MaxWindowSize)
	}
	if stored != len(head) {
		c.fail("T3", "the columns of a table take %d bytes, not %d", len(head), stored)
	}
	if c.err != nil {
		return Table{}, nil, c.err
	}
	return t, head, nil
}
