package dedup

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/harc-format/harc/format"
)

const (
	// A shorter repeat costs less as a match of the codec. A whole file costs more there, since it needs a block.
	minCopy      = 128
	minWholeCopy = 32
	// After a match, the bytes further on in both frames are tried at these steps, which passes over a change in place.
	resumeStep, resumeReach = 32, 512
	// overrule is how far back a match may replace earlier ones, which may only be a common phrase found in the wrong place.
	overrule = 1024
)

// A match is bytes of one piece that have been compared with a candidate's window.
type match struct {
	at, length int // in the frame's data
	from       *candidate
	start      int // in its window
}

func (m *match) end() int { return m.at + m.length }

// A matcher finds the matches of one frame, in order and without overlaps.
type matcher struct {
	data       []byte
	matches    []match
	start, end int // of the current piece
	done       int // where the latest match in it ends, or else its start
}

func findMatches(f *Frame, hits []hit, candidates []*candidate) []match {
	byNumber := make(map[int]*candidate, len(candidates))
	for _, c := range candidates {
		byNumber[c.number] = c
	}
	m := matcher{data: f.Window}
	for i := range f.Items {
		m.start, m.done, m.end = m.end, m.end, m.end+int(f.Items[i].Size)
		for m.resume(); len(hits) > 0 && hits[0].at < m.end; hits = hits[1:] {
			if h := hits[0]; h.at >= m.done && byNumber[h.frame] != nil && m.try(h.at, byNumber[h.frame], h.start) {
				m.resume()
			}
		}
	}
	return m.matches
}

// resume goes on in the source of the latest match for as long as that gives more.
func (m *matcher) resume() {
	for skip := 0; len(m.matches) > 0 && skip <= resumeReach && m.done+skip < m.end; skip += resumeStep {
		if latest := m.matches[len(m.matches)-1]; m.try(m.done+skip, latest.from, latest.start+latest.length+skip) {
			skip = 0
		}
	}
}

// try compares the data around at with a window around start, and keeps a match that is long enough.
func (m *matcher) try(at int, from *candidate, start int) bool {
	if start >= len(from.window) || len(m.matches) == format.MaxCopies {
		return false
	}
	ahead := commonPrefix(m.data[at:m.end], from.window[start:])
	if ahead == 0 {
		return false
	}
	back := commonSuffix(m.data[max(m.start, m.done-overrule):at], from.window[:start])
	// Earlier matches that lie wholly within this one give way. One that reaches further back stays.
	kept := len(m.matches)
	for kept > 0 && m.matches[kept-1].at >= at-back {
		kept--
	}
	if kept > 0 {
		back = min(back, at-m.matches[kept-1].end())
	}
	if length := back + ahead; length < minCopy && (length < minWholeCopy || length < m.end-m.start) {
		return false
	}
	m.matches = append(m.matches[:kept], match{at - back, back + ahead, from, start - back})
	m.done = at + ahead
	return true
}

// stride is how many bytes are compared at once, by vector instructions, once a match has proved to be long.
const stride = 256

func commonPrefix(a, b []byte) int {
	n, size := 0, min(len(a), len(b))
	for ; n+8 <= size; n += 8 {
		for n%stride == 32 && n+stride+8 <= size && bytes.Equal(a[n:n+stride], b[n:n+stride]) {
			n += stride
		}
		if x := binary.LittleEndian.Uint64(a[n:]) ^ binary.LittleEndian.Uint64(b[n:]); x != 0 {
			return n + bits.TrailingZeros64(x)/8
		}
	}
	for n < size && a[n] == b[n] {
		n++
	}
	return n
}

func commonSuffix(a, b []byte) int {
	n, size := 0, min(len(a), len(b))
	for ; n+8 <= size; n += 8 {
		if x := binary.LittleEndian.Uint64(a[len(a)-n-8:]) ^ binary.LittleEndian.Uint64(b[len(b)-n-8:]); x != 0 {
			return n + bits.LeadingZeros64(x)/8
		}
	}
	for n < size && a[len(a)-n-1] == b[len(b)-n-1] {
		n++
	}
	return n
}

// apply turns the matches with sources into copies, and takes their bytes and their anchors out of the frame.
func apply(f *Frame, matches []match, sources []*candidate) {
	for _, c := range sources {
		f.sources = append(f.sources, c.frame)
	}
	data, anchors := f.Window, f.anchors
	f.Window, f.anchors = data[:0], anchors[:0]
	done := 0 // how much of data has been dealt with
	keepUntil := func(end int) {
		for ; len(anchors) > 0 && anchors[0].at < end; anchors = anchors[1:] {
			if a := anchors[0]; a.at >= done {
				f.anchors = append(f.anchors, anchor{len(f.Window) + a.at - done, a.key})
			}
		}
		if len(f.Window) == done {
			f.Window = data[:end]
		} else {
			f.Window = append(f.Window, data[done:end]...)
		}
		done = end
	}
	for i := range f.Items {
		it := &f.Items[i]
		end := done + int(it.Size)
		for ; len(matches) > 0 && matches[0].at < end; matches = matches[1:] {
			if m := &matches[0]; m.from.index >= 0 {
				it.Copies = append(it.Copies, format.Copy{Own: m.at - done, Length: m.length, Source: m.from.index, Start: m.start})
				it.Size -= int64(m.length)
				keepUntil(m.at)
				done = m.end()
			}
		}
		keepUntil(end)
	}
}
