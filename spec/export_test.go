package spec

// The parts of the reference reader that are checked alone.

// DecodeStream decodes the stream of n bytes at the start of src, and returns its stored size too.
func DecodeStream(src []byte, n int) (data []byte, used int, err error) {
	defer catch(&err)
	f := fields(src)
	data = decodeStream(&f, n)
	return data, len(src) - len(f), nil
}

// DecodeWindow decodes pieces, given the size and the stored bytes of each. They may hold numbers.
func DecodeWindow(sizes []int, stored [][]byte) (decoded [][]byte, err error) {
	defer catch(&err)
	var all fields
	var pieces []piece
	for i, size := range sizes {
		all, pieces = append(all, stored[i]...), append(pieces, piece{uint64(size), uint64(len(stored[i]))})
	}
	return decodeWindow(all, pieces, withNumbers), nil
}

// Item is an item of a table.
type Item struct {
	Metadata
	Continued, Unfinished bool
	Position, Frame       uint64
	Holes                 []Hole // positions count from the start of the piece
	Xattrs                []Xattr
	Points                [][2]uint64 // frame and position
}

// ReadTable reads the head of a frame or a page.
func ReadTable(kind byte, head []byte) (items []Item, err error) {
	defer catch(&err)
	for _, it := range readTable(record{kind: kind, head: head}) {
		var points [][2]uint64
		for _, p := range it.points {
			points = append(points, [2]uint64{p.frame, p.position})
		}
		items = append(items, Item{it.Metadata, it.continued, it.unfinished, it.position, it.frame, it.holes, it.xattrs, points})
	}
	return items, nil
}

// DecodeColumns returns a table's number of items and its columns.
func DecodeColumns(head []byte) (count uint64, decoded [9][]byte, err error) {
	defer catch(&err)
	f := fields(head)
	count = f.varint()
	var columns []*fields
	for i := range decoded {
		columns = append(columns, (*fields)(&decoded[i]))
	}
	decodeColumns(f, columns)
	return count, decoded, nil
}

// ComparePaths gives path order.
var ComparePaths = comparePaths
