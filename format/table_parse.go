package format

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strings"
)

// ParseItems appends to dst the items of the frame or page r, whose decoded
// columns are in window. The items do not refer to window. It enforces every rule
// that needs no other record.
func (t *Table) ParseItems(dst []Item, r Record, window []byte) ([]Item, error) {
	return t.ParseItemsWithSources(dst, r, window, nil)
}

// ParseItemsWithSources is like [Table.ParseItems] for a frame whose items may copy from sources.
func (t *Table) ParseItemsWithSources(dst []Item, r Record, window []byte, sources []Source) ([]Item, error) {
	p := t.parser(r, window)
	p.sources = sources
	kinds := p.take(&p.columns[columnKinds], uint64(t.Items))
	p.paths.Grow(p.measurePaths(len(kinds)))
	if p.err != nil {
		return dst, p.err
	}

	all := slices.Grow(dst, len(kinds))[:len(dst)+len(kinds)]
	items := all[len(dst):]
	clear(items)
	for i, kind := range kinds {
		p.parseItem(&items[i], kind, i == 0, i == len(kinds)-1)
		if p.err != nil {
			return dst, Errorf(p.err.Rule, r.Offset, "%s: %s", cmp.Or(items[i].Path, "an entry"), p.err.Cause)
		}
	}
	if p.checkTotals(); p.err != nil {
		return dst, p.err
	}
	return all, nil
}

// EachPiece is a cheap stand-in for [Table.ParseItems] when only the window of the frame r is wanted. It calls visit with
// the size and the stored size of each file's piece, and checks nothing else.
func (t *Table) EachPiece(r Record, window []byte, visit func(size, stored int)) error {
	p := t.parser(r, window)
	for i := 0; i < t.Items && len(p.columns[columnSizes]) > 0 && p.err == nil; i++ {
		it := Item{Unfinished: true} // so that no checksum is read
		p.parseSizes(&it)
		visit(int(it.Size), int(it.Stored))
	}
	if p.err != nil {
		return p.err
	}
	return nil
}

func (t *Table) parser(r Record, window []byte) tableParser {
	p := tableParser{cursor: cursor{offset: r.Offset}, record: r}
	for i, column := range t.Columns {
		p.columns[i] = p.take(&window, uint64(column.Size))
	}
	return p
}

type tableParser struct {
	cursor
	record  Record
	sources []Source
	columns [columnCount][]byte // what is left of each
	paths   strings.Builder     // all paths so far; never grows past its first size

	// What the previous items left behind.
	path                 string
	attributes           Attributes
	attributeBytes       []byte
	seconds, nanoseconds int64
	frame                int64
	size, stored         int64
	copies, copied       int64
	copyEnds             copyEnds
}

// measurePaths checks the prefixes and names columns, and returns the sum of the
// paths' lengths.
func (p *tableParser) measurePaths(items int) int {
	prefixes, names := p.columns[columnPrefixes], p.columns[columnNames]
	total, length := 0, 0
	for range items {
		prefix := p.ranged(&prefixes, 0, int64(length), "T6", "the shared prefix of a path")
		rest := bytes.IndexByte(names, 0)
		if rest < 0 {
			p.overrun()
		}
		length = int(prefix) + rest
		if total += length; total > MaxWindowSize {
			p.fail("T7", "the paths of a table have more than %d bytes", MaxWindowSize)
		}
		if p.err != nil {
			return 0
		}
		names = names[rest+1:]
	}
	return total
}

func (p *tableParser) parseItem(it *Item, kind byte, first, last bool) {
	p.parsePath(it)
	p.parseKind(it, kind, first, last)
	if !it.Continued {
		p.parseAttributes(it)
		p.parseTime(it)
	}
	extras := &p.columns[columnExtras]
	switch {
	case it.Type == TypeFile:
		p.parseSizes(it)
	case it.Type.IsLink():
		it.Target = p.text(extras)
		p.checkTarget(it)
	case it.Type.IsDevice():
		it.DevMajor = p.uint32(extras, "a device number")
		it.DevMinor = p.uint32(extras, "a device number")
	}
	if p.record.Kind == KindFrame {
		p.parseFrameExtras(it, kind)
	} else {
		p.parsePageExtras(it)
	}
}

