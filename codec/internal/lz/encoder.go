package lz

// smallWindow is the size below which a window is copied, to give its last bytes the margin that matching them needs.
const smallWindow = 64 << 10

// Encoder parses the blocks of one window at a time.
type Encoder struct {
	finder, repeats onDemand
	window          []byte
	padded          []byte
	sequences       []sequence
	streams         Streams
}

// onDemand resets a finder only when a window first needs it, since clearing its tables takes longer than passing over a
// window of compressed data.
type onDemand struct {
	finder finder
	fresh  bool // it has been reset for this window
}

func (d *onDemand) on(window []byte) finder {
	if !d.fresh {
		d.finder.reset(window)
		d.fresh = true
	}
	return d.finder
}

// NewEncoder returns an encoder for a level from 1 to 9. It allocates its tables on first use.
func NewEncoder(level int) *Encoder {
	return &Encoder{finder: onDemand{finder: newFinder(level)}, repeats: onDemand{finder: new(repeatFinder)}}
}

func newFinder(level int) finder {
	switch level {
	case 1, 2, 3:
		return &probeFinder{level: level}
	case 4:
		return &lazyFinder{rows: rowSearch{shortDepth: 2, longDepth: 2, enough: 32}, lookahead: 1}
	case 5:
		return &lazyFinder{rows: rowSearch{shortDepth: 6, longDepth: 6, enough: 64}, lookahead: 1}
	case 6:
		return &lazyFinder{rows: rowSearch{shortDepth: rowSize, longDepth: rowSize, enough: 128}, lookahead: 2}
	case 7:
		return &optimalFinder{search: &rowSearch{shortDepth: 6, longDepth: 8, enough: 48}, enough: 48, passes: 1}
	case 8:
		return &optimalFinder{search: &treeSearch{depth: 8, enough: 64}, enough: 64, passes: 1}
	}
	return &optimalFinder{search: &treeSearch{depth: 32, enough: 256}, enough: 256, passes: 2}
}

// Reset starts a window, which must not change until its last block is parsed.
func (e *Encoder) Reset(window []byte) {
	e.window = window
	if len(window) < smallWindow {
		e.padded = sized(e.padded, len(window)+readMargin)
		clear(e.padded[copy(e.padded, window):])
		e.window = e.padded
	}
	e.finder.fresh, e.repeats.fresh = false, false
}

// Parse returns the streams of the block window[start:end], which hold until the next call, or nil if it has no matches.
// Blocks are parsed in order. A block that LooksRandom is searched only for long repeats.
func (e *Encoder) Parse(start, end int, random bool) *Streams {
	size := end - start
	e.sequences = sized(e.sequences, size/MinMatch+1)[:0]
	var found []sequence
	if random {
		found = e.repeats.on(e.window).parse(e.sequences, start, end)
	}
	if !random || manyShortRepeats(found, size) {
		found = e.finder.on(e.window).parse(e.sequences, start, end)
	}
	if len(found) == 0 {
		return nil
	}
	e.streams.pack(e.window[start:], size, found)
	return &e.streams
}
