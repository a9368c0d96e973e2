package frames

import (
	"cmp"
	"io"
	"iter"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/format"
)

// Content reads one file. It is safe for concurrent use.
//
// All that it hands out has passed its frame's checksum or, in a salvage, that of the whole file. The file's checksum
// is also checked whenever its pieces are visited in order, before the last is handed out.
type Content struct {
	frames *Frames
	entry  *format.Item

	// current is the piece that was read last. It keeps its frame's window in memory, even once the cache has dropped
	// it, so that files which are read side by side do not make each other decode frames again.
	// If the frames are unpinned, it has only its place.
	current atomic.Pointer[piece]
	closed  atomic.Bool

	hashing sync.Mutex
	digest  xxhash.Digest
	hashed  int64 // the position up to which digest has come

	verdict verdict
}

type piece struct {
	place
	view  frame.View
	data  []byte      // its bytes, without the holes
	frame *tableFrame // set only if the frames are unpinned
}

// place says where a piece is.
type place struct {
	start, end   int64 // positions in the file
	unfinished   bool
	offset, next int64 // of its frame, and after that
}

func (p *place) holds(position int64) bool {
	return p.start <= position && (position < p.end || !p.unfinished)
}

// Open returns the content of an item of the index. Only a file has any.
func (s *Frames) Open(entry *format.Item) *Content {
	c := &Content{frames: s, entry: entry}
	c.digest.Reset()
	return c
}

// pieceAt returns the piece that holds position, or the last if that is past the end.
func (c *Content) pieceAt(position int64) (*piece, error) {
	unpinned := c.frames.options.Unpinned
	if p := c.current.Load(); p != nil && !unpinned && p.holds(position) {
		return p, nil
	}
	at, err := c.stepTo(position)
	if err != nil {
		return nil, err
	}
	data, err := c.frames.data(at.frame, at.index)
	if err == nil && data.damage != nil {
		err = c.vouch(data.damage)
	}
	if err != nil {
		return nil, err
	}
	p, err := c.accept(at.frame, at.index, data.bytes)
	if err != nil {
		return nil, err
	}
	kept := p
	if unpinned {
		p.frame, kept = at.frame, &piece{place: p.place}
	}
	if c.current.Store(kept); c.closed.Load() {
		c.current.Store(nil)
	}
	return p, nil
}

// Close lets go of the memory that the content holds.
func (c *Content) Close() {
	c.closed.Store(true)
	c.current.Store(nil)
}

// A row is an item in the table of a frame.
type row struct {
	frame *tableFrame
	index int
}

func (r row) item() *format.Item { return &r.frame.items[r.index] }

// nearest returns the last piece that is known to start at or before position.
func (c *Content) nearest(position int64) (format.SeekPoint, error) {
	from, points := format.SeekPoint{Frame: c.entry.Frame}, c.entry.SeekPoints
	if n := sort.Search(len(points), func(i int) bool { return points[i].Position > position }); n > 0 {
		from = points[n-1]
	}
	switch p := c.current.Load(); {
	case p == nil:
	case p.holds(position):
		return format.SeekPoint{Frame: p.offset, Position: p.start}, nil
	case from.Position < p.end && p.end <= position:
		r, err := c.frames.file.NextRecord(p.next)
		return format.SeekPoint{Frame: r.Offset, Position: p.end}, err
	}
	return from, nil
}

// rowAt returns the row of the piece that starts at a point.
func (c *Content) rowAt(point format.SeekPoint) (row, error) {
	f, err := c.frames.get(point.Frame)
	if err != nil {
		return row{}, err
	}
	i, err := locate(f, c.entry, point.Position)
	return row{f, i}, err
}

// rowAfter returns the row of the piece that follows an unfinished one.
func (c *Content) rowAfter(r row) (row, error) {
	next, err := c.frames.file.NextRecord(r.frame.record.End())
	if err != nil {
		return row{}, err
	}
	return c.rowAt(format.SeekPoint{Frame: next.Offset, Position: r.item().Position + r.item().Span()})
}

// stepTo goes from frame to frame, by their tables, to the piece that holds position.
func (c *Content) stepTo(position int64) (row, error) {
	from, err := c.nearest(position)
	if err != nil {
		return row{}, err
	}
	r, err := c.rowAt(from)
	for err == nil && r.item().Unfinished && r.item().Position+r.item().Span() <= position {
		r, err = c.rowAfter(r)
	}
	return r, err
}

// rows yields the pieces from the one that holds position to the last. An error comes last.
func (c *Content) rows(position int64) iter.Seq2[row, error] {
	return func(yield func(row, error) bool) {
		r, err := c.stepTo(position)
		for yield(r, err) && err == nil && r.item().Unfinished {
			r, err = c.rowAfter(r)
		}
	}
}

