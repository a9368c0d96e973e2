// Package frames reads the content of single files from a seekable archive, through a
// cache of decoded frames.
package frames

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/lru"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// DefaultCacheSize holds a dozen frames of the usual size, and the index of some 60,000 entries.
const DefaultCacheSize = 96 << 20

// An assembled piece of at least this size is likely to be read in several parts.
const minKeptAssembly = 64 << 10

// spareDecoders is how many more frames than jobs may be under way, since some of them are waiting for the source.
const spareDecoders = 2

// Options configure [NewFrames].
type Options struct {
	// Jobs is how many frames are decoded at once, for one [Content.Send] or ahead of the readers, or 0 for one on each core.
	Jobs int
	// CacheSize is the memory for the frames and the pages of the index together, or 0 for [DefaultCacheSize].
	CacheSize int64
	// Unpinned keeps a [Content] from holding on to its latest frame, and limits how many frames are decoded at once.
	// Memory is then bounded for any number of readers.
	Unpinned bool
	// DecodeAhead decodes the next frame in the background once a good part of a frame has been read. It needs Unpinned.
	DecodeAhead bool
	// Salvaged, if set, lets a file be read from a damaged frame if it passes its own checksum. It is told of that damage.
	Salvaged func(damage error)
}

// Frames gives access to the frames of an archive. It is safe for concurrent use.
type Frames struct {
	file     records.File
	features format.Features
	options  Options
	workers  func() int // reads the system's limits on memory, which most small requests never need
	capacity int        // of cache
	sources  *Windows
	cache    *lru.Cache[*tableFrame]
	used     atomic.Bool // some frame has been decoded
	ahead    errgroup.Group
	decoding chan struct{} // holds a token for each frame or piece that is being made, which bounds their memory
}

// NewFrames returns the frames of the archive with this index, whose cache it sizes too.
func NewFrames(x *index.Index, options Options) *Frames {
	total := DefaultCacheSize
	if options.CacheSize > 0 {
		total = int(min(options.CacheSize, math.MaxInt))
	}
	x.SetCacheSize(total / 6)
	s := &Frames{file: x.File, features: x.Features, options: options, capacity: total - total/6}
	if x.Features&format.FeatureCopies != 0 {
		s.capacity /= 2
		// Windows counts the capacity of a buffer, which is about two thirds of the memory that a usual one takes.
		s.sources = NewWindows(s.capacity/3*2, options.Salvaged != nil)
	}
	s.cache = lru.New[*tableFrame](s.capacity)
	s.used.Store(options.DecodeAhead)
	s.workers = sync.OnceValue(func() int { return pipeline.Workers(options.Jobs) })
	if options.Unpinned {
		s.ahead.SetLimit(s.workers())
		s.decoding = make(chan struct{}, s.workers()+spareDecoders)
	}
	return s
}

type tableFrame struct {
	record format.Record
	head   frame.Head
	items  []format.Item
	starts []int // of each item's data in the window, and then the window's size
	byPath []int // the items' indexes, sorted for a search

	served atomic.Int64 // how many bytes have been read from it

	mu           sync.Mutex
	body, window []byte
	decoded      int            // the number of items whose data is in window
	damage       error          // why some of a salvaged window is wrong
	assembled    map[int][]byte // the data of large items with copies, by their index
}

// cost returns the memory that the frame takes. The caller has the lock.
func (f *tableFrame) cost() int {
	const overhead, perItem = 512, 16 // the latter for starts and byPath
	size := overhead + index.Footprint(f.items) + perItem*len(f.items) + buffer.Footprint(f.body) + buffer.Footprint(f.window)
	for _, data := range f.assembled {
		size += buffer.Footprint(data)
	}
	return size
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
func (f *tableFrame) decode(file records.File, window []byte, count int) (err error) {
	window, waitForWindow := buffer.SizedAhead(window, f.starts[count])
	needed := 0
	for i := range count {
		needed += int(f.items[i].Stored)
	}
	verdict := func() error { return nil }
	if len(f.body) == 0 {
		f.body, verdict, err = file.StartBody(f.body, f.record, needed)
	}
	if waitForWindow(); err == nil {
		err = frame.DecodeBody(window, f.body[:needed], f.items[:count], func(int, []byte) {})
		err = cmp.Or(verdict(), err)
	}
	if err != nil {
		f.body = f.body[:0]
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
		return f, f.cost(), nil
	})
}

