package unpack

import (
	"errors"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// A decoder gives the pieces of batches their data, and checks it. All workers share it.
type decoder struct {
	src             *source.Source
	salvage         bool // try the pieces of a damaged body one by one
	windows, bodies buffer.Stack
	parts           partHasher
}

func (d *decoder) decode(b *Batch) {
	b.window = d.windows.Get(b.size)
	window := b.window
	for i := range b.frames {
		f := &b.frames[i]
		d.decodeFrame(b, f, window)
		window = window[frame.WindowSize(b.items[f.first:f.end]):]
	}
	d.bodies.Put(b.bodies)
	b.bodies = nil
	d.parts.hash(b)
}

// decodeFrame decodes a frame as far as its last wanted piece, into the start of window. What is wrong with its body
// goes into the record's Err.
func (d *decoder) decodeFrame(b *Batch, f *batchFrame, window []byte) {
	pieces := b.Pieces[f.first:f.end]
	for len(pieces) > 0 && pieces[len(pieces)-1].Skip {
		pieces = pieces[:len(pieces)-1]
	}
	items, record := b.items[f.first:][:len(pieces)], &f.record
	body, err := d.body(b, f)
	if record.Err == nil {
		record.Err = err
	}
	take := func(i int, data []byte) { pieces[i].take(data) }
	if record.Err == nil {
		record.Err = frame.DecodeBody(window, body, items, take)
	}
	switch {
	case record.Err == nil:
	case d.salvage && errors.Is(record.Err, format.ErrDamaged):
		frame.SalvageBody(window[:frame.WindowSize(items)], body, items)
		for i := range pieces {
			take(i, window[:items[i].Size])
			window = window[items[i].Size:]
		}
	default:
		for i := range pieces {
			if p := &pieces[i]; !p.Skip {
				p.Data, p.Err = nil, record.Err
			}
		}
	}
}

// body returns a frame's body and the verdict of its checksum. A deferred body is read here, so that the reading is
// shared out too, and the bytes arrive in the cache of the core that decodes them.
func (d *decoder) body(b *Batch, f *batchFrame) ([]byte, error) {
	size := f.record.BodySize
	if !f.record.Deferred {
		body := b.bodies[f.body:][:size]
		return body, f.record.CheckBody(body)
	}
	b.bodies = buffer.Grow(b.bodies, size)
	body := b.bodies[len(b.bodies):][:size]
	if err := f.record.Load(d.src, body); err != nil {
		return body, err
	}
	return body, f.record.CheckBody(body)
}

// take gives a piece its data, or for a whole file that fails its checksum, that error.
func (p *Piece) take(data []byte) {
	switch {
	case p.Skip:
	case p.Type == format.TypeFile && !p.isPart() && xxhash.Sum64(data) != p.Checksum:
		p.Data, p.Err = nil, frame.ChecksumError(p.Item)
	default:
		p.Data, p.Err = data[:len(data):len(data)], nil
	}
}
