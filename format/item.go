package format

import "fmt"

// The limits of an item (sections 5 to 7).
const (
	MaxMode       = 0o7777
	MaxNameSize   = 255 // of a user, a group or an extended attribute
	MaxHoles      = 1 << 16
	MaxSeekPoints = 1 << 16
	MaxXattrs     = 1 << 16
	MaxXattrsSize = 8 << 20 // the names and values of one entry
)

// Type is the type of an entry.
type Type uint8

// The types of entry.
const (
	TypeFile Type = iota
	TypeDir
	TypeSymlink
	TypeHardLink
	TypeFIFO
	TypeCharDevice
	TypeBlockDevice
)

// String returns "file", "dir", "symlink", "hardlink", "fifo", "chardev" or
// "blockdev".
func (t Type) String() string {
	if t > TypeBlockDevice {
		return fmt.Sprintf("type %d", uint8(t))
	}
	return [...]string{"file", "dir", "symlink", "hardlink", "fifo", "chardev", "blockdev"}[t]
}

// IsLink reports whether entries of this type have a target.
func (t Type) IsLink() bool { return t == TypeSymlink || t == TypeHardLink }

// IsDevice reports whether entries of this type have device numbers.
func (t Type) IsDevice() bool { return t == TypeCharDevice || t == TypeBlockDevice }

// Attributes are what the attributes column says of an entry.
type Attributes struct {
	Mode        uint32
	UID, GID    uint32
	User, Group string
}

// Item is one row of a table. In a page it stands for an entry. In a frame it
// stands for an entry or, for a file, for the piece of it in that frame.
type Item struct {
	// Path shares its memory with the other paths of a parsed table. Clone it
	// to keep it for long.
	Path string
	Type Type

	Continued  bool // the file starts in an earlier frame; Attributes and the time are absent
	Unfinished bool // the file goes on in the next frame; Checksum is absent
	Sparse     bool // the flag "holes"

	Nanoseconds int32
	Seconds     int64
	Attributes

	// Files only.
	Size     int64 // in a frame the piece's bytes in the window, in a page the file's length
	Stored   int64
	Checksum uint64

	Target             string // links only
	DevMajor, DevMinor uint32 // devices only

	// Frames only.
	Position int64 // the length of the file before this piece
	Copies   []Copy
	Holes    []Hole
	Xattrs   []Xattr

	// Frame is the offset of the frame in which the entry starts, or for a
	// continued item, of the frame that holds it. Only pages store it.
	Frame int64
	// SeekPoints are in pages only.
	SeekPoints []SeekPoint
}

// Hole is a run of zero bytes that is not stored.
type Hole struct {
	Data   int64 // data bytes since the previous hole, or the piece's start
	Length int64
}

// Xattr is an extended attribute.
type Xattr struct{ Name, Value string }

// SeekPoint names a frame in which a file is continued.
type SeekPoint struct {
	Frame    int64 // the frame's offset
	Position int64 // the length of the file before that frame
}

// DataSize returns the item's size together with the lengths of its copies.
func (it *Item) DataSize() int64 {
	size := it.Size
	for _, c := range it.Copies {
		size += int64(c.Length)
	}
	return size
}

// Span returns the item's size together with the lengths of its copies and its holes.
func (it *Item) Span() int64 {
	span := it.DataSize()
	for _, hole := range it.Holes {
		span += hole.Length
	}
	return span
}

// LastFrame returns the offset of the frame in which a page's item ends.
func (it *Item) LastFrame() int64 {
	if len(it.SeekPoints) == 0 {
		return it.Frame
	}
	return it.SeekPoints[len(it.SeekPoints)-1].Frame
}

// Extend adds the next piece of a file to a page's item.
func (it *Item) Extend(piece *Item) {
	it.Size += piece.Span()
	it.Stored += piece.Stored
	it.Checksum = piece.Checksum
	it.Sparse = it.Sparse || piece.Sparse
	it.SeekPoints = append(it.SeekPoints, SeekPoint{Frame: piece.Frame, Position: piece.Position})
}

// Indexed returns a frame's item as a page would hold it, if the entry ended here.
func (it *Item) Indexed() Item {
	entry := *it
	entry.Size = it.Span()
	entry.Unfinished, entry.Copies, entry.Holes, entry.Xattrs = false, nil, nil, nil
	return entry
}

// Check returns an [*Error] if a frame could not hold an entry with the item's
// path, type, attributes, target and extended attributes.
func (it *Item) Check() error {
	var c cursor
	c.checkPath(it.Path, 0)
	if hasZero(it.Path) {
		c.fail("T8", "the path holds a zero byte")
	}
	if it.Type > TypeBlockDevice {
		c.fail("T5", "unknown %v", it.Type)
	}
	c.checkAttributes(&it.Attributes)
	if it.Type.IsLink() {
		c.checkTarget(it)
	}
	if len(it.Xattrs) > 0 {
		c.checkXattrs(it.Xattrs)
	}
	if c.err != nil {
		return c.err
	}
	return nil
}

// checkPath checks a path without zero bytes, from the part that starts at from.
func (c *cursor) checkPath(path string, from int) {
	switch {
	case path == "":
		c.fail("T7", "the path is empty")
	case len(path) > MaxPathSize:
		c.fail("T7", "the path has %d bytes; the limit is %d", len(path), MaxPathSize)
	case !validParts(path[from:]):
		c.fail("T8", `the path is absolute or has a part that is empty, "." or ".."`)
	}
}

func (c *cursor) checkAttributes(a *Attributes) {
	switch {
	case a.Mode > MaxMode:
		c.fail("T9", "the mode %#o has more than permission bits", a.Mode)
	case len(a.User) > MaxNameSize || len(a.Group) > MaxNameSize:
		c.fail("T10", "the user or group name has more than %d bytes", MaxNameSize)
	case hasZero(a.User) || hasZero(a.Group):
		c.fail("T10", "the user or group name holds a zero byte")
	}
}

func (c *cursor) checkTarget(it *Item) {
	switch {
	case it.Target == "" || len(it.Target) > MaxPathSize:
		c.fail("T12", "the link's target has %d bytes, not 1 to %d", len(it.Target), MaxPathSize)
	case hasZero(it.Target):
		c.fail("T12", "the link's target holds a zero byte")
	case it.Type == TypeHardLink && !validParts(it.Target):
		c.fail("T12", "the hard link's target %s is not the path of an entry", it.Target)
	}
}

func (c *cursor) checkXattrs(xattrs []Xattr) {
	var size int64
	for i, x := range xattrs {
		switch {
		case x.Name == "" || len(x.Name) > MaxNameSize || hasZero(x.Name):
			c.fail("F8", "the name of an extended attribute is empty, holds a zero byte or has more than %d bytes", MaxNameSize)
		case i > 0 && x.Name <= xattrs[i-1].Name:
			c.fail("F8", "the extended attribute %s is repeated or out of order", x.Name)
		}
		size += int64(len(x.Name) + len(x.Value))
	}
	if len(xattrs) > MaxXattrs || size > MaxXattrsSize {
		c.fail("F8", "%d extended attributes of %d bytes; the limits are %d and %d", len(xattrs), size, MaxXattrs, MaxXattrsSize)
	}
}