// parsePath relies on measurePaths having passed.
func (p *tableParser) parsePath(it *Item) {
	prefix := p.path[:p.varint(&p.columns[columnPrefixes])]
	names := p.columns[columnNames]
	rest := bytes.IndexByte(names, 0)
	p.columns[columnNames] = names[rest+1:]

	start := p.paths.Len()
	p.paths.WriteString(prefix)
	p.paths.Write(names[:rest])
	it.Path = p.paths.String()[start:]

	p.checkPath(it.Path, strings.LastIndexByte(prefix, '/')+1)
	if p.record.Kind == KindPage && ComparePaths(p.path[len(prefix):], it.Path[len(prefix):]) >= 0 {
		p.fail("I1", "the index has it out of order or twice")
	}
	p.path = it.Path
}

func (p *tableParser) parseKind(it *Item, kind byte, first, last bool) {
	it.Type = Type(kind & typeMask)
	it.Continued = kind&flagContinued != 0
	it.Unfinished = kind&flagUnfinished != 0
	it.Sparse = kind&flagHoles != 0

	inFrame, isFile := p.record.Kind == KindFrame, it.Type == TypeFile
	allowed := byte(typeMask)
	if isFile {
		allowed |= flagHoles
	}
	if isFile && inFrame && first {
		allowed |= flagContinued
	}
	if isFile && inFrame && last {
		allowed |= flagUnfinished
	}
	if isFile && len(p.sources) > 0 {
		allowed |= flagCopies
	}
	if inFrame && !it.Continued && it.Type != TypeHardLink {
		allowed |= flagXattrs
	}
	if it.Type > TypeBlockDevice || kind&^allowed != 0 {
		p.fail("T5", "the type and flags %#02x are not allowed here", kind)
	}
}

func (p *tableParser) uint32(b *[]byte, what string) uint32 {
	return uint32(p.ranged(b, 0, math.MaxUint32, "T9", what))
}

// parseAttributes reuses the previous item's attributes when the bytes are the
// same, as they nearly always are.
func (p *tableParser) parseAttributes(it *Item) {
	column := &p.columns[columnAttributes]
	if before := *column; len(p.attributeBytes) > 0 && bytes.HasPrefix(before, p.attributeBytes) {
		*column = before[len(p.attributeBytes):]
	} else {
		a := &p.attributes
		a.Mode = p.uint32(column, "the mode")
		a.UID = p.uint32(column, "the user id")
		a.GID = p.uint32(column, "the group id")
		p.parseName(&a.User)
		p.parseName(&a.Group)
		p.checkAttributes(a)
		p.attributeBytes = before[:len(before)-len(*column)]
	}
	it.Attributes = p.attributes
}

// parseName allocates only when the name changes.
func (p *tableParser) parseName(name *string) {
	column := &p.columns[columnAttributes]
	if field := p.take(column, p.varint(column)); *name != string(field) {
		*name = string(field)
	}
}

func (p *tableParser) parseTime(it *Item) {
	p.seconds += p.delta(&p.columns[columnTimes])
	p.nanoseconds += p.delta(&p.columns[columnTimes])
	if p.nanoseconds < 0 || p.nanoseconds >= 1e9 {
		p.fail("T11", "the time has %d nanoseconds", p.nanoseconds)
	}
	it.Seconds, it.Nanoseconds = p.seconds, int32(p.nanoseconds)
}

func (p *tableParser) parseSizes(it *Item) {
	sizes, stored := &p.columns[columnSizes], &p.columns[columnStored]
	if p.record.Kind == KindFrame {
		it.Size = p.ranged(sizes, 0, MaxWindowSize-p.size, "F1", "the size of its piece")
		it.Stored = p.ranged(stored, 0, int64(p.record.BodySize)-p.stored, "F2", "the stored size of its piece")
		p.size += it.Size
		p.stored += it.Stored
	} else {
		it.Size = p.ranged(sizes, 0, math.MaxInt64, "F7", "the length")
		it.Stored = p.ranged(stored, 0, math.MaxInt64, "I2", "the stored size")
	}
	if !it.Unfinished {
		it.Checksum = p.u64(&p.columns[columnChecksums])
	}
}

