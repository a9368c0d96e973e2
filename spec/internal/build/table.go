package build

import (
	"slices"

	"github.com/harc-format/harc/spec"
)

// The flags of an item's kind.
const (
	Continued  = 1 << 3
	Unfinished = 1 << 4
	HasHoles   = 1 << 5
	HasXattrs  = 1 << 6
	HasCopies  = 1 << 7
)

// Item is an item of a table, with fields as wide as they can be stored.
type Item struct {
	Path                 string
	Type                 spec.Type
	Flags                byte
	Mode, UID, GID       uint64
	User, Group          string
	Seconds, Nanoseconds int64
	Target               string
	Major, Minor         uint64
	Holes                []Hole
	Xattrs               []spec.Xattr
	Copies               []Copy
	Data                 []byte // its bytes in the window
	Blocks               []byte // how Data is stored; nil stands for raw and run streams

	// Edit may change the item after [Archive.Frame] has derived the fields below.
	Edit func(*Item)

	Size, Stored, Checksum uint64
	Position               uint64  // in a frame
	Frame                  uint64  // in a page
	Points                 []Point // in a page
}

// Hole is a hole as a frame lists it.
type Hole struct{ DataBefore, Length uint64 }

// Point is a seek point.
type Point struct{ Frame, Position uint64 }

// The numbers of the columns.
const (
	Kinds = iota
	Prefixes
	Names
	Attributes
	Times
	Sizes
	StoredSizes
	Checksums
	Extras
)

// Table is the head of a frame or page.
type Table struct {
	Sources []byte // what stands before the table
	Count   uint64
	Columns [9][]byte
	Blocks  [9][]byte // how each column is stored; nil stands for raw and run streams

	copyEnds map[uint64]uint64 // by source
}

// NewTable lays out items for a record of kind Frame or Page.
func NewTable(kind byte, items []Item) *Table {
	t := &Table{Count: uint64(len(items)), copyEnds: map[uint64]uint64{}}
	var previous, timed Item
	for _, it := range items {
		shared := 0
		for shared < min(len(it.Path), len(previous.Path)) && it.Path[shared] == previous.Path[shared] {
			shared++
		}
		t.put(Kinds, []byte{byte(it.Type) | it.Flags})
		t.put(Prefixes, Varints(uint64(shared)))
		t.put(Names, []byte(it.Path[shared:]+"\x00"))
		if it.Flags&Continued == 0 {
			t.putAttributes(it, timed)
			timed = it
		}
		t.putByType(it)
		if kind == Frame {
			t.putFrameExtras(it)
		} else {
			t.putPageExtras(it, previous.Frame)
		}
		previous = it
	}
	return t
}

func (t *Table) put(column int, b []byte) { t.Columns[column] = append(t.Columns[column], b...) }

func (t *Table) putAttributes(it, previous Item) {
	t.put(Attributes, appendString(appendString(Varints(it.Mode, it.UID, it.GID), it.User), it.Group))
	t.put(Times, appendDelta(nil, uint64(it.Seconds), uint64(previous.Seconds)))
	t.put(Times, appendDelta(nil, uint64(it.Nanoseconds), uint64(previous.Nanoseconds)))
}

func (t *Table) putByType(it Item) {
	switch it.Type {
	case spec.File:
		t.put(Sizes, Varints(it.Size))
		t.put(StoredSizes, Varints(it.Stored))
		if it.Flags&Unfinished == 0 {
			t.put(Checksums, le.AppendUint64(nil, it.Checksum))
		}
	case spec.Symlink, spec.HardLink:
		t.put(Extras, appendString(nil, it.Target))
	case spec.CharDevice, spec.BlockDevice:
		t.put(Extras, Varints(it.Major, it.Minor))
	}
}

func (t *Table) putFrameExtras(it Item) {
	if it.Flags&Continued != 0 {
		t.put(Extras, Varints(it.Position))
	}
	if it.Copies != nil {
		t.putCopies(it)
	}
	if it.Flags&HasHoles != 0 {
		t.put(Extras, Varints(uint64(len(it.Holes))))
		for _, h := range it.Holes {
			t.put(Extras, Varints(h.DataBefore, h.Length))
		}
	}
	if it.Flags&HasXattrs != 0 {
		t.put(Extras, Varints(uint64(len(it.Xattrs))))
		for _, x := range it.Xattrs {
			t.put(Extras, appendString(appendString(nil, x.Name), x.Value))
		}
	}
}

func (t *Table) putPageExtras(it Item, previousFrame uint64) {
	t.put(Extras, appendDelta(nil, it.Frame, previousFrame))
	if it.Type != spec.File {
		return
	}
	t.put(Extras, Varints(uint64(len(it.Points))))
	previous := Point{Frame: it.Frame}
	for _, p := range it.Points {
		t.put(Extras, Varints(p.Frame-previous.Frame, p.Position-previous.Position))
		previous = p
	}
}

// Bytes returns the table as it is stored.
func (t *Table) Bytes() []byte {
	sizes, stored := Varints(t.Count), t.Blocks
	for i, column := range t.Columns {
		if stored[i] == nil {
			stored[i] = plainBlocks(column)
		}
		sizes = append(sizes, Varints(uint64(len(column)))...)
		if len(column) > 0 {
			sizes = append(sizes, Varints(uint64(len(stored[i])))...)
		}
	}
	return slices.Concat(t.Sources, sizes, slices.Concat(stored[:]...))
}