// pieceData is the data of an item, without its holes.
type pieceData struct {
	bytes  []byte
	damage error // in a salvage, why the bytes may be wrong
}

// data returns the data of an item of a cached frame.
func (s *Frames) data(f *tableFrame, i int) (d pieceData, err error) {
	it := &f.items[i]
	f.mu.Lock()
	kept, isKept := f.assembled[i]
	f.mu.Unlock()
	if isKept {
		return pieceData{bytes: kept}, nil
	}
	if it.Size > 0 || len(it.Copies) == 0 {
		if d, err = s.own(f, i); err != nil || len(it.Copies) == 0 {
			return d, err
		}
	}
	endTurn := s.takeTurn()
	d.bytes, err = s.assemble(f, i, d.bytes, nil)
	if endTurn(); s.salvages(err) {
		d.damage, err = cmp.Or(d.damage, err), nil
	}
	if err == nil && d.damage == nil && s.options.Unpinned && len(d.bytes) >= minKeptAssembly {
		s.keepAssembled(f, i, d.bytes)
	}
	return d, err
}

// takeTurn waits until more may be decoded for unpinned frames. The caller must take no lock of a frame before end.
func (s *Frames) takeTurn() (end func()) {
	if !s.options.Unpinned {
		return func() {}
	}
	s.decoding <- struct{}{}
	return func() { <-s.decoding }
}

func (s *Frames) salvages(err error) bool {
	return s.options.Salvaged != nil && errors.Is(err, format.ErrDamaged)
}

func (s *Frames) keepAssembled(f *tableFrame, i int, data []byte) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.assembled == nil {
		f.assembled = map[int][]byte{}
	}
	f.assembled[i] = data
	s.cache.Raise(f.record.Offset, f.cost())
}

// assemble returns the data of an item with copies, in buf if that has room. Its bytes in the window are own.
func (s *Frames) assemble(f *tableFrame, i int, own, buf []byte) ([]byte, error) {
	it := &f.items[i]
	piece := []Assembly{{Item: it, Own: own, Data: buffer.Sized(buf, int(it.DataSize()))}}
	s.sources.Assemble(piece, PlacesIn(s.file, f.head.Sources), f.head.Copied)
	return piece[0].Data, piece[0].Err
}

// own returns an item's bytes in the window of a cached frame.
//
// Many programs want just one file, so the very first request decodes no more than it
// needs. Later ones decode whole frames, for the files that follow.
func (s *Frames) own(f *tableFrame, i int) (pieceData, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if i >= f.decoded {
		defer s.takeTurn()()
		count := len(f.items)
		if !s.used.Swap(true) {
			count = i + 1
		}
		if f.body == nil {
			f.body = takeBody()
		}
		err := f.decode(s.file, nil, count) // others may still be reading the old window
		if s.salvages(err) {
			err = f.salvage(s.file, err)
		}
		if f.decoded == len(f.items) || err != nil {
			spareBodies.Put(new(f.body))
			f.body = nil
		}
		if err != nil {
			return pieceData{}, err
		}
		s.cache.Raise(f.record.Offset, f.cost())
	}
	if f.damage != nil && len(f.items) == 1 {
		return pieceData{}, f.damage // the only item must be the one that is hit
	}
	return pieceData{f.window[f.starts[i]:f.starts[i+1]], f.damage}, nil
}

// spareBodies holds buffers for stored bytes, each as a *[]byte. Clearing a new one takes a good part of the time to decode it.
var spareBodies sync.Pool

// takeBody returns an empty buffer, or nil.
func takeBody() []byte {
	if spare, ok := spareBodies.Get().(*[]byte); ok {
		return (*spare)[:0]
	}
	return nil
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
