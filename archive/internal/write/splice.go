package write

import (
	"cmp"
	"io"
	"slices"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/dedup"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/format"
)

// Splice is a destination that archive.NewWriter recognises. It writes to the Writer inside, and sets Splicer, through
// which package edit puts parts of another archive among the entries.
type Splice struct {
	io.Writer
	Splicer Splicer
}

// Splicer adds to a writer's archive. Its calls must keep the pieces of each file together and in order. An error is either
// the writer's own, or the reason for which it refuses an entry.
type Splicer interface {
	// CopyFrame adds a frame as it is. Its sources must have been copied before.
	CopyFrame(*Stored) error
	// WritePiece adds an item of a frame with its data, which is encoded again. A file keeps its checksum.
	WritePiece(it *format.Item, data []byte) error
	// Has reports whether the archive has an entry with this path.
	Has(path string) bool
	// FrameSize returns the amount of data that the writer puts in a frame.
	FrameSize() int
}

// Stored is a frame of another archive that has passed its checksums.
type Stored struct {
	Record      format.Record
	Head        frame.Head
	Table, Body []byte // Table is the head without its list of sources
	Items       []format.Item
	// Offer lets later frames copy from it, if the writer looks for repeats. That takes decoding it.
	Offer bool
}

// copiedFrame is what a batch keeps of a [Stored].
type copiedFrame struct {
	record format.Record
	head   frame.Head
	offer  bool
}

// Copy is like Submit for a frame that is already encoded. The frame need not last beyond the call.
func (p *Packer) Copy(s *Stored) error {
	b := p.NewBatch()
	b.copied, b.Items = &copiedFrame{s.Record, s.Head, s.Offer}, append(b.Items, s.Items...)
	b.heads, b.bodies = append(b.heads[:0], s.Table...), p.bodies.Get(len(s.Body))
	copy(b.bodies, s.Body)
	return p.Submit(b)
}

// passOn is a worker's step for a copied frame.
func (p *Packer) passOn(e *encoder, b *Batch) (err error) {
	c := b.copied
	b.frames = append(b.frames[:0], encodedFrame{Frame: dedup.Frame{Items: b.Items}, record: c.record})
	f := &b.frames[0]
	f.record.HeadSize = len(b.heads) // its sources are put back when it is written
	if p.repeats == nil {
		return nil
	}
	if c.offer {
		b.Window = buffer.Sized(b.Window, frame.WindowSize(b.Items))
		if err = frame.DecodeBody(b.Window, b.bodies, b.Items, func(int, []byte) {}); err == nil {
			f.Window = b.Window
			e.scout.Reset()
			e.scout.Prepare(&f.Frame)
		}
	}
	weight := frame.Weight(c.record, c.head.Columns, len(f.Window)) + MaxGrowth(len(c.head.Sources))
	b.turn.Do(func() { p.repeats.finder.Remember(&f.Frame, weight) })
	f.Detach()
	return err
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
