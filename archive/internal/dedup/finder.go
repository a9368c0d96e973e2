// Package dedup finds what a frame can copy from earlier ones (FORMAT.md section 6.1).
//
// The content picks anchors, and a table remembers where each has stood. The anchors of a new frame point at the earlier
// frames that are worth decoding. From each such anchor, bytes are compared in both directions, so no hash is trusted.
// The outcome depends only on the frames and their order.
package dedup

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/format"
)

// Memory is about what a Finder takes.
const Memory = tableSize + frames.DefaultWindowsSize

var errReadBack = errors.New("what is read back from the archive is not what was written")

// Finder serves one archive. Each frame takes four steps: [Picker.Prepare] at any time, [Finder.Reduce] in order,
// [Frame.Detach], and [Finder.Written] in order. Calls of different steps may overlap.
type Finder struct {
	budget  int // for the windows of one frame's sources
	table   Table
	windows *frames.Windows
	store   io.ReaderAt
	frames  []*earlier // those with a window, in order
	end     int64      // the address after their windows
	hits    []hit      // of the latest frame
	warmth  byte       // the sum of the bytes loaded to bring the table into the CPU's cache; without it the compiler drops those loads

	placing sync.Mutex // guards the places of frames
}

// earlier is a frame that later ones can copy from.
type earlier struct {
	address      int64
	size, weight int32 // of its window, and a bound of what it weighs as a source

	// Known once it is written.
	offset, position int64
	bodySum          uint64
}

// Frame is one frame on its way.
type Frame struct {
	// Items and Window are those of the frame without copies, until Reduce changes them.
	Items  []format.Item
	Window []byte

	anchors []anchor
	sources []*earlier // in falling order
	own     *earlier   // nil if it has no window
	fill    func()     // copies its window into the cache
	release func()     // lets its window leave the cache
}

// NewFinder returns a finder for frames of about windowSize bytes, which reads written frames back from store.
func NewFinder(windowSize int, store io.ReaderAt) *Finder {
	const sourceFrames = 8
	return &Finder{
		budget: min(sourceFrames*windowSize, format.MaxSourcesSize), table: NewTable(), store: store,
		windows: frames.NewWindows(frames.DefaultWindowsSize, false),
	}
}

// Picker picks the anchors of one worker's frames. The zero value is ready.
type Picker struct {
	marker  marker
	anchors []anchor
}

// Reset frees the anchors of the frames that have been prepared, which must all have been reduced.
func (s *Picker) Reset() { s.anchors = s.anchors[:0] }

// Prepare picks a frame's anchors.
func (s *Picker) Prepare(f *Frame) {
	first, base := len(s.anchors), 0
	for i := range f.Items {
		size := int(f.Items[i].Size)
		s.anchors = s.marker.appendAnchors(s.anchors, f.Window[base:][:size], base)
		base += size
	}
	f.anchors = s.anchors[first:]
}

// Reduce replaces the repeats in a frame by copies, and remembers what is left. Its errors are from reading the store.
func (d *Finder) Reduce(f *Frame) error {
	hits := d.lookUp(f)
	candidates := d.nominate(hits)
	release, err := d.hold(candidates)
	defer release()
	if err != nil {
		return err
	}
	if len(candidates) > 0 {
		matches := findMatches(f, hits, candidates)
		apply(f, matches, choose(candidates, matches))
	}
	d.Remember(f, weightBound(f))
	return nil
}

// hold gets the candidates' windows, which last until release is called. That must be done after an error too.
func (d *Finder) hold(candidates []*candidate) (release func(), err error) {
	var releases []func()
	release = func() {
		for _, release := range releases {
			release()
		}
	}
	for _, c := range candidates {
		// A frame that is not yet written has no place, and is held in the cache until it has one.
		d.placing.Lock()
		place := frames.Place{Source: c.frame.source(), From: d.store, Position: c.frame.position}
		bodySum := c.frame.bodySum
		d.placing.Unlock()
		window, done, err := d.windows.Hold(c.frame.address, place)
		if err == nil {
			releases, c.window = append(releases, done), window.Data
		}
		// The archive is not at fault, whatever the destination has done with it.
		if decoded := err == nil && window.Record.Kind != 0; errors.Is(err, format.ErrDamaged) || decoded && window.Record.BodySum != bodySum {
			err = errReadBack
		}
		if err != nil {
			return release, fmt.Errorf("comparing with an earlier frame: %w", err)
		}
	}
	return release, nil
}

func (e *earlier) source() format.Source {
	return format.Source{Frame: e.offset, WindowSize: int(e.size)}
}

// Remember lets later frames copy from one of this weight. It stands in for Reduce for a frame that is already encoded.
func (d *Finder) Remember(f *Frame, weight int) {
	if len(f.Window) == 0 {
		return
	}
	f.own = &earlier{address: d.end, size: int32(len(f.Window)), weight: int32(weight)}
	f.fill, f.release = d.windows.Keep(d.end, f.Window)
	for batch := range slices.Chunk(f.anchors, warmed) {
		d.warmth += d.table.warm(batch)
		for _, a := range batch {
			d.table.Insert(a.key, d.end+int64(a.at))
		}
	}
	d.frames, d.end = append(d.frames, f.own), d.end+int64(len(f.Window))
	f.anchors = nil
}

// Detach must follow Reduce or Remember before the frame's window is changed. It copies the window, which need not be
// done in order.
func (f *Frame) Detach() {
	if f.own != nil {
		f.fill()
	}
}

// weightBound returns more than a frame will weigh. Its window and its columns count twice, as they are and as they are
// stored, which is never much larger.
func weightBound(f *Frame) int {
	const frameOverhead, itemOverhead, numberSize = 256, 128, 10
	size := frameOverhead + len(f.Window) + len(f.Window)>>10 + 2*numberSize*len(f.sources)
	for i := range f.Items {
		it := &f.Items[i]
		size += itemOverhead + len(it.Path) + len(it.Target) + len(it.User) + len(it.Group)
		size += 2 * numberSize * (len(it.Holes) + len(it.Copies) + len(it.Xattrs))
		for _, x := range it.Xattrs {
			size += len(x.Name) + len(x.Value)
		}
	}
	return 2 * size
}

// Sources returns those of a reduced frame. All earlier frames must have been written.
func (f *Frame) Sources() []format.Source {
	sources := make([]format.Source, len(f.sources))
	for i, e := range f.sources {
		sources[i] = e.source()
	}
	return sources
}

// Written says that a frame's record can be read at a position in the store.
func (d *Finder) Written(f *Frame, r format.Record, position int64) {
	if f.own == nil {
		return
	}
	d.placing.Lock()
	f.own.offset, f.own.position, f.own.bodySum = r.Offset, position, r.BodySum
	d.placing.Unlock()
	f.release()
}
