package zip

import (
	"bytes"
	"io"
	"slices"

	"github.com/harc-format/harc/archive/convert/internal/decompress"
	"github.com/harc-format/harc/archive/internal/pipeline"
)

const (
	// batchSize is about how much content a worker expands at once.
	batchSize = 256 << 10
	// A member above maxAhead is expanded when its turn comes, and never held in memory.
	maxAhead = 8 << 20
)

// Ahead expands deflated members on several cores before their turn. Only the calling goroutine reads the archive, and a
// goroutine runs only while it expands, so an Ahead needs no closing.
type Ahead struct {
	archive  *Archive
	rest     []*File // not yet queued
	queue    *pipeline.Queue[*batch]
	parallel bool
	queued   int // the size of the batches in the queue, which may pass its depth so that a large member stalls no worker
	pool     pipeline.Pool[batch]
	current  *batch
	next     int // in current
}

type batch struct {
	files           []*File
	contents        [][]byte // of each file, or nil if it is left to [Archive.Open]
	stored, content []byte
	size            int
}

// ExpandAhead returns a reader of these members' contents, in this order.
func (a *Archive) ExpandAhead(files []*File, jobs int) *Ahead {
	workers := pipeline.Workers(jobs)
	decoders := make([]decompress.Decoders, workers)
	expand := func(worker int, b *batch) { b.expand(&decoders[worker]) }
	return &Ahead{archive: a, rest: files, queue: pipeline.New(workers, expand), parallel: workers > 1, current: new(batch)}
}

// Next returns the checked content of the next member, which lasts until the next call. It returns nil for one that is
// large, not deflated or in any way at fault, which [Archive.Open] must read.
func (h *Ahead) Next() []byte {
	if h.next == len(h.current.files) {
		h.pool.Put(h.current)
		for len(h.rest) > 0 && (!h.queue.Full() || h.queued < maxAhead && h.parallel) {
			h.queue.Push(h.readBatch())
		}
		h.current, h.next = h.queue.Pop(), 0
		h.queued -= h.current.size
	}
	h.next++
	return h.current.contents[h.next-1]
}

// readBatch reads the stored bytes of the next members, which stand in for their contents until those are expanded.
func (h *Ahead) readBatch() *batch {
	b := h.pool.Get()
	count, stored, size := 0, 0, 0
	for ; count < len(h.rest) && max(stored, size) < batchSize; count++ {
		if f := h.rest[count]; f.suitsAhead() {
			stored, size = stored+int(f.StoredSize), size+int(f.Size)
		}
	}
	b.files, h.rest, b.size = h.rest[:count], h.rest[count:], max(stored, size)
	h.queued += b.size
	b.stored, b.content = slices.Grow(b.stored[:0], stored), slices.Grow(b.content[:0], size+1)
	b.contents = append(b.contents[:0], make([][]byte, count)...)
	for i, f := range b.files {
		if !f.suitsAhead() {
			continue
		}
		data := b.stored[len(b.stored):][:f.StoredSize]
		if _, offset, err := h.archive.readLocalHeader(f); err == nil && h.archive.readAt(data, offset) == nil {
			b.contents[i], b.stored = data, b.stored[:len(b.stored)+len(data)]
		}
	}
	return b
}

func (f *File) suitsAhead() bool {
	return f.method == methodDeflate && !f.malformed && f.flags&flagEncrypted == 0 && f.StoredSize > 0 && max(f.Size, f.StoredSize) <= maxAhead
}

func (b *batch) expand(decoders *decompress.Decoders) {
	for i, f := range b.files {
		stored := b.contents[i]
		if stored == nil {
			continue
		}
		b.contents[i] = nil
		expanded, err := decoders.Open(decompress.Deflate, bytes.NewReader(stored), f.Size)
		if err != nil {
			continue
		}
		// The room has a byte to spare, so that the reader gets to its end and its checksum.
		room, checked := b.content[len(b.content):][:f.Size+1], checker{content: expanded, file: f}
		n := 0
		for err == nil {
			var more int
			more, err = checked.Read(room[n:])
			n += more
		}
		if err == io.EOF { //nolint:errorlint // io.Reader's contract
			b.contents[i], b.content = room[:n], b.content[:len(b.content)+n]
		}
	}
}
