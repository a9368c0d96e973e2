package frame

import (
	"errors"
	"iter"

	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// Body is the stored data of a frame.
type Body struct {
	Bytes []byte
	// Fault says what is wrong with the bytes. It starts as the verdict of reading them and of their checksum, and
	// decoding adds the codec's.
	Fault error
}

// Decode decodes into window the data of the first few items of a frame, and reports whether it has. If done is not nil,
// it gets the data of each item while that is still in the CPU's cache.
//
// With salvage set, Decode goes on past damage. Any item's data may then be wrong, and done may get an item twice.
func (b *Body) Decode(window []byte, items []format.Item, features format.Features, salvage bool, done func(index int, data []byte)) bool {
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	d.pieces = appendItemPieces(d.pieces[:0], items)
	d.codec.Numbers = features&format.FeatureNumbers != 0
	if done == nil {
		done = func(int, []byte) {}
	}
	return d.decodeBody(window, b, salvage, done, func(err error) error {
		i, cause := explain(err)
		return BlockError(&items[i], cause)
	})
}

// decodeBody is [Body.Decode] for d.pieces. It has describe turn the codec's refusal into the body's fault.
func (d *decoder) decodeBody(window []byte, b *Body, salvage bool, done func(int, []byte), describe func(error) error) bool {
	if b.Fault == nil {
		err := d.codec.DecodeEach(window, b.Bytes, d.pieces, done)
		if err == nil {
			return true
		}
		b.Fault = describe(err)
	}
	if !salvage || !errors.Is(b.Fault, format.ErrDamaged) {
		return false
	}
	d.codec.Salvage(window, b.Bytes, d.pieces)
	for i, piece := range d.pieces {
		done(i, window[:piece.Size])
		window = window[piece.Size:]
	}
	return true
}

// DecodeSource is [Body.Decode] for a frame from which another copies. The window comes from allocate, which may refuse
// the size. It returns the frame's weight too, and an error unless the window has been filled.
//
// Of the table it reads only the sizes of the pieces, so that the work is bounded by the weight.
func (b *Body) DecodeSource(r format.Record, head []byte, salvage bool, allocate func(size int) ([]byte, error)) (window []byte, weight int, err error) {
	_, head, err = (format.FeatureCopies | format.FeatureBases).ParseSources(head, r.Offset)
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
	d.codec.Numbers = true // Whether its archive allows them is checked where the frame's own files are read.
	describe := func(err error) error {
		_, cause := explain(err)
		return format.Errorf(ruleOf(err), r.Offset, "the frame does not decode: %v", cause)
	}
	if !d.decodeBody(window, b, salvage, func(int, []byte) {}, describe) {
		return window, 0, b.Fault
	}
	return window, Weight(r, table.WindowSize(), size), nil
}

// Describe yields the blocks of an item, which start stored, in an archive with these features. An error comes last.
func Describe(stored []byte, it *format.Item, features format.Features) iter.Seq2[codec.BlockInfo, error] {
	return func(yield func(codec.BlockInfo, error) bool) {
		for block, err := range codec.Describe(stored[:it.Stored], int(it.Size)) {
			if err != nil {
				err = BlockError(it, err)
			} else if block.Shape != nil && features&format.FeatureNumbers == 0 {
				err = format.Errorf("B1", it.Frame, "%s: it has a block of numbers, and the archive does not require them", it.Path)
			}
			if !yield(block, err) || err != nil {
				return
			}
		}
	}
}
