package readahead

import (
	"math/bits"
	"sync"
)

const (
	// minBufferBits makes every buffer a page at least: some files in /proc give their content only to the first read.
	minBufferBits = 12
	maxBufferBits = 19
	// maxBufferSize is the size below which a file is read ahead. A larger one is read straight into the writer's window.
	maxBufferSize = 1 << maxBufferBits
)

// A buffer holds the start of a file's content. Its capacity is a power of two.
type buffer struct{ data []byte }

// buffers has a pool for each capacity, by the number of its trailing zeros.
var buffers [maxBufferBits + 1]sync.Pool

// newBuffer returns an empty buffer with room for more than size bytes, which is below maxBufferSize.
func newBuffer(size int) *buffer {
	class := max(bits.Len(uint(size)), minBufferBits)
	if b, ok := buffers[class].Get().(*buffer); ok {
		return b
	}
	return &buffer{make([]byte, 0, 1<<class)}
}

// size returns the memory that the buffer takes. It may be nil.
func (b *buffer) size() int {
	if b == nil {
		return 0
	}
	return cap(b.data)
}

func (b *buffer) free() {
	b.data = b.data[:0]
	buffers[bits.TrailingZeros(uint(cap(b.data)))].Put(b)
}
