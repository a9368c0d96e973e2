package frames

import (
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/lru"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// DefaultWindowsSize is the least capacity that holds the sources of any frame, in buffers that are somewhat larger than
// their windows. With less, each piece of a frame could have all its sources decoded again.
const DefaultWindowsSize = format.MaxSourcesSize * 3 / 2

// Windows keeps the decoded windows of the frames from which others copy. It is safe for concurrent use.
//
// The cache starts at an eighth of its capacity, and grows by each window that has to be decoded. So a writer, which
// enters every window, holds few of them for as long as nothing repeats. Most windows of bases serve a frame or two, so
// only one that has to be decoded again makes it grow.
type Windows struct {
	growth  atomic.Int64 // how much the cache may still grow
	salvage bool
	// AcceptVerified leaves a piece Unchecked if its base answers [source.ErrVerified]. It must be set before the first use.
	AcceptVerified bool
	cache          *lru.Cache[windowKey, *Window]
	decoded        sync.Map // has the checksum of each frame of a base that has been decoded while the cache could grow
	buffers        buffer.Classes
	stored         buffer.Stack
}

// A windowKey is an archive and a frame in it: mostly its offset, and for a writer any other number.
type windowKey struct {
	base  string // empty for the archive that is being read
	frame int64
}

// Window is that of one frame. It must not be changed.
type Window struct {
	Data   []byte
	Record format.Record
	Weight int
	Damage error // why some of the data may be wrong

	fill func() // nil unless it comes from Keep
}

// Place says where a source's record can be read.
type Place struct {
	format.Source
	From     io.ReaderAt // nil if the frame is lost, or is in a base
	Position int64
	Bases    source.Bases // may be nil
}

// prefetch announces that the first bytes of the record are about to be read, and nothing after them.
func (p Place) prefetch(size int) {
	if src, ok := p.From.(interface{ Prefetch(offset, size int64) }); ok {
		src.Prefetch(p.Position, int64(size))
	}
}

// PlacesIn returns the places of sources in an archive in which nothing has moved.
func PlacesIn(archive *source.Source, sources []format.Source) []Place {
	places := make([]Place, len(sources))
	for i, s := range sources {
		places[i] = Place{Source: s, Position: s.Frame, Bases: archive.Bases()}
		if s.Base == "" {
			places[i].From = archive
		}
	}
	return places
}

// fits reports whether a window is that of the source.
func (p Place) fits(window *Window) bool {
	return len(window.Data) == p.WindowSize && (p.Base == "" || window.Weight == p.Weight && frame.HeaderSum(window.Record) == p.Sum)
}

// NewWindows returns a cache of at most about capacity bytes. With salvage set, a damaged frame gives what is left of its window.
func NewWindows(capacity int, salvage bool) *Windows {
	w := &Windows{salvage: salvage, cache: lru.New[windowKey, *Window](capacity / 8)}
	w.growth.Store(int64(capacity - capacity/8))
	w.cache.Dropped = func(window *Window) { w.buffers.Put(window.Data) }
	return w
}

func cost(window *Window) int {
	const overhead = 256
	return overhead + cap(window.Data)
}

// Keep enters a copy of a window under a new key, and holds it until release is called. The copying waits for the first
// call of fill or Hold, and data must not change before that has returned.
func (w *Windows) Keep(key int64, data []byte) (fill, release func()) {
	kept, release, _ := w.cache.Hold(windowKey{frame: key}, func() (*Window, int, error) {
		window := &Window{Data: w.buffers.Get(len(data))}
		window.fill = sync.OnceFunc(func() { copy(window.Data, data) })
		return window, cost(window), nil
	})
	return kept.fill, release
}

// Hold returns the window with a key, and decodes it from its place if need be. It lasts until release is called.
func (w *Windows) Hold(key int64, p Place) (window *Window, release func(), err error) {
	window, release, err = w.cache.Hold(windowKey{p.Base, key}, func() (*Window, int, error) {
		window, err := w.load(p)
		if err != nil {
			return nil, 0, err
		}
		if p.Base == "" || w.wasDecoded(p) {
			w.grow(int64(cost(window)))
		}
		return window, cost(window), nil
	})
	if err == nil && !p.fits(window) {
		release()
		return nil, nil, WrongSourceError(p.Source)
	}
	if err == nil && window.fill != nil {
		window.fill()
	}
	return window, release, err
}

func (w *Windows) wasDecoded(p Place) bool {
	if w.growth.Load() <= 0 {
		return false
	}
	_, was := w.decoded.LoadOrStore(p.Sum, struct{}{})
	return was
}

// grow adds to the capacity, as far as that is allowed.
func (w *Windows) grow(size int64) {
	if left := w.growth.Add(-size) + size; left > 0 {
		w.cache.Grow(int(min(size, left)))
	}
}

// WrongSourceError reports that a source is not what a frame says it is.
func WrongSourceError(s format.Source) error {
	if s.Base != "" {
		return errWrongBase
	}
	return format.Errorf("C6", s.Frame, "no frame with a window of %d bytes stands where a later one expects its source", s.WindowSize)
}

func (w *Windows) decode(p Place) (*Window, error) {
	var header [format.RecordHeaderSize]byte
	p.prefetch(len(header))
	if err := records.ReadFull(p.From, header[:], p.Position); err != nil {
		return nil, err
	}
	r, err := format.ParseRecord(header[:], p.Frame)
	if err != nil {
		return nil, err
	}
	if r.Kind != format.KindFrame || p.Base != "" && (frame.HeaderSum(r) != p.Sum || r.Size() > p.Weight) {
		return nil, WrongSourceError(p.Source)
	}
	p.prefetch(r.Size())
	stored := w.stored.Get(r.HeadSize + r.BodySize)
	defer w.stored.Put(stored)
	// What the archive lacks of the record fails a checksum.
	n, err := p.From.ReadAt(stored, p.Position+format.RecordHeaderSize)
	if n < len(stored) && !errors.Is(err, io.EOF) {
		return nil, err
	}
	clear(stored[n:])
	head := stored[:r.HeadSize]
	if err := r.CheckHead(head); err != nil {
		return nil, err
	}
	body := frame.Body{Bytes: stored[r.HeadSize:], Fault: r.CheckBody(stored[r.HeadSize:])}
	data, weight, err := body.DecodeSource(r, head, w.salvage, func(size int) ([]byte, error) {
		if size != p.WindowSize {
			return nil, WrongSourceError(p.Source)
		}
		return w.buffers.Get(size), nil
	})
	if err != nil {
		w.buffers.Put(data)
		return nil, err
	}
	return &Window{Data: data, Record: r, Weight: weight, Damage: body.Fault}, nil
}