func (p *tableParser) parseFrameExtras(it *Item, kind byte) {
	extras := &p.columns[columnExtras]
	it.Frame = p.record.Offset
	if it.Continued {
		it.Position = p.ranged(extras, 0, math.MaxInt64-it.Size, "F7", "the position of its piece")
		if it.Position == 0 {
			p.fail("F5", "it is continued at position 0")
		}
	}
	if kind&flagCopies != 0 {
		if p.parseCopies(it); it.DataSize() > math.MaxInt64-it.Position {
			p.fail("F7", "its copies make it too long")
		}
	}
	if it.Sparse {
		p.parseHoles(it)
	}
	if it.Unfinished && it.Span() == 0 {
		p.fail("F5", "its piece is empty and not the last")
	}
	if kind&flagXattrs != 0 {
		it.Xattrs = make([]Xattr, p.count(extras, 1, MaxXattrs, "F8", "the number of extended attributes"))
		for i := range it.Xattrs {
			it.Xattrs[i] = Xattr{Name: p.text(extras), Value: p.text(extras)}
		}
		p.checkXattrs(it.Xattrs)
	}
}

func (p *tableParser) parseHoles(it *Item) {
	extras := &p.columns[columnExtras]
	it.Holes = make([]Hole, p.count(extras, 1, MaxHoles, "F6", "the number of holes"))
	data := it.DataSize()
	room := math.MaxInt64 - it.Position - data
	for i := 0; i < len(it.Holes) && p.err == nil; i++ {
		hole := &it.Holes[i]
		hole.Data = p.ranged(extras, int64(min(i, 1)), data, "F6", "the data before a hole")
		if hole.Length = p.ranged(extras, 0, room, "F7", "the length of a hole"); hole.Length == 0 {
			p.fail("F6", "it has an empty hole")
		}
		data -= hole.Data
		room -= hole.Length
	}
}

func (p *tableParser) parsePageExtras(it *Item) {
	extras := &p.columns[columnExtras]
	p.frame += p.delta(extras)
	if it.Frame = p.frame; it.Frame < HeaderSize || it.Frame >= p.record.Offset {
		p.fail("I2", "the index puts its frame at offset %d", it.Frame)
	}
	if it.Type != TypeFile {
		return
	}
	count := p.count(extras, 0, MaxSeekPoints, "I3", "the number of seek points")
	if count == 0 {
		return
	}
	it.SeekPoints = make([]SeekPoint, count)
	point := SeekPoint{Frame: it.Frame}
	for i := 0; i < count && p.err == nil; i++ {
		frames, span := p.varint(extras), p.varint(extras)
		if frames == 0 || span == 0 {
			p.fail("I3", "a seek point does not advance")
		}
		if frames >= uint64(p.record.Offset-point.Frame) || span > uint64(it.Size-point.Position) {
			p.fail("I4", "a seek point is outside the file")
		}
		point.Frame += int64(frames)
		point.Position += int64(span)
		it.SeekPoints[i] = point
	}
}

func (p *tableParser) checkTotals() {
	p.checkBaseSourcesAreUsed()
	for i, rest := range p.columns {
		if len(rest) != 0 {
			p.fail("T4", "column %d of a table has %d bytes left over", i+1, len(rest))
		}
	}
	if p.size+p.copied > MaxWindowSize {
		p.fail("C5", "the pieces of a frame have %d bytes of data; the limit is %d", p.size+p.copied, MaxWindowSize)
	}
	if p.stored != int64(p.record.BodySize) {
		p.fail("F2", "the pieces of a frame take %d bytes of its body of %d", p.stored, p.record.BodySize)
	}
}
