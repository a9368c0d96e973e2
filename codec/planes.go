package codec

import (
	"slices"

	"github.com/harc-format/harc/codec/huffman"
	"github.com/harc-format/harc/codec/internal/lz"
	"github.com/harc-format/harc/codec/internal/numbers"
)

// appendArray appends a block of numbers, and the bytes around its whole tuples as blocks of their own.
func (e *Encoder) appendArray(dst, data []byte, b *plannedBlock, choice numbers.Choice) []byte {
	a, stride := &e.arrays, choice.Stride()
	count := (len(data) - choice.Lead) / stride
	lead, tuples, tail := data[:choice.Lead], data[choice.Lead:][:count*stride], data[choice.Lead+count*stride:]
	if len(lead) > 0 {
		dst = appendRaw(dst, lead, false)
	}
	h := blockHeader{size: len(tuples), last: b.last && len(tail) == 0, shape: choice.Shape}
	dst = h.append(dst)
	a.planes = slices.Grow(a.planes[:0], len(tuples))[:len(tuples)]
	choice.Split(a.planes, tuples)

	searches := e.method == LZ && (e.level >= compareLevel || (e.level >= searchLevel || b.hasRepeats) && a.history.searches.Due())
	if searches {
		if a.matches == nil {
			a.matches = lz.NewEncoder(min(e.level, topPlaneLevel))
		}
		a.matches.Reset(a.planes)
	}
	for start := 0; start < len(tuples); start += count {
		dst = e.appendPlane(dst, start, count, searches)
	}
	if len(tail) > 0 {
		dst = appendRaw(dst, tail, b.last)
	}
	return dst
}

func appendRaw(dst, data []byte, last bool) []byte {
	h := blockHeader{size: len(data), last: last}
	return huffman.AppendRaw(h.append(dst), data)
}

// appendPlane appends the plane of the given size at start. It takes a form that is slower to decode only for a clear gain.
func (e *Encoder) appendPlane(dst []byte, start, size int, searches bool) []byte {
	a, before := &e.arrays, len(dst)
	b := plannedBlock{blockHeader: blockHeader{size: size, last: true}, start: start}
	plane := b.in(a.planes)
	isNoise, minRun := numbers.Judge(plane)
	var runs *lz.Streams
	if minRun > 0 && e.method == LZ {
		runs = a.runs.Parse(a.planes, start, start+size, minRun)
	}
	switch {
	case runs != nil:
		dst = e.appendMatches(dst, b.blockHeader, runs)
	case !isNoise:
		dst = e.streams.Encode(b.append(dst), plane)
	}
	if len(dst) == before || len(dst)-before > size-size/64 {
		dst = appendRaw(dst[:before], plane, true)
	}
	stored := len(dst) - before
	if !searches || stored <= size/256 {
		return dst
	}

	b.random = isNoise
	dst = e.appendParsed(dst, a.matches, a.planes, &b)
	parsed := dst[before+stored:]
	if len(parsed) < stored-size/32 {
		a.history.searches.Paid()
	}
	if len(parsed) < stored-size/256 {
		return append(dst[:before], parsed...)
	}
	return dst[:before+stored]
}
