package frame

import (
	"io"
	"sort"

	"github.com/harc-format/harc/format"
)

// View is a piece with its holes in place. Positions count from the piece's start.
type View struct {
	data  []byte
	holes []hole
}

type hole struct {
	start, end int64
	data       int64 // data bytes before it
}

// NewView returns the view of a piece's data and holes.
func NewView(data []byte, holes []format.Hole) View {
	v := View{data: data, holes: make([]hole, len(holes))}
	var h hole
	for i, next := range holes {
		h.start = h.end + next.Data
		h.end = h.start + next.Length
		h.data += next.Data
		v.holes[i] = h
	}
	return v
}

// at returns the data from position up to the next hole or, in a hole, what is left
// of its length. Both are empty at the end.
func (v View) at(position int64) (data []byte, zeros int64) {
	next := sort.Search(len(v.holes), func(i int) bool { return v.holes[i].end > position })
	end := int64(len(v.data))
	if next < len(v.holes) {
		if position >= v.holes[next].start {
			return nil, v.holes[next].end - position
		}
		end = v.holes[next].data
	}
	if next > 0 {
		position -= v.holes[next-1].end - v.holes[next-1].data
	}
	return v.data[min(position, end):end], 0
}

// Copy fills p from position on, as far as the piece goes, and returns the count.
func (v View) Copy(p []byte, position int64) int {
	n := 0
	for n < len(p) {
		data, zeros := v.at(position + int64(n))
		if len(data) == 0 && zeros == 0 {
			break
		}
		n += copy(p[n:], data)
		cleared := int(min(zeros, int64(len(p)-n)))
		clear(p[n : n+cleared])
		n += cleared
	}
	return n
}

// Send writes the piece from position on to w, and returns how far it came. If w has
// a method WriteHole, holes go there.
func (v View) Send(w io.Writer, position int64) (sent int64, err error) {
	for err == nil {
		var n int64
		switch data, zeros := v.at(position + sent); {
		case len(data) > 0:
			n, err = write(w, data)
		case zeros > 0:
			n, err = writeHole(w, zeros)
		default:
			return sent, nil
		}
		sent += n
	}
	return sent, err
}

var zeroes [256 << 10]byte

// writeHole writes some or all of a hole.
func writeHole(w io.Writer, length int64) (int64, error) {
	holes, ok := w.(interface{ WriteHole(length int64) error })
	if !ok {
		return write(w, zeroes[:min(length, int64(len(zeroes)))])
	}
	if err := holes.WriteHole(length); err != nil {
		return 0, err
	}
	return length, nil
}

func write(w io.Writer, p []byte) (int64, error) {
	n, err := w.Write(p)
	if err == nil && n < len(p) {
		err = io.ErrShortWrite
	}
	return int64(n), err
}
