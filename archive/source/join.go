package source

import (
	"context"
	"io"
	"sync"
)

const (
	// A small read fetches a stretch of at least this size: a record's header is followed by its head, and the trailer
	// is preceded by the page list. Each stretch that continues another is twice as long, up to the maximum.
	minStretch = 512
	maxStretch = 64 << 10
	// keptStretches lets a few readers work in different places.
	keptStretches = 8
)

// A joiner serves small reads from the stretches of its input that it fetched last. It is safe for concurrent use.
type joiner struct {
	input io.ReaderAt
	size  int64

	mu     sync.Mutex
	kept   [keptStretches]stretch
	oldest int
}

// A stretch is some bytes of the input. They never change.
type stretch struct {
	offset int64
	data   []byte
}

// from returns the stretch's bytes from offset on, if it has the byte there.
func (s stretch) from(offset int64) []byte {
	if offset < s.offset || offset-s.offset >= int64(len(s.data)) {
		return nil
	}
	return s.data[offset-s.offset:]
}

// read reads bytes that lie inside the input. The error matters only if p is not filled.
func (j *joiner) read(_ context.Context, p []byte, offset int64) (int, error) {
	n := copy(p, j.find(offset))
	if n == len(p) {
		return n, nil
	}
	more, err := j.fetch(p[n:], offset+int64(n))
	return n + more, err
}

// find returns the longest run of kept bytes that starts at offset.
func (j *joiner) find(offset int64) (longest []byte) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for _, s := range j.kept {
		if data := s.from(offset); len(data) > len(longest) {
			longest = data
		}
	}
	return longest
}

// stretchSize returns how much to fetch for a small read at offset.
func (j *joiner) stretchSize(offset int64) int64 {
	j.mu.Lock()
	defer j.mu.Unlock()
	size := int64(minStretch)
	for _, s := range j.kept {
		if length := int64(len(s.data)); s.offset+length == offset {
			size = max(size, 2*length)
		}
	}
	return min(size, maxStretch, j.size)
}

// fetch reads p from the input, with its neighbours if it is small.
func (j *joiner) fetch(p []byte, offset int64) (int, error) {
	size := j.stretchSize(offset)
	if int64(len(p)) >= size {
		return j.input.ReadAt(p, offset)
	}
	s := stretch{offset: min(offset, j.size-size), data: make([]byte, size)}
	n, err := j.input.ReadAt(s.data, s.offset)
	if s.offset < offset && int64(n) <= offset-s.offset {
		return j.input.ReadAt(p, offset) // a bad sector before p must not cost p
	}
	s.data = s.data[:n]
	j.mu.Lock()
	j.kept[j.oldest], j.oldest = s, (j.oldest+1)%keptStretches
	j.mu.Unlock()
	return copy(p, s.from(offset)), err
}
