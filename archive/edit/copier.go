package edit

import (
	"errors"
	"io"
	"slices"
	"sort"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// A copier carries the old entries that stay into the new archive, in their order.
type copier struct {
	plan    *Plan
	src     *source.Source
	dst     write.Splicer
	frames  *frameWalk
	touched []bool // for each frame, whether it is encoded again
	offered int    // the frames before this one come before something that is encoded
	counted int64  // the bytes of the old archive that the plan's progress has been told of

	current *walkedFrame // nil if the next must be read
	next    int          // of its items
	data    [][]byte     // of its items that stay, if it is touched
	ended   bool

	sources           *frames.Windows
	window, assembled []byte
}

func newCopier(p *Plan, src *source.Source, dst write.Splicer, options archive.WriterOptions) *copier {
	c := &copier{
		plan: p, src: src, dst: dst, frames: p.old.walkAgain(src, true),
		touched: p.touchedFrames(options, dst.FrameSize()), offered: len(p.old.frames),
		sources: frames.NewWindows(format.MaxSourcesSize/2, false),
	}
	for len(p.additions()) == 0 && c.offered > 0 && !c.touched[c.offered-1] {
		c.offered--
	}
	return c
}

// touchedFrames says which frames cannot be copied as they are.
func (p *Plan) touchedFrames(options archive.WriterOptions, frameSize int) []bool {
	frames := p.old.frames
	touched := make([]bool, len(frames))
	for i, f := range frames {
		touched[i] = slices.ContainsFunc(p.old.entries[f.first:f.last+1], func(e oldEntry) bool { return e.is(changed) })
	}
	growsAtEnd := false
	for _, a := range p.additions() {
		if i := sort.Search(len(frames), func(i int) bool { return frames[i].last >= a.place }); a.isLate || i == len(frames) {
			growsAtEnd = true
		} else {
			touched[i] = true
		}
	}
	if !options.Independent {
		p.old.touchForMerging(touched, growsAtEnd, options.Dedup, frameSize)
	}
	for i, f := range frames {
		if sources := p.old.sources[i]; len(sources) > 0 {
			touched[i] = touched[i] || f.heavy || !options.Dedup || slices.ContainsFunc(sources, func(n int) bool { return touched[n] })
		}
	}
	return touched
}

// touchForMerging adds the frames that should be merged with a change next to them.
//
// What overflows from a frame makes a small one, which compresses badly, and merging keeps those from piling up. With copies
// only the last frame is merged, since any other would take along the frames that copy from it.
func (v *inventory) touchForMerging(touched []bool, growsAtEnd, withCopies bool, frameSize int) {
	hasChange, staysShared := slices.Clone(touched), false
	for i, f := range v.frames {
		isSmall, isLast := int(f.dataSize) < frameSize/2, i == len(v.frames)-1
		besideChange := i > 0 && hasChange[i-1] || !isLast && hasChange[i+1]
		touched[i] = touched[i] || isSmall && besideChange && !withCopies
		staysShared = staysShared || f.shared && !touched[i]
		// Without any shared frame, the next change would take the archive for one of independent files.
		touched[i] = touched[i] || isLast && growsAtEnd && (isSmall || !staysShared)
	}
}

// copyBefore carries over all that is left of the entries before a number.
func (c *copier) copyBefore(number uint32) error {
	for !c.ended {
		if c.current == nil {
			if err := c.advance(); err != nil {
				return err
			}
			continue
		}
		if c.current.first+uint32(c.next) >= number {
			break
		}
		if err := c.carry(); err != nil {
			return c.explain(err)
		}
	}
	return nil
}

// advance reads the next frame.
func (c *copier) advance() error {
	f, err := c.frames.next()
	read := c.frames.walker.Position()
	c.plan.progress.Bytes.Add(read - c.counted)
	if c.counted = read; errors.Is(err, io.EOF) {
		c.ended = true
		return nil
	}
	if err != nil {
		return err
	}
	if c.current, c.next = f, 0; c.touched[f.number] {
		return c.decode(f)
	}
	return nil
}

// carry carries over the current frame if it is untouched, and otherwise its next item.
func (c *copier) carry() error {
	f := c.current
	if !c.touched[f.number] {
		c.current, f.Offer = nil, f.number < c.offered
		return c.dst.CopyFrame(&f.Stored)
	}
	i := c.next
	if c.next++; c.next == len(f.Items) {
		c.current = nil
	}
	it, number := f.Items[i], f.first+uint32(i)
	switch e := &c.plan.old.entries[number]; {
	case !c.stays(number):
		return nil
	case e.is(replaced | removed):
		it.Path = c.plan.names[number]
	case e.is(retargeted):
		it.Target = c.plan.names[e.root]
	}
	return c.dst.WritePiece(&it, c.data[i])
}

// stays reports whether an entry is carried over, perhaps under the name of a hard link to it.
func (c *copier) stays(number uint32) bool {
	e := &c.plan.old.entries[number]
	return !e.is(inherits) && (!e.is(replaced|removed) || c.plan.names[number] != "")
}

// explain blames the old archive if its own entries exclude each other.
func (c *copier) explain(err error) error {
	if errors.Is(err, archive.ErrNotDirectory) && len(c.plan.additions()) == 0 {
		return format.Errorf("F11", c.frames.current.Record.Offset, "%v", err)
	}
	return err
}

// decode sets the data of the items that stay, and checks the files that lie wholly in the frame.
func (c *copier) decode(f *walkedFrame) error {
	items, copiedSize := f.Items, 0
	for len(items) > 0 && !c.stays(f.first+uint32(len(items)-1)) {
		items = items[:len(items)-1]
	}
	c.data, c.window = slices.Grow(c.data[:0], len(f.Items))[:len(f.Items)], buffer.Sized(c.window, frame.WindowSize(items))
	if err := frame.DecodeBody(c.window, f.Body, items, func(i int, own []byte) { c.data[i] = own }); err != nil {
		return err
	}
	var assemblies []frames.Assembly
	c.assembled = buffer.Sized(c.assembled, len(c.window)+int(f.Head.Copied))
	for i := range items {
		if it := &items[i]; len(it.Copies) > 0 && c.stays(f.first+uint32(i)) {
			a := frames.Assembly{Item: it, Own: c.data[i], Data: c.assembled[copiedSize:][:it.DataSize()]}
			assemblies, c.data[i], copiedSize = append(assemblies, a), a.Data, copiedSize+len(a.Data)
		}
	}
	c.sources.Assemble(assemblies, frames.PlacesIn(c.src, f.Head.Sources), f.Head.Copied)
	for _, a := range assemblies {
		if a.Err != nil {
			return a.Err
		}
	}
	for i := range items {
		it := &items[i]
		isWhole := it.Type == format.TypeFile && !it.Continued && !it.Unfinished
		if isWhole && c.stays(f.first+uint32(i)) && xxhash.Sum64(c.data[i]) != it.Checksum {
			return frame.ChecksumError(it)
		}
	}
	return nil
}
