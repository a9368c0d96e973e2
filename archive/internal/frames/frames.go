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
	cache    *lru.Cache[int64, *cachedFrame]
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
		s.sources = NewWindows(max(s.capacity/3*2, DefaultWindowsSize), options.Salvaged != nil)
	}
	s.cache = lru.New[int64, *cachedFrame](s.capacity)
	s.used.Store(options.DecodeAhead)
	s.workers = sync.OnceValue(func() int { return pipeline.Workers(options.Jobs) })
	if options.Unpinned {
		s.ahead.SetLimit(s.workers())
		s.decoding = make(chan struct{}, s.workers()+spareDecoders)
	}
	return s
}

// A cachedFrame is a frame whose table has been read. Its body is read and decoded when a piece is first needed.
type cachedFrame struct {
	Frame        // its Body is guarded by mu, and kept only while a part is still to be decoded
	starts []int // of each item's data in the window, and then the window's size
	byPath []int // the items' indexes, sorted for a search

	served atomic.Int64 // how many bytes have been read from it

	mu        sync.Mutex
	window    []byte
	decoded   int            // the number of items whose data is in window
	assembled map[int][]byte // the data of large items with copies, by their index
}

// cost returns the memory that the frame takes. The caller has the lock.
func (f *cachedFrame) cost() int {
	const overhead, perItem = 512, 16 // the latter for starts and byPath
	size := overhead + index.Footprint(f.Items) + perItem*len(f.Items) + buffer.Footprint(f.Body.Bytes) + buffer.Footprint(f.window)
	for _, data := range f.assembled {
		size += buffer.Footprint(data)
	}
	return size
}

// load reads the frame's table, and reuses the memory that f has.
func (f *cachedFrame) load(s *Frames, r format.Record) error {
	if r.Kind != format.KindFrame {
		return format.Errorf("I2", r.Offset, "the index takes the %v for a frame", r.Kind)
	}
	head, err := s.file.Head(nil, r)
	if err != nil {
		return err
	}
	buf := f.Body.Bytes[:0]
	if err := f.DecodeHead(r, head, s.features); err != nil {
		return err
	}
	f.Places, f.Body.Bytes, f.decoded = PlacesIn(s.file.Source, f.Head.Sources), buf, 0
	f.starts, f.byPath = append(slices.Grow(f.starts[:0], len(f.Items)+1), 0), slices.Grow(f.byPath[:0], len(f.Items))
	for i := range f.Items {
		f.starts = append(f.starts, f.starts[i]+int(f.Items[i].Size))
		f.byPath = append(f.byPath, i)
	}
	slices.SortFunc(f.byPath, func(a, b int) int { return strings.Compare(f.Items[a].Path, f.Items[b].Path) })
	return nil
}

// find returns the index of the item with this path.
func (f *cachedFrame) find(path string) (int, bool) {
	at, found := slices.BinarySearchFunc(f.byPath, path, func(i int, path string) int {
		return strings.Compare(f.Items[i].Path, path)
	})
	if !found {
		return 0, false
	}
	return f.byPath[at], true
}

// decode decodes the first count items, into window if that has room. With salvage set, it goes on past damage, and then
// decodes all of them.
func (f *cachedFrame) decode(file records.File, window []byte, count int, salvage bool) error {
	window, waitForWindow := buffer.SizedAhead(window, f.starts[count])
	needed := 0
	for i := range count {
		needed += int(f.Items[i].Stored)
	}
	body, verdict := &f.Body, func() error { return nil }
	if len(body.Bytes) == 0 {
		body.Bytes, verdict, body.Fault = file.StartBody(body.Bytes, f.Record, needed)
	}
	waitForWindow()
	if body.Fault == nil {
		start := frame.Body{Bytes: body.Bytes[:needed]} // the rest may still be arriving
		start.Decode(window, f.Items[:count], f.Head.Features, false, nil)
		body.Fault = cmp.Or(verdict(), start.Fault)
	}
	if fault := body.Fault; fault != nil {
		if !salvage || len(body.Bytes) < f.Record.BodySize || !errors.Is(fault, format.ErrDamaged) {
			*body = frame.Body{Bytes: body.Bytes[:0]}
			return fault
		}
		count = len(f.Items)
		window = buffer.Sized(window, f.starts[count])
		body.Decode(window, f.Items, f.Head.Features, true, nil)
	}
	f.window, f.decoded = window, count
	return nil
}

