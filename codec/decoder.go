package codec

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/harc-format/harc/codec/huffman"
	"github.com/harc-format/harc/codec/internal/filter"
	"github.com/harc-format/harc/codec/internal/lz"
	"github.com/harc-format/harc/codec/internal/numbers"
)

// streamNames names the streams of a block with matches, in their stored order.
var streamNames = [...]string{"literals", "tokens", "offsets", "lengths"}

// Decoder decodes windows. The zero value is ready, and reuse saves all allocation.
// It is not safe for concurrent use.
type Decoder struct {
	// Numbers allows blocks of numbers, as the body of a frame may have in an archive that requires that feature.
	Numbers bool

	streams  huffman.Decoder
	matches  lz.Decoder
	filtered []filteredBlock
	waiting  []filteredPiece
	planes   []byte
}

// filteredBlock is a block whose filter is undone only at the end, because later matches copy its filtered bytes.
type filteredBlock struct {
	start, end int32
	base       uint32
	kind       filter.Kind
}

// filteredPiece is a piece that has such blocks.
type filteredPiece struct{ index, start int }

// Decode decodes the pieces stored at the start of src into the start of window. The pieces may be the first few of
// those that were encoded. Bytes of window past the last piece may be overwritten. An error is a [*PieceError].
func (d *Decoder) Decode(window, src []byte, pieces []Piece) error {
	return d.DecodeEach(window, src, pieces, func(int, []byte) {})
}

// DecodeEach is like [Decoder.Decode], and calls done with each piece's index and bytes as soon as they are final, which is
// mostly while they are still in the cache. The calls need not come in order, and must not change the bytes.
func (d *Decoder) DecodeEach(window, src []byte, pieces []Piece, done func(index int, data []byte)) error {
	return d.decode(window, src, pieces, done, false)
}

// Salvage is like [Decoder.Decode] for stored bytes that are known to be damaged: it goes on past pieces that fail.
// Any piece may come out wrong, so only a checksum of its bytes can tell which to keep.
func (d *Decoder) Salvage(window, src []byte, pieces []Piece) {
	clear(window)                                                 // so that the outcome does not depend on what the buffer held
	_ = d.decode(window, src, pieces, func(int, []byte) {}, true) // the caller's checksums judge each piece
}

func (d *Decoder) decode(window, src []byte, pieces []Piece, done func(int, []byte), salvage bool) error {
	d.filtered, d.waiting = d.filtered[:0], d.waiting[:0]
	window = window[:min(len(window), MaxWindowSize)]
	start := 0
	var failure error
	for i, p := range pieces {
		if err := p.checkRange(len(window)-start, len(src)); err != nil {
			failure = &PieceError{i, err}
			break
		}
		filtered := len(d.filtered)
		if err := d.decodePiece(window, start, src, p); err != nil && !salvage {
			return &PieceError{i, err}
		}
		if len(d.filtered) > filtered {
			d.waiting = append(d.waiting, filteredPiece{i, start})
		} else {
			done(i, window[start:start+p.Size])
		}
		start += p.Size
		src = src[p.Stored:]
	}
	for _, b := range d.filtered {
		b.kind.Undo(window[b.start:b.end], b.base)
	}
	for _, p := range d.waiting {
		done(p.index, window[p.start:p.start+pieces[p.index].Size])
	}
	return failure
}

// checkRange checks that the piece fits in what is left of the window and of the stored bytes.
func (p Piece) checkRange(windowLeft, storedLeft int) error {
	switch {
	case p.Size < 0 || p.Size > windowLeft:
		return errPieceSize
	case p.Stored < 0 || p.Stored > storedLeft:
		return errPieceRange
	}
	return nil
}

// decodePiece is given all the stored bytes that follow the piece too, which gives the kernels room to read ahead.
func (d *Decoder) decodePiece(window []byte, start int, src []byte, p Piece) error {
	used, place := 0, withoutNumbers
	if d.Numbers {
		place = withNumbers
	}
	for end := start + p.Size; start < end; {
		var h blockHeader
		n, err := h.parse(src[used:p.Stored], end-start, place)
		if err != nil {
			return err
		}
		used += n
		n, err = d.decodeBlock(window, start, src[used:], &h)
		if err != nil || n > p.Stored-used {
			// The block may have taken bytes of the next piece for its own. Without them, it fails for its real fault.
			_, err = d.decodeBlock(window, start, src[used:p.Stored], &h)
			return cmp.Or(err, errCutShort)
		}
		used += n
		if h.filter != filter.None {
			d.filtered = append(d.filtered, filteredBlock{int32(start), int32(start + h.size), h.base, h.filter})
		}
		start += h.size
	}
	if used != p.Stored {
		return errLeftOver
	}
	return nil
}

// decodeBlock decodes what follows a block's header into the window from start on, and returns its stored size.
func (d *Decoder) decodeBlock(window []byte, start int, src []byte, h *blockHeader) (int, error) {
	if h.hasNumbers() {
		return d.decodeNumbers(window[start:start+h.size], src, h.shape)
	}
	if !h.hasMatches() {
		return d.streams.Decode(window[start:start+h.size], src)
	}
	used := 0
	for i, stream := range d.matches.Prepare(h.counts, h.size) {
		n, err := d.streams.Decode(stream, src[used:])
		if err != nil {
			return 0, fmt.Errorf("%s: %w", streamNames[i], err)
		}
		used += n
	}
	n, err := d.matches.Execute(window, start, start+h.size, src[used:])
	return used + n, err
}

// decodeNumbers decodes the planes of a block of numbers, joins them into tuples, and returns their stored size.
func (d *Decoder) decodeNumbers(tuples, src []byte, shape numbers.Shape) (used int, err error) {
	const margin = 64 // lets the last matches be copied in bulk
	d.planes = slices.Grow(d.planes[:0], len(tuples)+margin)[:len(tuples)+margin]
	planeSize := len(tuples) / shape.Stride()
	for start := 0; start < len(tuples); {
		var h blockHeader
		n, err := h.parse(src[used:], planeSize-start%planeSize, inPlane)
		if err == nil {
			used += n
			n, err = d.decodeBlock(d.planes, start, src[used:], &h)
		}
		if err != nil {
			return 0, fmt.Errorf("plane %d: %w", start/planeSize, err)
		}
		used, start = used+n, start+h.size
	}
	shape.Join(tuples, d.planes[:len(tuples)])
	return used, nil
}
