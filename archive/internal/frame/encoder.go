// Package frame joins the container to the codec: it turns items into the head of
// a frame or page, and their data into the body of a frame, and back.
package frame

import (
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// tableLevel is the level of every table, whatever the method of the data.
const tableLevel = codec.DefaultLevel

// TableEncoder encodes tables. The zero value is ready.
type TableEncoder struct {
	codec           *codec.Encoder
	columns, stored []byte
	pieces          []codec.Piece
}

// Append appends the head of a frame or page that holds items.
func (e *TableEncoder) Append(dst []byte, kind format.Kind, items []format.Item) []byte {
	if e.codec == nil {
		e.codec, _ = codec.NewEncoder(codec.LZ, tableLevel) // both are valid
	}
	var table format.Table
	e.columns, table = format.AppendColumns(e.columns[:0], kind, items)
	e.pieces = appendColumnPieces(e.pieces[:0], &table)
	e.stored = e.codec.Encode(e.stored[:0], e.columns, e.pieces)
	for i, piece := range e.pieces {
		table.Columns[i].Stored = piece.Stored
	}
	return append(table.Append(dst), e.stored...)
}

// BodyEncoder encodes the data of frames.
type BodyEncoder struct {
	Codec  *codec.Encoder
	pieces []codec.Piece
}

// Append appends the body of a frame, and sets the items' stored sizes. It may
// overwrite window, which holds the items' data.
func (e *BodyEncoder) Append(dst, window []byte, items []format.Item) []byte {
	e.pieces = appendItemPieces(e.pieces[:0], items)
	dst = e.Codec.Encode(dst, window, e.pieces)
	for i, piece := range e.pieces {
		items[i].Stored = int64(piece.Stored)
	}
	return dst
}

func appendColumnPieces(dst []codec.Piece, table *format.Table) []codec.Piece {
	for _, column := range table.Columns {
		dst = append(dst, codec.Piece{Size: column.Size, Stored: column.Stored})
	}
	return dst
}

// appendItemPieces gives an item that is not a file an empty piece, which takes no
// room, so that pieces and items have the same indexes.
func appendItemPieces(dst []codec.Piece, items []format.Item) []codec.Piece {
	for i := range items {
		it := &items[i]
		dst = append(dst, codec.Piece{Size: int(it.Size), Stored: int(it.Stored), Position: it.Position})
	}
	return dst
}

// WindowSize returns the number of data bytes that a frame's items have.
func WindowSize(items []format.Item) int {
	size := 0
	for i := range items {
		size += int(items[i].Size)
	}
	return size
}