// accept makes a piece of a decoded item, and hashes it if it is the next in order.
func (c *Content) accept(f *tableFrame, i int, data []byte) (*piece, error) {
	it := &f.items[i]
	p := &piece{view: frame.NewView(data, it.Holes), data: data, place: place{
		start: it.Position, end: it.Position + it.Span(), unfinished: it.Unfinished,
		offset: f.record.Offset, next: f.record.End(),
	}}
	c.hashing.Lock()
	defer c.hashing.Unlock()
	if p.start == c.hashed {
		digest := c.digest
		_, _ = digest.Write(data) // never fails
		if !p.unfinished && digest.Sum64() != it.Checksum {
			return nil, frame.ChecksumError(it)
		}
		c.digest, c.hashed = digest, p.end
	}
	return p, nil
}

// ReadAt implements io.ReaderAt for a position that is not negative.
func (c *Content) ReadAt(b []byte, position int64) (n int, err error) {
	if c.entry.Type != format.TypeFile || position > c.entry.Size {
		return 0, io.EOF
	}
	for {
		at := position + int64(n)
		p, err := c.pieceAt(at)
		if err != nil {
			return n, err
		}
		copied := p.view.Copy(b[n:], at-p.start)
		c.frames.noteServed(p.frame, copied)
		n += copied
		switch {
		case n < len(b) && !p.unfinished:
			return n, io.EOF
		case n == len(b) && (!p.unfinished || position+int64(n) < c.entry.Size):
			return n, nil
		}
	}
}

// Peek returns the bytes of a range inside the file, which must not be changed. It copies them into buf, which has their
// length, only if they are not in one place in memory.
func (c *Content) Peek(buf []byte, position int64) ([]byte, error) {
	p, err := c.pieceAt(position)
	if err != nil {
		return nil, err
	}
	if hasHoles := int64(len(p.data)) != p.end-p.start; !hasHoles && int64(len(buf)) <= p.end-position {
		c.frames.noteServed(p.frame, len(buf))
		return p.data[position-p.start:][:len(buf)], nil
	}
	_, err = c.ReadAt(buf, position)
	return buf, err
}

// Send writes the file from position on to w, as [frame.View.Send] does. It decodes
// several frames at once.
func (c *Content) Send(w io.Writer, position int64) (int64, error) {
	if c.entry.Type != format.TypeFile || position > c.entry.Size {
		return 0, nil
	}
	p, err := c.pieceAt(position)
	if err != nil {
		return 0, err
	}
	sent, err := p.view.Send(w, position-p.start)
	if err != nil || !p.unfinished {
		return sent, err
	}
	rest, err := c.sendAfter(w, p)
	return sent + rest, err
}

// A job fetches a frame that continues a file.
type job struct {
	record  format.Record
	private tableFrame
	windows *buffer.Stack
	frame   *tableFrame
	data    []byte
	err     error
}

// fetch takes the file's last frame from the cache, because it holds other files too.
// The frames before it hold nothing else, so their memory is used again.
func (c *Content) fetch(_ int, j *job) {
	s := c.frames
	if j.record.Offset >= c.entry.LastFrame() {
		if j.frame, j.err = s.get(j.record.Offset); j.err == nil {
			d, err := s.data(j.frame, 0)
			j.data, j.err = d.bytes, cmp.Or(err, d.damage)
		}
		return
	}
	j.frame = &j.private
	if j.err = j.frame.load(s, j.record); j.err == nil {
		j.err = j.frame.decode(s.file, j.windows.Get(0), 1)
	}
	if j.data = j.frame.window; j.err == nil && len(j.frame.items[0].Copies) > 0 {
		j.data, j.err = s.assemble(j.frame, 0, j.frame.window, j.windows.Get(0))
		j.windows.Put(j.frame.window)
	}
}

func (c *Content) sendAfter(w io.Writer, p *piece) (sent int64, err error) {
	queue := pipeline.New(c.frames.workers(), c.fetch)
	defer queue.Stop()
	var pool pipeline.Pool[job]
	var windows buffer.Stack
	c.frames.file.PrefetchRecords(p.next, c.entry.LastFrame())
	for offset := p.next; p.unfinished; {
		for !queue.Full() && (offset <= c.entry.LastFrame() || queue.Empty()) {
			j := pool.Get()
			j.windows = &windows
			if j.record, err = c.frames.file.NextRecord(offset); err != nil {
				return sent, err
			}
			offset = j.record.End()
			queue.Push(j)
		}
		j := queue.Pop()
		if p, err = c.acceptJob(j, p.end); err != nil {
			return sent, err
		}
		n, err := p.view.Send(w, 0)
		if sent += n; err != nil {
			return sent, err
		}
		if j.frame == &j.private {
			windows.Put(j.data)
		}
		pool.Put(j)
	}
	return sent, nil
}

func (c *Content) acceptJob(j *job, position int64) (*piece, error) {
	if j.err != nil {
		return nil, j.err
	}
	// A piece with a position is continued, and so the first item of its frame.
	if _, err := locate(j.frame, c.entry, position); err != nil {
		return nil, err
	}
	return c.accept(j.frame, 0, j.data)
}
