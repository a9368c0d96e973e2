package frame

import (
	"errors"
	"sync"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

type decoder struct {
	codec   codec.Decoder
	columns []byte
	pieces  []codec.Piece
}

var decoders = sync.Pool{New: func() any { return new(decoder) }}

// DecodePage appends to dst the items in the head of a page.
func DecodePage(dst []format.Item, r format.Record, head []byte) ([]format.Item, error) {
	items, _, err := DecodeHead(dst, r, head, 0)
	return items, err
}

// Head is what the head of a frame says, apart from its items.
type Head struct {
	Features format.Features // of its archive
	Sources  []format.Source
	Copied   int64 // the bytes that its pieces copy from them
	Columns  int   // the size of its table when decoded
}

// DecodeHead appends to dst the items in the head of a frame, in an archive with these features.
func DecodeHead(dst []format.Item, r format.Record, head []byte, features format.Features) ([]format.Item, Head, error) {
	sources, head, err := features.ParseSources(head, r.Offset)
	if err != nil {
		return dst, Head{}, err
	}
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	table, err := d.decodeColumns(r, head, allColumns)
	if err != nil {
		return dst, Head{}, err
	}
	items, err := table.ParseItemsWithSources(dst, r, d.columns, sources)
	h := Head{Features: features, Sources: sources, Columns: table.WindowSize()}
	for i := len(dst); i < len(items) && len(sources) > 0; i++ {
		h.Copied += items[i].DataSize() - items[i].Size
	}
	return items, h, err
}

const allColumns = len(format.Table{}.Columns)

// decodeColumns decodes the first count columns of a table into d.columns.
func (d *decoder) decodeColumns(r format.Record, head []byte, count int) (format.Table, error) {
	table, stored, err := format.ParseTable(head, r.Offset)
	if err != nil {
		return table, err
	}
	d.pieces = appendColumnPieces(d.pieces[:0], &table)[:count]
	size := 0
	for _, piece := range d.pieces {
		size += piece.Size
	}
	d.columns = buffer.Sized(d.columns, size)
	d.codec.Numbers = false
	if err := d.codec.Decode(d.columns, stored, d.pieces); err != nil {
		column, cause := explain(err)
		return table, format.Errorf(ruleOf(err), r.Offset, "column %d of the %v does not decode: %v", column+1, r.Kind, cause)
	}
	return table, nil
}

// BlockError reports that the codec refuses the blocks of a frame's item.
func BlockError(it *format.Item, err error) error {
	_, cause := explain(err)
	return format.Errorf(ruleOf(err), it.Frame, "%s: its data does not decode: %v", it.Path, cause)
}

// ChecksumError reports that the file whose last piece is it fails its checksum.
func ChecksumError(it *format.Item) error {
	return format.Errorf("F9", it.Frame, "%s: its data fails its checksum", it.Path)
}

// explain returns which piece the codec refused, and why.
func explain(err error) (int, error) {
	if failure, ok := errors.AsType[*codec.PieceError](err); ok {
		return failure.Index, failure.Err
	}
	return 0, err
}

// ruleOf returns the rule for which the codec has refused its input.
func ruleOf(err error) string {
	if refusal, ok := errors.AsType[interface {
		error
		Rule() string
	}](err); ok {
		return refusal.Rule()
	}
	return ""
}
