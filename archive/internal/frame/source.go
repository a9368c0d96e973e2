package frame

import (
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// DecodeWindow decodes the window of a frame that serves as a source, into a buffer from allocate, which may refuse the
// size. It also returns the frame's weight. With salvage set, it goes on past damage in the body, and returns the window
// together with the error.
//
// Of the table it reads only the sizes of the pieces, so that the work is bounded by the weight.
func DecodeWindow(r format.Record, head, body []byte, allocate func(size int) ([]byte, error), salvage bool) (window []byte, weight int, err error) {
	_, head, err = format.FeatureCopies.ParseSources(head, r.Offset)
	if err != nil {
		return nil, 0, err
	}
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	table, err := d.decodeColumns(r, head, allColumns)
	if err != nil {
		return nil, 0, err
	}
	size := 0
	d.pieces = d.pieces[:0]
	if err := table.EachPiece(r, d.columns, func(pieceSize, stored int) {
		d.pieces, size = append(d.pieces, codec.Piece{Size: pieceSize, Stored: stored}), size+pieceSize
	}); err != nil {
		return nil, 0, err
	}
	if window, err = allocate(size); err != nil {
		return nil, 0, err
	}
	if err = r.CheckBody(body); err == nil {
		if failure := d.codec.Decode(window, body, d.pieces); failure != nil {
			_, cause := explain(failure)
			err = format.Errorf(ruleOf(failure), r.Offset, "the frame does not decode: %v", cause)
		}
	}
	if err != nil && salvage {
		d.codec.Salvage(window, body, d.pieces)
	}
	return window, Weight(r, table.WindowSize(), size), err
}

// Weight returns what rule C7 counts for a source: all the bytes that reading it takes.
func Weight(r format.Record, columns, window int) int { return r.Size() + columns + window }

// CheckWeight enforces C7 on the frame at offset, which copies so many bytes from sources of that weight.
func CheckWeight(offset, weight, copied int64) error {
	if weight > format.MaxWeightRatio*copied {
		return format.Errorf("C7", offset, "the frame's sources weigh %d bytes, for only %d that it copies", weight, copied)
	}
	return nil
}
