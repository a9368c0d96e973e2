package write

import (
	"cmp"
	"slices"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/dedup"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/format"
)

// CopyFrame adds a frame of another archive as it is. Its sources must have been copied before, and calls of CopyFrame and
// [Writer.CopyPiece] must keep the pieces of each file together and in order.
func (w *Writer) CopyFrame(f *Stored) error {
	if err := w.Err(); err != nil {
		return err
	}
	if w.file != nil && f.Items[0].Continued {
		w.file.Unfinished, w.file = true, nil
	}
	w.endFile()
	if len(w.batch.Items) > 0 {
		if err := w.submit(); err != nil {
			return err
		}
	}
	for i := range f.Items {
		if it := &f.Items[i]; !it.Continued {
			if err := w.admit(it); err != nil {
				return err
			}
		}
	}
	return w.fail(w.packer.submitCopy(f))
}

// CopyPiece adds an item of another archive's frame with its data, which is encoded again. A file keeps its checksum.
func (w *Writer) CopyPiece(it *format.Item, data []byte) error {
	switch {
	case !it.Continued:
		first := *it
		first.Size, first.Stored, first.Unfinished, first.Sparse, first.Holes, first.Copies = 0, 0, false, false, nil, nil
		if err := w.Begin(&first); err != nil || it.Type != format.TypeFile {
			return err
		}
	case w.file == nil: // the piece before it is in a frame that was copied
		w.length = it.Position
		w.startItem(&format.Item{Path: it.Path, Continued: true, Position: it.Position})
	}
	w.SetChecksum(it.Checksum)
	if _, err := frame.NewView(data, it.Holes).Send(w, 0); err != nil {
		return err
	}
	if !it.Unfinished {
		w.endFile()
	}
	return nil
}

// Stored is a frame of another archive that has passed its checksums.
type Stored struct {
	frames.Frame
	Table []byte // the head without its list of sources
	// Offer lets later frames copy from it, if the writer looks for repeats. That takes decoding it.
	Offer bool
}

// copiedFrame is what a batch keeps of a [Stored].
type copiedFrame struct {
	record format.Record
	head   frame.Head
	offer  bool
}

// submitCopy is like submit for a frame that is already encoded. The frame need not last beyond the call.
func (p *packer) submitCopy(s *Stored) error {
	b := p.newBatch()
	b.copied, b.Items = &copiedFrame{s.Record, s.Head, s.Offer}, append(b.Items, s.Items...)
	b.heads, b.bodies = append(b.heads[:0], s.Table...), p.bodies.Get(len(s.Body.Bytes))
	copy(b.bodies, s.Body.Bytes)
	return p.submit(b)
}

// passOn is a worker's step for a copied frame.
func (p *packer) passOn(e *encoder, b *batch) error {
	c := b.copied
	b.frames = append(b.frames[:0], encodedFrame{Frame: dedup.Frame{Items: b.Items}, record: c.record})
	f := &b.frames[0]
	f.record.HeadSize = len(b.heads) // its sources are put back when it is written
	if p.repeats == nil {
		return nil
	}
	body := frame.Body{Bytes: b.bodies}
	if c.offer {
		b.Window = buffer.Sized(b.Window, frame.WindowSize(b.Items))
		if body.Decode(b.Window, b.Items, c.head.Features, false, nil) {
			f.Window = b.Window
			e.picker.Reset()
			e.picker.Prepare(&f.Frame)
		}
	}
	weight := frame.Weight(c.record, c.head.Columns, len(f.Window)) + MaxGrowth(len(c.head.Sources))
	b.turn.Do(func() { p.repeats.finder.Remember(&f.Frame, weight) })
	f.Detach()
	return body.Fault
}

// MaxGrowth returns by how much a copied frame may grow, because its sources move away from it.
func MaxGrowth(sources int) int { return 9 * sources }

// A move says where a frame of another archive has been put.
type move struct{ from, to int64 }

// follow notes where a copied frame goes, and returns where its sources have gone.
func (r *repeats) follow(c *copiedFrame, offset int64) []format.Source {
	sources := slices.Clone(c.head.Sources)
	for i := range sources {
		at, _ := slices.BinarySearchFunc(r.moves, sources[i].Frame, func(m move, from int64) int { return cmp.Compare(m.from, from) })
		sources[i].Frame = r.moves[at].to
	}
	r.moves = append(r.moves, move{c.record.Offset, offset})
	return sources
}
