package stripe

import (
	"io"
	"slices"

	"github.com/harc-format/harc/archive/internal/buffer"
)

const (
	// segmentSize is a multiple of every cell size that an Encoder uses, so that its
	// cells can be coded where they lie.
	segmentSize = 8 << 20
	// smallBacklog is how far the first segment grows by copying, which spares small
	// archives a whole segment.
	smallBacklog = 256 << 10
)

// backlog holds the most recent bytes of an archive, under their offsets.
type backlog struct {
	start, end int64    // start is a multiple of segmentSize
	segments   [][]byte // all are full, but the last
	spare      [][]byte
}

func (b *backlog) append(p []byte) {
	for len(p) > 0 {
		used := int(b.end % segmentSize)
		if used == 0 {
			b.segments = append(b.segments, nil)
		}
		last := &b.segments[len(b.segments)-1]
		n := min(len(p), segmentSize-used)
		if b.end+int64(n) > smallBacklog && cap(*last) < segmentSize {
			*last = append(b.newSegment(), *last...)
		}
		*last = append(*last, p[:n]...)
		b.end += int64(n)
		p = p[n:]
	}
}

func (b *backlog) newSegment() []byte {
	if len(b.spare) == 0 {
		return buffer.Huge(segmentSize) // faulting in small pages would cost more than computing their parity
	}
	segment := b.spare[len(b.spare)-1]
	b.spare = b.spare[:len(b.spare)-1]
	return segment[:0]
}

// release lets go of the segments that lie wholly before offset.
func (b *backlog) release(offset int64) {
	n := int((min(offset, b.end) - b.start) / segmentSize)
	if n > 0 {
		b.spare = append(b.spare, b.segments[:n]...)
		b.segments = slices.Delete(b.segments, 0, n)
		b.start += int64(n) * segmentSize
	}
}

// free gives all memory back to the system. The backlog must not be used again.
func (b *backlog) free() {
	for _, segment := range slices.Concat(b.segments, b.spare) {
		free(segment)
	}
	b.segments, b.spare = nil, nil
}

// from returns the bytes from offset to the end of its segment, if they are held.
func (b *backlog) from(offset int64) []byte {
	if offset < b.start || offset >= b.end {
		return nil
	}
	return b.segments[(offset-b.start)/segmentSize][offset%segmentSize:]
}

func (b *backlog) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		part := b.from(offset + int64(n))
		if part == nil {
			return n, io.EOF
		}
		n += copy(p[n:], part)
	}
	return n, nil
}
