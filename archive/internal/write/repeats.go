package write

import (
	"io"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/dedup"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// repeats is the part of a packer that lets frames copy from earlier ones.
type repeats struct {
	store  *dedup.Store
	finder *dedup.Finder
	turns  pipeline.Turns
	head   []byte
	moves  []move // of the frames that were copied from another archive, in order
}

func newRepeats(dst io.Writer, windowSize int) *repeats {
	store := dedup.NewStore(dst)
	return &repeats{store: store, finder: dedup.NewFinder(windowSize, store)}
}

// reduce takes the repeats out of a batch's frames. A frame can copy from the one just before it, so the workers take
// turns at that, and only pick anchors at the same time.
func (r *repeats) reduce(scout *dedup.Scout, b *batch) (err error) {
	scout.Reset()
	for i := range b.frames {
		scout.Prepare(&b.frames[i].Frame)
	}
	b.turn.Do(func() {
		for i := 0; i < len(b.frames) && err == nil; i++ {
			err = r.finder.Reduce(&b.frames[i].Frame)
		}
	})
	for i := range b.frames {
		b.frames[i].Detach()
	}
	return err
}

// write writes a frame. Only now are the offsets of its sources known, which stand before its table.
func (r *repeats) write(sink *records.Writer, f *encodedFrame, copied *copiedFrame, table, body []byte) (offset int64, err error) {
	record := f.record
	record.Offset = sink.NextOffset()
	sources := f.Sources()
	if copied != nil {
		sources = r.follow(copied, record.Offset)
	}
	r.head = append(format.AppendSources(r.head[:0], record.Offset, sources), table...)
	record.HeadSize, record.HeadSum = len(r.head), xxhash.Sum64(r.head)
	if _, err := sink.WriteRecord(record, r.head, body); err != nil || len(f.Window) == 0 {
		return record.Offset, err
	}
	position, err := r.store.Keep(record, r.head, body)
	if err == nil {
		r.finder.Written(&f.Frame, record, position)
	}
	return record.Offset, err
}
