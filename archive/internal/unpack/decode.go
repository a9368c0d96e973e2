package unpack

import (
	"errors"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// A decoder gives the pieces of batches their data, and checks it. All workers share it.
type decoder struct {
	src             *source.Source
	salvage         bool // try the pieces of a damaged body one by one
	windows, bodies buffer.Stack
	sources         *frames.Windows
}

func (d *decoder) decode(b *Batch) {
	b.window = d.windows.Get(b.size)
	window := b.window
	for i := range b.frames {
		f := &b.frames[i]
		d.decodeFrame(b, f, window)
		window = window[f.size:]
	}
	d.bodies.Put(b.bodies)
	b.bodies = nil
	b.hashParts()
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
	room := window[frame.WindowSize(items):f.size]
	take := func(i int, own []byte) {
		if p := &pieces[i]; len(p.Copies) == 0 || p.Skip {
			p.take(own)
		} else {
			p.Data = own
		}
	}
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
		return
	}
	if len(f.sources) > 0 {
		d.assemble(f, pieces, room)
	}
}

// assembledSize returns the room that the items with copies need for their data.
func assembledSize(items []format.Item) (size int) {
	for i := range items {
		if len(items[i].Copies) > 0 {
			size += int(items[i].DataSize())
		}
	}
	return size
}

// assemble puts the data of the pieces with copies together in room. So far, their Data is their bytes in the window.
func (d *decoder) assemble(f *batchFrame, pieces []Piece, room []byte) {
	var assemblies []frames.Assembly
	var assembled []*Piece
	for i := range pieces {
		if p := &pieces[i]; len(p.Copies) > 0 && !p.Skip {
			size := p.DataSize()
			assemblies, assembled = append(assemblies, frames.Assembly{Item: p.Item, Own: p.Data, Data: room[:size]}), append(assembled, p)
			room = room[size:]
		}
	}
	d.sources.Assemble(assemblies, f.sources, f.copied)
	for i, p := range assembled {
		if a := &assemblies[i]; a.Err == nil || d.salvage && errors.Is(a.Err, format.ErrDamaged) {
			p.doubt = a.Err
			p.take(a.Data)
		} else {
			p.Data, p.Err = nil, a.Err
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
