package write

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// A night is an archive that copies from bases (FORMAT.md section 6.2). Its caller finds the repeats: it gives each file as
// chunks, and learns where each new one is put.

// Origin is a frame from which a night can copy.
type Origin struct {
	// Source has no Base for a frame of the night itself. It has the rest for all those once the writer is closed.
	format.Source

	// number counts the night's own frames from 1. It is 0 for a frame of a base.
	number int
	// bound is no less than the weight of an own frame. The writer goes by it even once the weight is known, since when that
	// happens depends on the workers.
	bound int
}

// night is the part of a packer that only a night has.
type night struct {
	format.Night
	copied frame.BaseTally
	frames int
	// previous has the sources of the batch before the one that is being filled.
	previous map[*Origin]int
}

// nightBatch is the part of a batch that only a night has.
type nightBatch struct {
	own     *Origin // nil while the window is empty
	sources []*Origin
	indexes map[*Origin]int // in sources, until they are sorted

	copies, copied  int
	windows, weight int64 // of the sources
}

// NewNight is like [New] for a night, whose list of bases it fills in. It always has Numbers, and never Independent or Dedup.
func NewNight(ctx context.Context, dst io.Writer, options Options, about format.Night) (*Writer, error) {
	options.Numbers, options.Independent, options.Dedup = true, false, false
	w, err := New(ctx, dst, options)
	if err != nil {
		return nil, err
	}
	w.packer.night = &night{Night: about}
	w.packer.sink.Features |= format.FeatureCopies | format.FeatureBases
	return w, nil
}

// Bases returns those of a night that has been closed.
func (w *Writer) Bases() []format.Base { return w.packer.night.Bases }

// maxData returns the amount of data, with copies, after which no entry starts in a batch. Where little has changed, a frame
// thus has a small window that belongs to a small part of the tree, and reading a later night decodes little in vain.
func (w *Writer) maxData() int {
	return min(2*w.packer.windowSize, format.MaxWindowSize-codec.MaxBlockSize)
}

// WriteChunk adds data of at most a block's size to the current file, all in one frame, and returns where.
func (w *Writer) WriteChunk(data []byte) (in *Origin, start int, err error) {
	if err := w.checkFile(int64(len(data))); err != nil {
		return nil, 0, err
	}
	if len(w.batch.Window)+len(data) > w.limit || !w.hasRoomFor(len(data)) {
		if err := w.nextFrame(); err != nil {
			return nil, 0, err
		}
	}
	b := w.batch
	if b.night.own == nil {
		w.packer.night.frames++
		b.night.own = &Origin{number: w.packer.night.frames}
	}
	start = len(b.Window)
	_, err = w.Write(data)
	return b.night.own, start, err
}

func (w *Writer) hasRoomFor(data int) bool {
	return len(w.batch.Window)+w.batch.night.copied+data <= w.maxData()+codec.MaxBlockSize
}

// IsOpen reports whether a frame is still being filled. Nothing can be copied from it yet.
func (w *Writer) IsOpen(o *Origin) bool { return o == w.batch.night.own }

// IsNear reports whether the frame that is being filled, or the one before it, copies from a frame. A reader then has it
// at hand.
func (w *Writer) IsNear(o *Origin) bool {
	_, current := w.batch.night.indexes[o]
	_, previous := w.packer.night.previous[o]
	return current || previous
}

// WriteCopy adds to the current file a range of at most a block's size from the window of a frame that is not open. The file
// needs [Writer.SetChecksum].
func (w *Writer) WriteCopy(from *Origin, start, length int) error {
	if err := w.checkFile(int64(length)); err != nil {
		return err
	}
	if !w.hasRoomFor(length) || !w.batch.night.canCopy(from) {
		if err := w.nextFrame(); err != nil {
			return err
		}
	}
	b, it := &w.batch.night, w.file
	c := format.Copy{Own: int(it.Size - w.beforeCopy), Length: length, Source: b.indexOf(from), Start: start}
	if n := len(it.Copies) - 1; n >= 0 && c.Own == 0 && it.Copies[n].Source == c.Source && it.Copies[n].Start+it.Copies[n].Length == start {
		it.Copies[n].Length += length
	} else {
		it.Copies = append(it.Copies, c)
		b.copies++
	}
	b.copied += length
	w.beforeCopy, w.sinceHole, w.length = it.Size, w.sinceHole+int64(length), w.length+int64(length)
	return nil
}

