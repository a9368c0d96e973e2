package lz

// smallWindow is the size below which a window is copied, to give its last bytes the margin that matching them needs.
const smallWindow = 64 << 10

// Encoder parses the blocks of one window at a time.
type Encoder struct {
	finder    finder
	repeats   repeatFinder
	window    []byte
	padded    []byte
	sequences []sequence
	streams   Streams
}

// NewEncoder returns an encoder for a level from 1 to 9. It allocates its tables on first use.
func NewEncoder(level int) *Encoder {
	return &Encoder{finder: newFinder(level)}
}

// Reset starts a window, and returns it or a copy. The caller may change a block in the returned slice before parsing it.
func (e *Encoder) Reset(window []byte) []byte {
	e.window = window
	if len(window) < smallWindow {
		e.padded = sized(e.padded, len(window)+readMargin)
		clear(e.padded[copy(e.padded, window):])
		e.window = e.padded
	}
	e.finder.reset(e.window)
	e.repeats.reset(e.window)
	return e.window[:len(window)]
}

// Parse returns the streams of the block window[start:end], which hold until the next call, or nil if it has no matches.
// Blocks are parsed in order. A block that LooksRandom is searched only for long repeats.
func (e *Encoder) Parse(start, end int, random bool) *Streams {
	size := end - start
	e.sequences = sized(e.sequences, size/MinMatch+1)[:0]
	var found []sequence
	if random {
		found = e.repeats.parse(e.sequences, start, end)
	}
	if !random || manyShortRepeats(found, size) {
		found = e.finder.parse(e.sequences, start, end)
	}
	if len(found) == 0 {
		return nil
	}
	e.streams.pack(e.window[start:], size, found)
	return &e.streams
}
