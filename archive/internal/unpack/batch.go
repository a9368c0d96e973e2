package unpack

import (
	"iter"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// Small frames are gathered up to these amounts, so that a job outweighs its cost.
const (
	batchSize  = 1 << 20
	batchItems = 512
	batchHeads = 256 << 10 // the memory of the items
)

// Batch is the pieces of one frame, or of several small ones. Of those without Skip, only the first can be Continued
// and only the last Unfinished.
type Batch struct {
	Pieces []Piece

	items          []format.Item // of the pieces
	frames         []batchFrame
	task           Task // may be nil
	size           int  // the sum of the frames' sizes
	stored         int  // of their bodies
	footprint      int  // of the items
	bodies, window []byte
	parts          []part // at most two
	released       bool
}

// Piece is an entry, or the part of a file that one frame holds. Its Data is set from [Task.Write] on; see
// [Options.KeepData].
//
// A file's last piece has the verdict of its checksum from Write on, and a hard link has its verdict from Commit on. A file
// whose rest is lost ends with an empty piece that has Err.
type Piece = frames.Piece

type batchFrame struct {
	record     records.Record // its Head and Body are no longer valid
	first, end int            // its pieces in the batch
	body       int            // where its body starts in the batch's bodies, unless it is deferred
	sources    []frames.Place
	head       frame.Head
	size       int // of its window, and of the pieces that have to be put together after it
}

func (b *Batch) isFull() bool {
	return len(b.items) > 0 && b.items[len(b.items)-1].Unfinished ||
		max(b.size, b.stored) >= batchSize || len(b.items) >= batchItems || b.footprint >= batchHeads
}

// seal points the pieces at their items, which no longer move.
func (b *Batch) seal() {
	for i := range b.Pieces {
		p := &b.Pieces[i]
		p.Item = &b.items[i]
		if !p.IsPart() {
			p.Entry = p.Item
		}
	}
}

// forget empties the batch. It also clears what it had, since the unused ends of its slices would keep names alive.
func (b *Batch) forget() {
	clear(b.Pieces)
	clear(b.items)
	clear(b.frames)
	*b = Batch{Pieces: b.Pieces[:0], items: b.items[:0], frames: b.frames[:0]}
}

// Frames yields each frame of a decoded batch, without its body's bytes, and its pieces.
func (b *Batch) Frames() iter.Seq2[*frames.Frame, []Piece] {
	return func(yield func(*frames.Frame, []Piece) bool) {
		for i := range b.frames {
			if f := &b.frames[i]; !yield(b.frameOf(f, frame.Body{Fault: f.record.Err}), b.Pieces[f.first:f.end]) {
				return
			}
		}
	}
}

func (b *Batch) frameOf(f *batchFrame, body frame.Body) *frames.Frame {
	return &frames.Frame{Record: f.record.Record, Head: f.head, Items: b.items[f.first:f.end], Places: f.sources, Body: body}
}