// canCopy reports whether one more copy from a frame keeps within the rules C1 to C3 and C7.
func (b *nightBatch) canCopy(from *Origin) bool {
	if _, listed := b.indexes[from]; listed {
		return b.copies < format.MaxCopies
	}
	fits := b.windows+int64(from.WindowSize) <= format.MaxSourcesSize && b.weight+from.weight() <= frame.MaxWeight(int64(b.copied), format.FeatureBases)
	return fits && b.copies < format.MaxCopies && len(b.sources) < format.MaxSources
}

func (b *nightBatch) indexOf(from *Origin) int {
	i, listed := b.indexes[from]
	if !listed {
		if b.indexes == nil {
			b.indexes = map[*Origin]int{}
		}
		i, b.indexes[from], b.sources = len(b.sources), len(b.sources), append(b.sources, from)
		b.windows, b.weight = b.windows+int64(from.WindowSize), b.weight+from.weight()
	}
	return i
}

func (o *Origin) weight() int64 { return int64(cmp.Or(o.bound, o.Weight)) }

// nextFrame goes on with the current file in a new batch. A file that is still empty moves there whole.
func (w *Writer) nextFrame() error {
	if w.length > w.file.Position {
		return w.continueFile()
	}
	it, b := *w.file, w.batch
	b.Items = b.Items[:len(b.Items)-1]
	if err := w.submit(); err != nil {
		return err
	}
	w.startItem(&it)
	return nil
}

// seal sorts the sources of a batch as the format wants them, and makes the batch an origin for later ones.
func (n *night) seal(b *batch) {
	const listedSource = 300 // more than a source with its base's name takes in a head
	own, unsorted := b.night.own, slices.Clone(b.night.sources)
	if own != nil {
		// The window and the columns count as they are and as they are stored, which is never much larger.
		own.WindowSize = len(b.Window)
		own.bound = 2*(len(b.Window)+len(b.Window)>>10+index.Footprint(b.Items)) + listedSource*len(unsorted) + codec.MaxBlockSize
	}
	slices.SortFunc(b.night.sources, func(a, b *Origin) int {
		if a.number == 0 && b.number == 0 {
			return cmp.Or(cmp.Compare(a.Base, b.Base), cmp.Compare(a.Frame, b.Frame))
		}
		return cmp.Or(cmp.Compare(b.Base, a.Base), cmp.Compare(b.number, a.number)) // an own frame has the least name
	})
	for i, o := range b.night.sources {
		b.night.indexes[o] = i
	}
	for i := range b.Items {
		for k := range b.Items[i].Copies {
			c := &b.Items[i].Copies[k]
			c.Source = b.night.indexes[unsorted[c.Source]]
		}
	}
	n.previous = b.night.indexes
}

// listed returns the sources of a sealed batch. All earlier frames must have been written.
func (b *nightBatch) listed() []format.Source {
	sources := make([]format.Source, len(b.sources))
	for i, o := range b.sources {
		sources[i] = o.Source
	}
	return sources
}

// written takes the frame of a batch.
func (n *night) written(b *batch, sources []format.Source, r format.Record, table []byte) error {
	n.copied.Add(sources, b.Items)
	columns, _, err := format.ParseTable(table, r.Offset)
	if own := b.night.own; own != nil {
		own.Source = frame.AsSource(r, columns.WindowSize(), own.WindowSize)
	}
	return err
}

// described returns what the page list says of a night, and nil for any other archive.
func (n *night) described() *format.Night {
	if n == nil {
		return nil
	}
	n.Bases = n.copied.Bases()
	return &n.Night
}
