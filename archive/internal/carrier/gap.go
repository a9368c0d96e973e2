package carrier

import (
	"context"
	"io"
	"sync"

	"github.com/harc-format/harc/archive/source"
)

// A gap is the part of a damaged carrier between two frames that have been found, without the parity at its edges.
type gap struct {
	start, end int64 // in the source
	from, to   int64 // the positions of the cargo that belongs there
	endsPiece  bool  // the byte before end is the cargo's byte before to
	endsCargo  bool  // to is the size of the cargo
}

// locate returns where the piece that starts at a position should stand in the source. The last one is counted from the
// end of the gap, which is right even if bytes were deleted or inserted before it.
func (g gap) locate(position int64) int64 {
	size := min(pieceSize, g.to-position)
	isLast := position+size == g.to
	if isLast && g.endsPiece {
		return g.end - size
	}
	return g.start + framesSize(position) - framesSize(g.from) + frontSize(pieceAt(position, size, isLast && g.endsCargo))
}

// A filler supplies the cargo that belongs in a gap. Its bytes may be wrong, which their authentication then shows.
type filler struct {
	stored  io.ReaderAt           // the source, or the latest bytes of a stream
	indexed func() (*File, error) // nil for a stream
	room    []byte
}

// newFiller returns a filler for src, and the source that the walk must read.
func newFiller(src *source.Source) (*filler, *source.Source) {
	if src.Seekable() {
		return &filler{stored: src, indexed: sync.OnceValues(func() (*File, error) { return OpenFile(src) })}, src
	}
	latest := new(history)
	return &filler{stored: latest}, source.New(context.Background(), io.TeeReader(src, latest))
}

// fill returns the cargo from a position in g up to the end of its piece. It lasts until the next call.
func (f *filler) fill(g gap, position int64) ([]byte, error) {
	skip := position % pieceSize
	if f.room == nil {
		f.room = make([]byte, pieceSize)
	}
	cargo := f.room[:min(pieceSize-skip, g.to-position)]

	// An intact index gives the place for certain, and makes sure that a salvage gets all that a plain reader would.
	if f.indexed != nil {
		file, err := f.indexed()
		if err == nil {
			_, err = file.ReadAt(cargo, position)
		}
		if err == nil || err != io.EOF && ignoreDamage(err) != nil { //nolint:errorlint // only io.EOF itself is the end
			return cargo, err
		}
	}
	clear(cargo)
	offset := g.locate(position-skip) + skip
	if offset < 0 {
		return cargo, nil
	}
	if _, err := f.stored.ReadAt(cargo, offset); err != nil && err != io.EOF {
		return nil, err
	}
	return cargo, nil
}

// historySize is the least that a history keeps. It bounds the gaps that can be filled on a stream.
const historySize = 4 << 20

// A history is the latest bytes that were written to it.
type history struct {
	start int64 // the offset of the first of them
	bytes []byte
}

func (h *history) Write(p []byte) (int, error) {
	if excess := len(h.bytes) - historySize; excess > historySize/2 {
		h.start, h.bytes = h.start+int64(excess), append(h.bytes[:0], h.bytes[excess:]...)
	}
	h.bytes = append(h.bytes, p...)
	return len(p), nil
}

// ReadAt leaves p as it is where the history lacks the bytes.
func (h *history) ReadAt(p []byte, offset int64) (int, error) {
	from, to := max(offset, h.start), min(offset+int64(len(p)), h.start+int64(len(h.bytes)))
	if from < to {
		copy(p[from-offset:], h.bytes[from-h.start:to-h.start])
	}
	return len(p), nil
}
