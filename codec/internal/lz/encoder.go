package lz

// smallWindow is the size below which a window is copied, to give its last bytes the margin that matching them needs.
const smallWindow = 64 << 10

// A window of a few blocks is mostly a whole small archive. At the default level it gets the finder of the next, which takes
// a few milliseconds more. That saves about a tenth, and a quarter on generated files, where the latest occurrence of some
// bytes is seldom the best. Windows of one block are too many for that: tables, planes, and files that are packed alone.
const fewBlocksAbove, fewBlocksUpTo = 256 << 10, 1 << 20

// Encoder parses the blocks of one window at a time.
type Encoder struct {
	finder              *onDemand // for this window; one of the next two
	usual, forFewBlocks *onDemand
	// These two search blocks that look random. Both take little time where there is nothing to find.
	repeats, trial onDemand
	passedOver     bool // a block of this window has been kept from the finder

	window                   []byte
	padded                   []byte
	sequences, longSequences []sequence
	streams                  Streams
	blocks                   []Block
}

// Block is a range of the window that is to be stored as one block, and its parse.
type Block struct {
	Start, Size int
	sequences   []sequence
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
	e := &Encoder{
		usual:   &onDemand{finder: newFinder(level)},
		repeats: onDemand{finder: new(repeatFinder)},
		trial:   onDemand{finder: newFinder(1)},
	}
	e.forFewBlocks = e.usual
	if level == 3 {
		e.forFewBlocks = &onDemand{finder: newFinder(level + 1)}
	}
	return e
}

// Reset starts a window, which must not change until its last block is parsed.
func (e *Encoder) Reset(window []byte) {
	e.window = window
	if len(window) < smallWindow {
		e.padded = sized(e.padded, len(window)+readMargin)
		clear(e.padded[copy(e.padded, window):])
		e.window = e.padded
	}
	e.finder = e.usual
	if len(window) > fewBlocksAbove && len(window) <= fewBlocksUpTo {
		e.finder = e.forFewBlocks
	}
	e.finder.fresh, e.repeats.fresh, e.trial.fresh, e.passedOver = false, false, false, false
}

// Parse finds the matches in window[start:end], which is at most one block, and returns the blocks as which to store it. They
// hold until the next call, and are several only if mayCut allows. Ranges are parsed in order. One that LooksRandom is searched
// only for long repeats, unless a quick trial finds others.
func (e *Encoder) Parse(start, end int, random, mayCut bool) []Block {
	long := Block{Start: start, Size: end - start}
	whole := long
	// The level's finder cannot find repeats of a block that it has not searched.
	if random || e.passedOver {
		e.longSequences = sized(e.longSequences, long.Size/8+1)[:0]
		long.sequences = e.repeats.on(e.window).parse(e.longSequences, start, end)
	}
	e.sequences = sized(e.sequences, whole.Size/MinMatch+1)[:0]
	if random && !e.missesRepeats(long) {
		e.passedOver = true
		return e.only(long)
	}
	whole.sequences = e.finder.on(e.window).parse(e.sequences, start, end)
	if len(long.sequences) > 0 && matchesMore(long.sequences, whole) {
		return e.only(long)
	}
	if f, ok := e.finder.finder.(finisher); ok {
		e.blocks = f.finish(e.blocks[:0], whole, mayCut)
		return e.blocks
	}
	return e.only(whole)
}

func (e *Encoder) only(b Block) []Block {
	e.blocks = append(e.blocks[:0], b)
	return e.blocks
}

// missesRepeats reports whether the repeatFinder's parse of a block leaves much for the level's finder to gain. Records that share
// a few bytes look random as a whole, and the repeatFinder sees their repeats only if a landmark is among those bytes.
func (e *Encoder) missesRepeats(b Block) bool {
	if manyShortRepeats(b.sequences, b.Size) {
		return true
	}
	found := e.trial.on(e.window).parse(e.sequences, b.Start, b.Start+b.Size)
	return matchesMore(found, b)
}

// matchesMore reports whether other sequences for a block have clearly more bytes in matches than its own.
func matchesMore(other []sequence, b Block) bool {
	return matched(other)-matched(b.sequences) > b.Size/256
}

// Streams returns the streams of a block of the last Parse, which hold until the next call, or nil if it has no matches.
func (e *Encoder) Streams(b Block) *Streams {
	if len(b.sequences) == 0 {
		return nil
	}
	e.streams.pack(e.window[b.Start:], b.Size, b.sequences)
	return &e.streams
}
