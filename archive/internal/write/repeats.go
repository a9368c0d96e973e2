package write

import (
	"io"

	"github.com/harc-format/harc/archive/internal/dedup"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/format"
)

// repeats is the part of a packer that lets frames copy from earlier ones.
type repeats struct {
	store  *dedup.Store
	finder *dedup.Finder
	turns  pipeline.Turns
	moves  []move // of the frames that were copied from another archive, in order
}

func newRepeats(dst io.Writer, windowSize int) *repeats {
	store := dedup.NewStore(dst)
	return &repeats{store: store, finder: dedup.NewFinder(windowSize, store)}
}

// reduce takes the repeats out of a batch's frames. A frame can copy from the one just before it, so the workers take
// turns at that, and only pick anchors at the same time.
func (r *repeats) reduce(picker *dedup.Picker, b *batch) (err error) {
	picker.Reset()
	for i := range b.frames {
		picker.Prepare(&b.frames[i].Frame)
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

// written lets the finder read back a frame that has just been written.
func (r *repeats) written(f *encodedFrame, record format.Record, head, body []byte) error {
	if len(f.Window) == 0 {
		return nil
	}
	position, err := r.store.Keep(record, head, body)
	if err == nil {
		r.finder.Written(&f.Frame, record, position)
	}
	return err
}
