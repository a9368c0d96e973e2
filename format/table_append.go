package format

import "encoding/binary"

// AppendColumns appends the columns for the items of a frame or a page, which is
// the window to encode. The caller fills in the table's stored sizes.
func AppendColumns(dst []byte, kind Kind, items []Item) ([]byte, Table) {
	t := Table{Items: len(items)}
	none := Item{}
	var ends copyEnds
	for column := range t.Columns {
		start, previous := len(dst), &none
		for i := range items {
			it := &items[i]
			if it.Continued && (column == columnAttributes || column == columnTimes) {
				continue
			}
			dst = appendField(dst, kind, column, it, previous, &ends)
			previous = it
		}
		t.Columns[column].Size = len(dst) - start
	}
	return dst, t
}

// appendField appends what an item takes from one column.
func appendField(dst []byte, kind Kind, column int, it, previous *Item, ends *copyEnds) []byte {
	isFile := it.Type == TypeFile
	switch {
	case column == columnKinds:
		return append(dst, kindByte(it))
	case column == columnPrefixes:
		return appendVarint(dst, SharedPrefix(it.Path, previous.Path))
	case column == columnNames:
		return append(append(dst, it.Path[SharedPrefix(it.Path, previous.Path):]...), 0)
	case column == columnAttributes:
		dst = appendVarint(appendVarint(appendVarint(dst, it.Mode), it.UID), it.GID)
		return appendString(appendString(dst, it.User), it.Group)
	case column == columnTimes:
		dst = binary.AppendVarint(dst, it.Seconds-previous.Seconds)
		return binary.AppendVarint(dst, int64(it.Nanoseconds-previous.Nanoseconds))
	case column == columnSizes && isFile:
		return appendVarint(dst, it.Size)
	case column == columnStored && isFile:
		return appendVarint(dst, it.Stored)
	case column == columnChecksums && isFile && !it.Unfinished:
		return le.AppendUint64(dst, it.Checksum)
	case column == columnExtras && kind == KindFrame:
		return appendFrameExtras(appendTypeExtras(dst, it), it, ends)
	case column == columnExtras:
		return appendPageExtras(appendTypeExtras(dst, it), it, previous)
	}
	return dst
}

func kindByte(it *Item) byte {
	b := byte(it.Type)
	if it.Continued {
		b |= flagContinued
	}
	if it.Unfinished {
		b |= flagUnfinished
	}
	if it.Sparse {
		b |= flagHoles
	}
	if len(it.Xattrs) > 0 {
		b |= flagXattrs
	}
	if len(it.Copies) > 0 {
		b |= flagCopies
	}
	return b
}

func appendTypeExtras(dst []byte, it *Item) []byte {
	switch {
	case it.Type.IsLink():
		return appendString(dst, it.Target)
	case it.Type.IsDevice():
		return appendVarint(appendVarint(dst, it.DevMajor), it.DevMinor)
	}
	return dst
}

func appendFrameExtras(dst []byte, it *Item, ends *copyEnds) []byte {
	if it.Continued {
		dst = appendVarint(dst, it.Position)
	}
	if len(it.Copies) > 0 {
		dst = appendCopies(dst, it.Copies, ends)
	}
	if it.Sparse {
		dst = appendVarint(dst, len(it.Holes))
		for _, hole := range it.Holes {
			dst = appendVarint(appendVarint(dst, hole.Data), hole.Length)
		}
	}
	if len(it.Xattrs) > 0 {
		dst = appendVarint(dst, len(it.Xattrs))
		for _, x := range it.Xattrs {
			dst = appendString(appendString(dst, x.Name), x.Value)
		}
	}
	return dst
}

func appendPageExtras(dst []byte, it, previous *Item) []byte {
	dst = binary.AppendVarint(dst, it.Frame-previous.Frame)
	if it.Type != TypeFile {
		return dst
	}
	dst = appendVarint(dst, len(it.SeekPoints))
	last := SeekPoint{Frame: it.Frame}
	for _, point := range it.SeekPoints {
		dst = appendVarint(appendVarint(dst, point.Frame-last.Frame), point.Position-last.Position)
		last = point
	}
	return dst
}
