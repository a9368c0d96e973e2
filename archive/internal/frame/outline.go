package frame

import (
	"bytes"
	"encoding/binary"
	"unsafe"

	"github.com/harc-format/harc/format"
)

// A table starts with the columns kinds, prefixes and names, and the low bits of a kind are its type (FORMAT.md section 5).
const (
	kindColumns = 1
	pathColumns = 3
	typeMask    = 0x07
)

// HasType reports whether a page has an item of a type. It takes a small part of the time of [DecodePage], and checks less.
func HasType(r format.Record, head []byte, wanted format.Type) (bool, error) {
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	columns, err := d.decodeFirstColumns(r, head, kindColumns)
	for _, kind := range columns[0] {
		if format.Type(kind&typeMask) == wanted {
			return true, nil
		}
	}
	return false, err
}

// EachDirectoryPath calls visit with enough items of a page to show all its directories, with those that have no entry:
// the first item, each directory, and each item whose path has a slash after what it shares with the previous one.
// A path lasts only for the call.
//
// It takes a small part of the time of [DecodePage], and does not check that the paths are valid or in order.
func EachDirectoryPath(r format.Record, head []byte, visit func(path string, t format.Type)) error {
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	columns, err := d.decodeFirstColumns(r, head, pathColumns)
	if err != nil {
		return err
	}
	kinds, prefixes, names := columns[0], columns[1], columns[2]
	var path []byte
	// The next directory's index and the next slash's offset, counted from what is left. They are negative if there is none.
	nextDirectory, nextSlash := 0, 0
	for len(kinds) > 0 && max(nextDirectory, nextSlash) >= 0 {
		shared, width := binary.Uvarint(prefixes)
		rest := bytes.IndexByte(names, 0)
		if width <= 0 || shared > uint64(len(path)) || rest < 0 || int(shared)+rest > format.MaxPathSize {
			return format.Errorf("T6", r.Offset, "the paths of the %v do not decode", r.Kind)
		}
		path = append(path[:shared], names[:rest]...)
		isDirectory, hasSlash := nextDirectory == 0, 0 <= nextSlash && nextSlash <= rest
		if isDirectory || hasSlash {
			visit(unsafe.String(unsafe.SliceData(path), len(path)), format.Type(kinds[0]&typeMask))
		}
		kinds, prefixes, names = kinds[1:], prefixes[width:], names[rest+1:]
		nextDirectory--
		if isDirectory {
			nextDirectory = bytes.IndexByte(kinds, byte(format.TypeDir)) // in a page, a directory has no flags
		}
		nextSlash -= rest + 1
		if hasSlash {
			nextSlash = bytes.IndexByte(names, '/')
		}
	}
	return nil
}

// decodeFirstColumns decodes count columns of a table into d.columns, and returns each.
func (d *decoder) decodeFirstColumns(r format.Record, head []byte, count int) (columns [pathColumns][]byte, err error) {
	if _, err := d.decodeColumns(r, head, count); err != nil {
		return columns, err
	}
	rest := d.columns
	for i, piece := range d.pieces {
		columns[i], rest = rest[:piece.Size], rest[piece.Size:]
	}
	return columns, nil
}
