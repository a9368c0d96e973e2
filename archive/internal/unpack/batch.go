package unpack

import (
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

// Piece is an entry, or the part of a file that one frame holds.
type Piece struct {
	*format.Item
	// Entry describes the whole entry, of which this is the last piece. It is nil if the piece is Unfinished.
	Entry *format.Item
	// Skip says that the piece is not wanted or not usable. It has no Data and no Err.
	Skip bool
	// Data is set from [Task.Write] on; see [Options.KeepData]. It excludes holes.
	Data []byte
	// Err says that the entry is lost. A file's last piece has the verdict of its checksum from Write on, and a hard
	// link has its verdict from Commit on. A file whose rest is lost ends with an empty piece that has Err.
	Err error

	doubt error // in a salvage, why some of the data that it copies may be wrong
}

// isPart reports whether the piece's file has other pieces.
func (p *Piece) isPart() bool { return p.Continued || p.Unfinished }

type batchFrame struct {
	record     records.Record // its Head and Body are no longer valid
	first, end int            // its pieces in the batch
	body       int            // where its body starts in the batch's bodies, unless it is deferred
	sources    []frames.Place
	copied     int64 // the bytes that its pieces copy from them
	size       int   // of its window, and of the pieces that have to be put together after it
}

func (b *Batch) isFull() bool {
	return len(b.items) > 0 && b.items[len(b.items)-1].Unfinished ||
		max(b.size, b.stored) >= batchSize || len(b.items) >= batchItems || b.footprint >= batchHeads
}

// seal points the pieces at their items, which no longer move.
func (b *Batch) seal() {
	for i := range b.Pieces {
		p := &b.Pieces[i]
		if p.Item = &b.items[i]; !p.isPart() {
			p.Entry = p.Item
		}
	}
}
