package edit

import (
	"cmp"
	"context"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// A copier carries the old entries that stay into the new archive, in their order.
type copier struct {
	plan    *Plan
	src     *source.Source
	walker  *records.Walker
	dst     *write.Writer
	touched []bool // for each frame, whether it is encoded again
	offered int    // the frames before this one come before something that is encoded
	work    *work

	number  int          // of the current frame, or the number of frames at the end
	next    uint32       // the entry whose piece in that frame is carried next
	loaded  bool         // the current frame has been read
	current write.Stored // valid if loaded
	pieces  []frames.Piece

	sources *frames.Windows
	room    []byte
	digest  frames.Checksum // of a file that spans frames
}

func newCopier(ctx context.Context, p *Plan, dst *write.Writer, options archive.WriterOptions) *copier {
	c := &copier{
		plan: p, src: source.New(ctx, p.old.src), dst: dst,
		touched: p.touchedFrames(options, dst.FrameSize()), offered: len(p.old.frames),
		sources: frames.NewWindows(format.MaxSourcesSize/2, false), // it assembles a whole frame at once
	}
	c.walker = records.NewWalker(c.src)
	c.work = c.newWork(options)
	for len(p.additions()) == 0 && c.offered > 0 && !c.touched[c.offered-1] {
		c.offered--
	}
	return c
}

// copyBefore carries over all that is left of the entries before a number.
func (c *copier) copyBefore(number uint32) error {
	for c.number < len(c.touched) && c.next < number {
		if !c.loaded {
			if err := c.load(); err != nil {
				return err
			}
		}
		if err := c.carry(); err != nil {
			return err
		}
	}
	return nil
}

// load reads the current frame, which must be the one that the inventory knows, and decodes what is needed of it.
func (c *copier) load() error {
	r, err := c.walker.Next(nil)
	for err == nil && r.Kind == format.KindParity {
		r, err = c.walker.Next(nil)
	}
	if err = cmp.Or(err, r.Err); err != nil {
		return err
	}
	if r.Record != c.plan.old.frames[c.number].record {
		return errChanged
	}
	c.work.read.Store(c.walker.Position())

	f := &c.current
	if err := f.DecodeHead(r.Record, r.Head, r.Features); err != nil {
		return err
	}
	_, f.Table, _ = r.Features.ParseSources(r.Head, r.Offset) // DecodeHead has checked them
	f.Places, f.Body.Bytes, f.Offer = frames.PlacesIn(c.src, f.Head.Sources), r.Body, c.number < c.offered
	c.loaded = true
	c.correctWork()
	return c.decode()
}

// decode gives data to the pieces that may be encoded again, and checks the files that lie wholly in the frame.
//
// A stale frame in the middle of a file shows only in the file's checksum. The old parity can mend that and the new one could
// not, so with parity the files that span frames are decoded and checked too.
func (c *copier) decode() error {
	f, old := &c.current.Frame, c.plan.old
	c.pieces = slices.Grow(c.pieces[:0], len(f.Items))
	wanted := false
	for i := range f.Items {
		p, number := frames.Piece{Item: &f.Items[i]}, old.frames[c.number].first+uint32(i)
		isChecked := old.hasParity() && p.IsPart()
		mayBeKept := old.entries[number].is(replaced) && !p.IsPart()
		p.Skip = !c.stays(number) && !mayBeKept || !c.touched[c.number] && !isChecked
		c.pieces, wanted = append(c.pieces, p), wanted || !p.Skip
	}
	if !wanted {
		return nil
	}
	c.room = buffer.Sized(c.room, frames.Room(f.Items))
	c.sources.Decode(f, c.pieces, c.room)
	for i := range c.pieces {
		p := &c.pieces[i]
		if !p.Skip && old.hasParity() && p.IsPart() {
			p.Check(&c.digest)
		}
		if p.Err != nil {
			return p.Err
		}
	}
	return nil
}

// carry carries over the current frame if it is untouched, and otherwise its next piece.
func (c *copier) carry() error {
	old := &c.plan.old.frames[c.number]
	if !c.touched[c.number] {
		c.endFrame()
		return c.dst.CopyFrame(&c.current)
	}
	number, p := c.next, &c.pieces[c.next-old.first]
	c.next++
	if number == old.last {
		c.endFrame()
	}
	it := *p.Item
	switch e := &c.plan.old.entries[number]; {
	case !c.stays(number):
		return nil
	case e.is(replaced | removed):
		it.Path = c.plan.names[number]
	case e.is(retargeted):
		it.Target = c.plan.names[e.root]
	}
	c.work.given.Bytes.Add(int64(len(p.Data)))
	return c.dst.CopyPiece(&it, p.Data)
}

func (c *copier) endFrame() {
	frames := c.plan.old.frames
	c.next, c.loaded = frames[c.number].last+1, false
	c.number++
	if c.number < len(frames) {
		c.next = frames[c.number].first
	}
}

// stays reports whether an entry is carried over, perhaps under the name of a hard link to it.
func (c *copier) stays(number uint32) bool {
	e := &c.plan.old.entries[number]
	return !e.is(inherits) && (!e.is(replaced|removed) || c.plan.names[number] != "")
}

// keep has an entry that was to be replaced carried over after all, and reports whether it can. It cannot once a piece of the
// entry has been passed over, nor if hard links are involved.
func (c *copier) keep(number uint32) bool {
	e := &c.plan.old.entries[number]
	if number < c.next || e.is(isLink) || c.plan.names[number] != "" {
		return false
	}
	if f := &c.plan.old.frames[c.number]; c.loaded && number <= f.last && c.pieces[number-f.first].Skip {
		return false
	}
	e.flags &^= replaced
	return true
}