// get returns the frame at offset from the cache.
func (s *Frames) get(offset int64) (*cachedFrame, error) {
	return s.cache.Get(offset, func() (*cachedFrame, int, error) {
		r, err := s.file.Record(offset)
		if err != nil {
			return nil, 0, err
		}
		f := new(cachedFrame)
		if err := f.load(s, r); err != nil {
			return nil, 0, err
		}
		return f, f.cost(), nil
	})
}

// piece returns an item of a cached frame with its data, which has not been checked against its file's checksum.
func (s *Frames) piece(f *cachedFrame, i int) Piece {
	f.mu.Lock()
	p := Piece{Item: &f.Items[i], Data: f.assembled[i]}
	f.mu.Unlock()
	if p.Data != nil {
		return p
	}
	if p.Size > 0 || len(p.Copies) == 0 {
		p = s.own(f, i)
	}
	if p.Err != nil || len(p.Copies) == 0 {
		return p
	}
	p = s.assembleInTurn(f, p)
	if p.Err == nil && p.Doubt == nil && s.options.Unpinned && len(p.Data) >= minKeptAssembly {
		s.keepAssembled(f, i, p.Data)
	}
	return p
}

func (s *Frames) assembleInTurn(f *cachedFrame, p Piece) Piece {
	defer s.takeTurn()()
	return s.assemble(f, p, nil)
}

// takeTurn waits until more may be decoded for unpinned frames. The caller must take no lock of a frame before end.
func (s *Frames) takeTurn() (end func()) {
	if !s.options.Unpinned {
		return func() {}
	}
	s.decoding <- struct{}{}
	return func() { <-s.decoding }
}

func (s *Frames) keepAssembled(f *cachedFrame, i int, data []byte) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.assembled == nil {
		f.assembled = map[int][]byte{}
	}
	f.assembled[i] = data
	s.cache.Raise(f.Record.Offset, f.cost())
}

// assemble puts a piece with copies together, in buf if that has room.
func (s *Frames) assemble(f *cachedFrame, p Piece, buf []byte) Piece {
	pieces := []Piece{p}
	s.sources.assemble(&f.Frame, pieces, buffer.Sized(buf, int(p.DataSize())))
	return pieces[0]
}

// own returns an item of a cached frame with its bytes in the window.
//
// Many programs want just one file, so the very first request decodes no more than it
// needs. Later ones decode whole frames, for the files that follow.
func (s *Frames) own(f *cachedFrame, i int) Piece {
	f.mu.Lock()
	defer f.mu.Unlock()
	p := Piece{Item: &f.Items[i]}
	if i >= f.decoded {
		if p.Err = s.decodeUpTo(f, i); p.Err != nil {
			return p
		}
	}
	if f.Body.Fault != nil && len(f.Items) == 1 {
		p.Err = f.Body.Fault // the only item must be the one that is hit
		return p
	}
	p.Data, p.Doubt = f.window[f.starts[i]:f.starts[i+1]], f.Body.Fault
	return p
}

// decodeUpTo decodes a frame at least as far as an item. The caller has the frame's lock.
func (s *Frames) decodeUpTo(f *cachedFrame, i int) error {
	defer s.takeTurn()()
	count := len(f.Items)
	if !s.used.Swap(true) {
		count = i + 1
	}
	if f.Body.Bytes == nil {
		f.Body.Bytes = takeBody()
	}
	err := f.decode(s.file, nil, count, s.options.Salvaged != nil) // others may still be reading the old window
	if f.decoded == len(f.Items) || err != nil {
		spareBodies.Put(new(f.Body.Bytes))
		f.Body.Bytes = nil
	}
	s.cache.Raise(f.Record.Offset, f.cost())
	return err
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
	return f.Items[i].Xattrs, nil
}

// locate returns the index in f of the piece of entry that starts at position. It checks
// all that the piece says against the index.
func locate(f *cachedFrame, entry *format.Item, position int64) (int, error) {
	i, found := f.find(entry.Path)
	if !found || f.Items[i].Position != position {
		rule := "I2"
		if position > 0 {
			rule = "I4"
		}
		return 0, format.Errorf(rule, f.Record.Offset, "%s: it is not where the index puts it", entry.Path)
	}
	return i, frame.CheckAgainstIndex(&f.Items[i], entry)
}
