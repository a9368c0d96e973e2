package framecache

import (
	"io"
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
// All that it hands out has passed its frame's checksum. The file's own checksum is
// checked too when its pieces are visited in order, before the last is handed out.
type Content struct {
	frames *Frames
	entry  *format.Item

	// current is the piece that was read last. It keeps its frame's window in memory, even once the cache has dropped
	// it, so that files which are read side by side do not make each other decode frames again.
	current atomic.Pointer[piece]
	closed  atomic.Bool

	hashing sync.Mutex
	digest  xxhash.Digest
	hashed  int64 // the position up to which digest has come
}

type piece struct {
	start, end int64 // positions in the file
	unfinished bool
	next       int64 // the offset after its frame
	view       frame.View
}

// Open returns the content of an item of the index. Only a file has any.
func (s *Frames) Open(entry *format.Item) *Content {
	c := &Content{frames: s, entry: entry}
	c.digest.Reset()
	return c
}

// pieceAt returns the piece that holds position, or the last if that is past the end.
func (c *Content) pieceAt(position int64) (*piece, error) {
	latest := c.current.Load()
	if p := latest; p != nil && p.start <= position && (position < p.end || !p.unfinished) {
		return p, nil
	}
	from, points := format.SeekPoint{Frame: c.entry.Frame}, c.entry.SeekPoints
	if n := sort.Search(len(points), func(i int) bool { return points[i].Position > position }); n > 0 {
		from = points[n-1]
	}
	if p := latest; p != nil && from.Position < p.end && p.end <= position {
		r, err := c.frames.file.NextRecord(p.next)
		if err != nil {
			return nil, err
		}
		from = format.SeekPoint{Frame: r.Offset, Position: p.end}
	}
	f, i, err := c.stepTo(position, from)
	if err != nil {
		return nil, err
	}
	data, err := c.frames.data(f, i)
	if err != nil {
		return nil, err
	}
	p, err := c.accept(f, i, data)
	if err != nil {
		return nil, err
	}
	if c.current.Store(p); c.closed.Load() {
		c.current.Store(nil)
	}
	return p, nil
}

// Close lets go of the memory that the content holds.
func (c *Content) Close() {
	c.closed.Store(true)
	c.current.Store(nil)
}

// stepTo goes from frame to frame, by their tables, to the piece that holds position.
func (c *Content) stepTo(position int64, from format.SeekPoint) (*tableFrame, int, error) {
	for {
		f, err := c.frames.get(from.Frame)
		if err != nil {
			return nil, 0, err
		}
		i, err := locate(f, c.entry, from.Position)
		if err != nil {
			return nil, 0, err
		}
		end := from.Position + f.items[i].Span()
		if position < end || !f.items[i].Unfinished {
			return f, i, nil
		}
		r, err := c.frames.file.NextRecord(f.record.End())
		if err != nil {
			return nil, 0, err
		}
		from = format.SeekPoint{Frame: r.Offset, Position: end}
	}
}

// accept makes a piece of a decoded item, and hashes it if it is the next in order.
func (c *Content) accept(f *tableFrame, i int, data []byte) (*piece, error) {
	it := &f.items[i]
	p := &piece{
		start: it.Position, end: it.Position + it.Span(), unfinished: it.Unfinished,
		next: f.record.End(), view: frame.NewView(data, it.Holes),
	}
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
		n += p.view.Copy(b[n:], at-p.start)
		switch {
		case n < len(b) && !p.unfinished:
			return n, io.EOF
		case n == len(b) && (!p.unfinished || position+int64(n) < c.entry.Size):
			return n, nil
		}
	}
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
			j.data, j.err = s.data(j.frame, 0)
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
	queue := pipeline.New(c.frames.workers, c.fetch)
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
