package unpack

import (
	"cmp"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/source"
)

// A decoder gives the pieces of batches their data, and checks it. All workers share it.
type decoder struct {
	src             *source.Source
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

// decodeFrame decodes a frame into the start of room. What is wrong with its body goes into the record's Err.
func (d *decoder) decodeFrame(b *Batch, f *batchFrame, room []byte) {
	body, err := d.body(b, f)
	decoded := b.frameOf(f, frame.Body{Bytes: body, Fault: cmp.Or(f.record.Err, err)})
	d.sources.Decode(decoded, b.Pieces[f.first:f.end], room)
	f.record.Err = decoded.Body.Fault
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
