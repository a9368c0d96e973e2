package readahead

import "sync"

const (
	// smallFileSize is the size below which a file is read ahead. A larger one is read straight into the writer's window.
	smallFileSize = 256 << 10
	// minBufferSize is a page, since some files in /proc give their content only to the first read.
	minBufferSize = 4 << 10
	chunkSize     = 2 * smallFileSize
)

// An arena cuts buffers from large chunks. Files are consumed in nearly the order in which they are read, so few chunks are in
// use at a time. The zero value is ready, and safe for concurrent use.
type arena struct {
	mu      sync.Mutex
	current *chunk
	spare   []*chunk
}

type chunk struct {
	data    []byte // as long as the part that has been given out
	buffers int    // that are in use
}

// A buffer holds the start of a file's content. The zero value stands for none.
type buffer struct {
	data  []byte
	chunk *chunk
}

// get returns an empty buffer with room for more than size bytes, which is below smallFileSize.
func (a *arena) get(size int) buffer {
	const cacheLine = 64
	size = max(size+cacheLine, minBufferSize) &^ (cacheLine - 1)
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.current == nil || len(a.current.data)+size > chunkSize {
		if last := len(a.spare) - 1; last >= 0 {
			a.current, a.spare = a.spare[last], a.spare[:last]
		} else {
			a.current = &chunk{data: make([]byte, 0, chunkSize)}
		}
	}
	c := a.current
	start := len(c.data)
	c.data, c.buffers = c.data[:start+size], c.buffers+1
	return buffer{c.data[start : start : start+size], c}
}

func (a *arena) free(b buffer) {
	a.mu.Lock()
	defer a.mu.Unlock()
	c := b.chunk
	c.buffers--
	if c.buffers > 0 {
		return
	}
	c.data = c.data[:0]
	if c != a.current {
		a.spare = append(a.spare, c)
	}
}
