package spec

import (
	"bytes"
	"math"
	"strings"
)

// item is one item of a table. Its Length is the value from the sizes column.
type item struct {
	Metadata
	continued, unfinished, hasXattrs, hasCopies bool

	// In a frame:
	position, dataSize, span uint64
	copies                   []copied
	holes                    []Hole // positions count from the start of the piece
	xattrs                   []Xattr

	// In a page:
	frame  uint64
	points []seekPoint
}

// table holds the unread rest of each column, and the values that the next item builds on.
type table struct {
	kinds, prefixes, names, attributes, times, sizes, stored, checksums, extras fields

	path                 string
	seconds, nanoseconds uint64

	sources  []source
	copyEnds []uint64 // for each source
	copies   uint64
}

// readTable follows section 5.
func readTable(r record) []item {
	t := table{sources: r.sources, copyEnds: make([]uint64, len(r.sources))}
	columns := []*fields{&t.kinds, &t.prefixes, &t.names, &t.attributes, &t.times, &t.sizes, &t.stored, &t.checksums, &t.extras}
	count := r.head.varint()
	require(count >= 1 && count <= 65536, "T1", "a table has no items or too many")
	decodeColumns(r.head, columns)

	items := make([]item, 0, min(count, uint64(len(t.kinds))))
	var pathBytes int
	var frame uint64
	for i := range count {
		it := t.takeKind(r.kind == kindFrame, i == 0, i == count-1)
		it.Path = t.takePath()
		pathBytes += len(it.Path)
		require(pathBytes <= 16*miB, "T7", "a table's paths are too long together")
		if !it.continued {
			t.takeAttributes(&it)
		}
		t.takeByType(&it)
		if r.kind == kindFrame {
			t.takeFrameExtras(&it)
		} else {
			takePageExtras(&t.extras, &it, frame)
			frame = it.frame
		}
		items = append(items, it)
	}
	for _, column := range columns {
		require(len(*column) == 0, "T4", "the items do not use up a column")
	}
	return items
}

func takeColumnSizes(head *fields) []piece {
	pieces := make([]piece, 9)
	for i := range pieces {
		if pieces[i].size = head.varint(); pieces[i].size != 0 {
			pieces[i].stored = head.varint()
		}
	}
	return pieces
}

func decodeColumns(head fields, columns []*fields) {
	pieces := takeColumnSizes(&head)
	size, stored := totals(pieces)
	require(size <= 16*miB, "T2", "the columns are too large")
	require(stored == uint64(len(head)), "T3", "the stored columns do not fill the head")
	for i, column := range decodeWindow(head, pieces, withoutNumbers) {
		*columns[i] = column
	}
}

func (t *table) takeKind(inFrame, first, last bool) (it item) {
	kind := t.kinds.u8()
	it.Type = Type(kind & 7)
	it.continued, it.unfinished, it.Sparse, it.hasXattrs = bit(kind, 3), bit(kind, 4), bit(kind, 5), bit(kind, 6)
	it.hasCopies = bit(kind, 7)
	require(it.Type <= BlockDevice, "T5", "an item's type is unknown")
	require(!it.hasCopies || it.Type == File && len(t.sources) > 0, "T5", "copies is out of place")
	require(!it.continued || it.Type == File && inFrame && first, "T5", "continued is out of place")
	require(!it.unfinished || it.Type == File && inFrame && last, "T5", "unfinished is out of place")
	require(!it.Sparse || it.Type == File, "T5", "holes is out of place")
	require(!it.hasXattrs || inFrame && !it.continued && it.Type != HardLink, "T5", "xattrs is out of place")
	return it
}

func bit(b byte, n int) bool { return b>>n&1 == 1 }

func (t *table) takePath() string {
	prefix := t.prefixes.varint()
	require(prefix <= uint64(len(t.path)), "T6", "a prefix is longer than the previous path")
	rest, after, ended := bytes.Cut(t.names, []byte{0})
	require(ended, "G2", "a name runs past the end of its column")
	t.path, t.names = t.path[:prefix]+string(rest), after
	checkPath(t.path, "T7", "T8")
	return t.path
}

func checkPath(path, lengthRule, partsRule string) {
	require(len(path) >= 1 && len(path) <= 65535, lengthRule, "a path is empty or too long")
	for part := range strings.SplitSeq(path, "/") {
		require(isText(part, 1, len(path)), partsRule, "a part of a path is empty or holds a zero byte")
		require(part != "." && part != "..", partsRule, "a part of a path is . or ..")
	}
}

// isText reports whether s has least to most bytes, none of them zero.
func isText(s string, least, most int) bool {
	return len(s) >= least && len(s) <= most && !strings.Contains(s, "\x00")
}

func (t *table) takeAttributes(it *item) {
	it.Mode = takeNumber(&t.attributes, 0o7777)
	it.UID = takeNumber(&t.attributes, math.MaxUint32)
	it.GID = takeNumber(&t.attributes, math.MaxUint32)
	it.User, it.Group = t.attributes.string(), t.attributes.string()
	require(isText(it.User, 0, 255) && isText(it.Group, 0, 255), "T10", "a user or group name is too long or holds a zero byte")

	t.seconds, t.nanoseconds = t.times.delta(t.seconds), t.times.delta(t.nanoseconds)
	require(t.nanoseconds <= 999_999_999, "T11", "nanoseconds are out of range")
	it.Seconds, it.Nanoseconds = int64(t.seconds), uint32(t.nanoseconds)
}

func takeNumber(f *fields, most uint64) uint32 {
	n := f.varint()
	require(n <= most, "T9", "a mode, id or device number is too large")
	return uint32(n)
}

func (t *table) takeByType(it *item) {
	switch it.Type {
	case File:
		it.Length, it.Stored = t.sizes.varint(), t.stored.varint()
		if !it.unfinished {
			it.Checksum = t.checksums.uint(8)
		}
	case Symlink:
		it.Target = t.extras.string()
		require(isText(it.Target, 1, 65535), "T12", "a link's target is empty, too long or holds a zero byte")
	case HardLink:
		it.Target = t.extras.string()
		checkPath(it.Target, "T12", "T12")
	case CharDevice, BlockDevice:
		it.Major, it.Minor = takeNumber(&t.extras, math.MaxUint32), takeNumber(&t.extras, math.MaxUint32)
	}
}
