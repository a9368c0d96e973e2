package frames

import (
	"cmp"
	"io"
	"iter"
	"sort"
	"sync"
	"sync/atomic"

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
	current atomic.Pointer[placedPiece]
	closed  atomic.Bool

	hashing sync.Mutex
	digest  Checksum
	hashed  int64 // the position up to which digest has come

	verdict verdict
}

// A placedPiece is a decoded piece as a range of its file.
type placedPiece struct {
	place
	view  frame.View
	data  []byte       // its bytes, without the holes
	frame *cachedFrame // set only if the frames are unpinned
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
	return &Content{frames: s, entry: entry}
}

// pieceAt returns the piece that holds position, or the last if that is past the end.
func (c *Content) pieceAt(position int64) (*placedPiece, error) {
	unpinned := c.frames.options.Unpinned
	if p := c.current.Load(); p != nil && !unpinned && p.holds(position) {
		return p, nil
	}
	at, err := c.stepTo(position)
	if err != nil {
		return nil, err
	}
	decoded := c.frames.piece(at.frame, at.index)
	if decoded.Err == nil && decoded.Doubt != nil {
		decoded.Err = c.vouch(decoded.Doubt)
	}
	p, err := c.accept(at.frame.Record, decoded)
	if err != nil {
		return nil, err
	}
	kept := p
	if unpinned {
		p.frame, kept = at.frame, &placedPiece{place: p.place}
	}
	c.current.Store(kept)
	if c.closed.Load() {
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
	frame *cachedFrame
	index int
}

func (r row) item() *format.Item { return &r.frame.Items[r.index] }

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
	next, err := c.frames.file.NextRecord(r.frame.Record.End())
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

// accept places a decoded piece of the frame with this record in its file, and checks it if it is the next in order.
func (c *Content) accept(r format.Record, decoded Piece) (*placedPiece, error) {
	end := decoded.Position + decoded.Span()
	c.hashing.Lock()
	defer c.hashing.Unlock()
	if decoded.Position == c.hashed {
		digest := c.digest
		decoded.Check(&digest)
		if decoded.Err == nil {
			c.digest, c.hashed = digest, end
		}
	}
	if decoded.Err != nil {
		return nil, decoded.Err
	}
	return &placedPiece{view: frame.NewView(decoded.Data, decoded.Holes), data: decoded.Data, place: place{
		start: decoded.Position, end: end, unfinished: decoded.Unfinished, offset: r.Offset, next: r.End(),
	}}, nil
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
	private cachedFrame
	windows *buffer.Stack
	frame   *cachedFrame
	piece   Piece // its Err also says why the frame cannot be had
}

// fetch takes the file's last frame from the cache, because it holds other files too.
// The frames before it hold nothing else, so their memory is used again.
func (c *Content) fetch(_ int, j *job) {
	s := c.frames
	j.piece = Piece{}
	if j.record.Offset >= c.entry.LastFrame() {
		if j.frame, j.piece.Err = s.get(j.record.Offset); j.piece.Err == nil {
			j.piece = s.piece(j.frame, 0)
		}
		return
	}
	f := &j.private
	j.frame = f
	if j.piece.Err = f.load(s, j.record); j.piece.Err != nil {
		return
	}
	err := f.decode(s.file, j.windows.Get(0), 1, false)
	j.piece = Piece{Item: &f.Items[0], Data: f.window, Err: err}
	if err == nil && len(j.piece.Copies) > 0 {
		j.piece = s.assemble(f, j.piece, j.windows.Get(0))
		j.windows.Put(f.window)
	}
}

func (c *Content) sendAfter(w io.Writer, p *placedPiece) (sent int64, err error) {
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
			windows.Put(j.piece.Data)
		}
		pool.Put(j)
	}
	return sent, nil
}

func (c *Content) acceptJob(j *job, position int64) (*placedPiece, error) {
	if err := cmp.Or(j.piece.Err, j.piece.Doubt); err != nil {
		return nil, err
	}
	// A piece with a position is continued, and so the first item of its frame.
	if _, err := locate(j.frame, c.entry, position); err != nil {
		return nil, err
	}
	return c.accept(j.frame.Record, j.piece)
}
