package edit

import (
	"cmp"
	"errors"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

var errChanged = errors.New("the archive has changed while it was being read")

// A frameWalk reads the frames of the old archive, and checks all other records on the way.
type frameWalk struct {
	walker     *records.Walker
	withBodies bool
	known      *inventory // if set, what the frames must be

	index    index.Checker
	features format.Features
	group    format.Group // the first group of parity, if there is one
	open     *format.Item // the file that the latest frame has left unfinished
	frames   int
	entries  uint32
	current  walkedFrame
	bodies   []byte
}

// A walkedFrame lasts until the next is read. It has a Body only if the walk is for that.
type walkedFrame struct {
	write.Stored
	number int
	first  uint32 // the number of its first item's entry; the others follow
}

func newFrameWalk(src *source.Source, withBodies bool) *frameWalk {
	return &frameWalk{walker: records.NewWalker(src), withBodies: withBodies}
}

// next returns the next frame, or else io.EOF once the rest of the archive has been checked.
func (w *frameWalk) next() (*walkedFrame, error) {
	for {
		var unchecked *[]byte // lets the walker pass over large bodies
		if w.bodies = w.bodies[:0]; !w.withBodies {
			unchecked = &w.bodies
		}
		r, err := w.walker.Next(unchecked)
		if err := cmp.Or(err, r.Err); err != nil {
			return nil, err
		}
		if _, err := w.index.Record(&r); err != nil {
			return nil, err
		}
		if w.features = r.Features; r.Kind == format.KindFrame {
			return &w.current, w.takeFrame(&r)
		}
		if err := w.takeOther(&r); err != nil {
			return nil, err
		}
	}
}

func (w *frameWalk) takeFrame(r *records.Record) (err error) {
	if v := w.known; v != nil && (w.frames == len(v.frames) || v.frames[w.frames].headSum != r.HeadSum) {
		return errChanged
	}
	f := &w.current
	if f.Items, f.Head, err = frame.DecodeHead(f.Items[:0], r.Record, r.Head, r.Features); err != nil {
		return err
	}
	_, f.Table, _ = r.Features.ParseSources(r.Head, r.Offset) // DecodeHead has checked them
	first, last := &f.Items[0], &f.Items[len(f.Items)-1]
	if err := frame.CheckSuccessor(w.open, first); err != nil {
		return err
	}
	if w.open = nil; last.Unfinished {
		w.open = &format.Item{Path: last.Path, Size: last.Position + last.Span()}
	}
	if f.Record, f.Body, f.number, f.first = r.Record, r.Body, w.frames, w.entries; first.Continued {
		f.first--
	}
	w.frames, w.entries = w.frames+1, f.first+uint32(len(f.Items))
	return nil
}

func (w *frameWalk) takeOther(r *records.Record) error {
	switch {
	case r.Kind == format.KindParity:
		p, err := format.ParseParity(r.Record, r.Head)
		w.group = cmp.Or(w.group, p.Group)
		return err
	case w.open != nil:
		return frame.UnfinishedError(w.open, r.Offset)
	case w.known != nil && w.frames != len(w.known.frames):
		return errChanged
	case r.Kind == format.KindTrailer:
		if t, err := format.ParseTrailer(r.Head, r.Offset); err == nil && t.Entries != int64(w.entries) {
			return format.Errorf("I2", r.Offset, "the index has %d entries, and the frames have %d", t.Entries, w.entries)
		}
	}
	return nil
}
