// Package framecache reads the content of single files from a seekable archive, through a
// cache of decoded frames.
package framecache

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/lru"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// Frames gives access to the frames of an archive. It is safe for concurrent use.
type Frames struct {
	file     records.File
	features format.Features
	workers  int
	sources  *Windows
	cache    *lru.Cache[*tableFrame]
	used     atomic.Bool // some frame has been decoded
}

// NewFrames returns the frames of the archive with this index. Up to workers of them are decoded at once for
// one [Content.Send].
// The frames that are kept take about capacity bytes.
func NewFrames(x *index.Index, workers, capacity int) *Frames {
	s := &Frames{file: x.File, features: x.Features, workers: workers}
	if x.Features&format.FeatureCopies != 0 {
		capacity /= 2
		s.sources = NewWindows(capacity, false)
	}
	s.cache = lru.New[*tableFrame](capacity)
	return s
}

type tableFrame struct {
	record format.Record
	head   frame.Head
	items  []format.Item
	starts []int // of each item's data in the window, and then the window's size
	byPath []int // the items' indexes, sorted for a search

	mu           sync.Mutex
	body, window []byte
	decoded      int // the number of items whose data is in window
}

// load reads the frame's table, and reuses the memory that f has.
func (f *tableFrame) load(s *Frames, r format.Record) error {
	if r.Kind != format.KindFrame {
		return format.Errorf("I2", r.Offset, "the index takes the %v for a frame", r.Kind)
	}
	head, err := s.file.Head(nil, r)
	if err != nil {
		return err
	}
	if f.items, f.head, err = frame.DecodeHead(f.items[:0], r, head, s.features); err != nil {
		return err
	}
	f.record, f.decoded, f.body = r, 0, f.body[:0]
	f.starts, f.byPath = append(slices.Grow(f.starts[:0], len(f.items)+1), 0), slices.Grow(f.byPath[:0], len(f.items))
	for i := range f.items {
		f.starts = append(f.starts, f.starts[i]+int(f.items[i].Size))
		f.byPath = append(f.byPath, i)
	}
	slices.SortFunc(f.byPath, func(a, b int) int { return strings.Compare(f.items[a].Path, f.items[b].Path) })
	return nil
}

// find returns the index of the item with this path.
func (f *tableFrame) find(path string) (int, bool) {
	at, found := slices.BinarySearchFunc(f.byPath, path, func(i int, path string) int {
		return strings.Compare(f.items[i].Path, path)
	})
	if !found {
		return 0, false
	}
	return f.byPath[at], true
}

// decode decodes the first count items, into window if that has room.
func (f *tableFrame) decode(file records.File, window []byte, count int) error {
	if len(f.body) == 0 {
		body, err := file.Body(f.body, f.record)
		if err != nil {
			return err
		}
		f.body = body
	}
	window = buffer.Sized(window, f.starts[count])
	if err := frame.DecodeBody(window, f.body, f.items[:count], func(int, []byte) {}); err != nil {
		return err
	}
	f.window, f.decoded = window, count
	return nil
}

// get returns the frame at offset from the cache.
func (s *Frames) get(offset int64) (*tableFrame, error) {
	return s.cache.Get(offset, func() (*tableFrame, int, error) {
		r, err := s.file.Record(offset)
		if err != nil {
			return nil, 0, err
		}
		f := new(tableFrame)
		if err := f.load(s, r); err != nil {
			return nil, 0, err
		}
		const overhead = 512
		return f, overhead + index.Footprint(f.items) + f.starts[len(f.items)], nil
	})
}

// data returns the data of an item of a cached frame.
func (s *Frames) data(f *tableFrame, i int) (own []byte, err error) {
	if it := &f.items[i]; it.Size > 0 || len(it.Copies) == 0 {
		if own, err = s.own(f, i); err != nil {
			return nil, err
		}
	}
	return s.assemble(f, i, own, nil)
}

// assemble returns the data of an item whose bytes in the window are own. If it has copies, that is in buf if it fits.
func (s *Frames) assemble(f *tableFrame, i int, own, buf []byte) ([]byte, error) {
	it := &f.items[i]
	if len(it.Copies) == 0 {
		return own, nil
	}
	piece := []Assembly{{Item: it, Own: own, Data: buffer.Sized(buf, int(it.DataSize()))}}
	s.sources.Assemble(piece, PlacesIn(s.file, f.head.Sources), f.head.Copied)
	return piece[0].Data, piece[0].Err
}

// own returns an item's bytes in the window of a cached frame.
//
// Many programs want just one file, so the very first request decodes no more than it
// needs. Later ones decode whole frames, for the files that follow.
func (s *Frames) own(f *tableFrame, i int) ([]byte, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if i >= f.decoded {
		count := len(f.items)
		if !s.used.Swap(true) {
			count = i + 1
		}
		// Others may still be reading the old window.
		if err := f.decode(s.file, nil, count); err != nil {
			return nil, err
		}
		if count == len(f.items) {
			f.body = nil
		}
	}
	return f.window[f.starts[i]:f.starts[i+1]], nil
}

// Xattrs returns the extended attributes of an item of the index.
func (s *Frames) Xattrs(entry *format.Item) ([]format.Xattr, error) {
	f, err := s.get(entry.Frame)
	if err != nil {
		return nil, err
	}
	i, err := locate(f, entry, 0)
	if err != nil {
		return nil, err
	}
	return f.items[i].Xattrs, nil
}

// locate returns the index in f of the piece of entry that starts at position. It checks
// all that the piece says against the index.
func locate(f *tableFrame, entry *format.Item, position int64) (int, error) {
	i, found := f.find(entry.Path)
	if !found || f.items[i].Position != position {
		rule := "I2"
		if position > 0 {
			rule = "I4"
		}
		return 0, format.Errorf(rule, f.record.Offset, "%s: it is not where the index puts it", entry.Path)
	}
	return i, frame.CheckAgainstIndex(&f.items[i], entry)
}
