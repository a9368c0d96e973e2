package codec

import (
	"fmt"
	"math/bits"

	"github.com/harc-format/harc/codec/huffman"
	"github.com/harc-format/harc/codec/internal/filter"
	"github.com/harc-format/harc/codec/internal/lz"
	"github.com/harc-format/harc/codec/internal/sample"
)

// Encoder encodes windows. Its output depends only on the method, the level and the input: not on earlier calls, and not
// on the CPU. It is not safe for concurrent use.
type Encoder struct {
	// Numbers lets the methods [LZ] and [Huffman] store arrays of numbers as planes of bytes, wherever they find that it pays.
	// Only a [Decoder] with Numbers set reads the result.
	Numbers bool
	// Progress, if not nil, is told the size of each block once it is encoded. At the top levels a window takes many seconds.
	Progress func(size int)

	method  Method
	level   int
	streams huffman.Encoder
	matches *lz.Encoder
	filters filter.Chooser
	blocks  []plannedBlock
	arrays  arrayEncoder
}

// NewEncoder returns an encoder. The level, from [MinLevel] to [MaxLevel], matters only to the method [LZ].
func NewEncoder(method Method, level int) (*Encoder, error) {
	if method > Store {
		return nil, fmt.Errorf("unknown method %d", method)
	}
	if level < MinLevel || level > MaxLevel {
		return nil, fmt.Errorf("level %d is not between %d and %d", level, MinLevel, MaxLevel)
	}
	e := &Encoder{method: method, level: level}
	if method == LZ {
		e.matches = lz.NewEncoder(level)
	}
	return e, nil
}

// WindowSize returns the size of window that the encoder is tuned for. One more block still fits in [MaxWindowSize].
func (e *Encoder) WindowSize() int {
	// With that block and a little more, a buffer for the window fills a whole number of huge pages.
	const spare = MaxBlockSize + 8<<10
	switch {
	case e.method != LZ || e.level <= 4:
		return 4<<20 - spare
	case e.level <= 7:
		return 8<<20 - spare
	}
	return MaxWindowSize - spare
}

// Encode appends the blocks of window to dst, and sets each piece's Stored. It may overwrite window.
// The sizes of the pieces must add up to len(window), which is at most [MaxWindowSize].
func (e *Encoder) Encode(dst, window []byte, pieces []Piece) []byte {
	e.plan(window, pieces)
	if e.Numbers && (e.method == LZ || e.method == Huffman) {
		e.planNumbers(window)
	}
	if e.method == LZ {
		e.matches.Reset(window)
	}
	for i := range e.blocks {
		b := &e.blocks[i]
		before := len(dst)
		if b.numeric {
			dst = e.appendNumeric(dst, window, b)
		} else {
			dst = e.appendPlain(dst, window, b)
		}
		b.stored = len(dst) - before
		pieces[b.piece].Stored += b.stored
		if e.Progress != nil {
			e.Progress(b.size)
		}
	}
	return dst
}

// appendPlain appends a planned block by the encoder's method, and not as numbers.
func (e *Encoder) appendPlain(dst, window []byte, b *plannedBlock) []byte {
	data := b.in(window)
	switch e.method {
	case LZ:
		return e.appendParsed(dst, e.matches, window, b)
	case Huffman:
		return e.streams.Encode(b.append(dst), data)
	case English:
		return e.streams.EncodeEnglish(b.append(dst), data)
	}
	return huffman.AppendRaw(b.append(dst), data)
}

// plannedBlock is a block whose place and filter are settled.
type plannedBlock struct {
	blockHeader
	piece, start int
	random       bool
	stored       int // once it is encoded

	// These are set only with Numbers.
	numeric    bool // it may hold numbers
	hasRepeats bool // a part of it repeats earlier bytes
	needsParse bool // much of it repeats an earlier block or is repeated by a later one, so the match finder must see it
}

func (b *plannedBlock) in(window []byte) []byte { return window[b.start : b.start+b.size] }

// plan cuts the pieces into blocks and filters them. That comes first because match finders read ahead of their block.
func (e *Encoder) plan(window []byte, pieces []Piece) {
	e.blocks = e.blocks[:0]
	start := 0
	for i, p := range pieces {
		pieces[i].Stored = 0
		for done := 0; done < p.Size; {
			b := plannedBlock{piece: i, start: start}
			b.size = min(p.Size-done, MaxBlockSize-done%MaxBlockSize)
			if e.method == LZ {
				e.examine(&b, window, p.Position+int64(done))
			}
			b.last = done+b.size == p.Size
			e.blocks = append(e.blocks, b)
			start, done = start+b.size, done+b.size
		}
	}
}

// examine settles how to store a block that starts at the given position of its file, and filters it. It shortens the block
// if the kind of data changes inside it.
func (e *Encoder) examine(b *plannedBlock, window []byte, position int64) {
	b.random = lz.LooksRandom(b.in(window))
	if b.random {
		return
	}
	if size := sample.AlikePrefix(b.in(window)); size < b.size {
		b.size = size
		e.examine(b, window, position)
		return
	}
	b.base = uint32(position) % filter.BaseLimit
	b.filter = e.filters.Choose(b.in(window), b.base)
	b.filter.Apply(b.in(window), b.base)
}

// appendParsed appends a planned block, as several if that is smaller. A filtered one stays whole, since a filter's result
// depends on where its block ends.
func (e *Encoder) appendParsed(dst []byte, matches *lz.Encoder, window []byte, planned *plannedBlock) []byte {
	end := planned.start + planned.size
	for _, parsed := range matches.Parse(planned.start, end, planned.random, planned.filter == filter.None) {
		b := *planned
		b.start, b.size, b.last = parsed.Start, parsed.Size, planned.last && parsed.Start+parsed.Size == end
		dst = e.appendBlock(dst, b.in(window), &b, matches.Streams(parsed))
	}
	return dst
}

// appendBlock appends a block, with its streams of matches if it has any and they make it smaller.
func (e *Encoder) appendBlock(dst, data []byte, b *plannedBlock, streams *lz.Streams) []byte {
	if streams == nil {
		if b.random {
			return huffman.AppendRaw(b.append(dst), data)
		}
		return e.streams.Encode(b.append(dst), data)
	}

	before := len(dst)
	dst = e.appendMatches(dst, b.blockHeader, streams)
	after := len(dst)
	if !matchesMayLose(after-before, data) {
		return dst
	}
	dst = e.streams.Encode(b.append(dst), data)
	if len(dst)-after > after-before {
		return dst[:after]
	}
	return append(dst[:before], dst[after:]...)
}

// appendMatches appends a block with matches.
func (e *Encoder) appendMatches(dst []byte, h blockHeader, streams *lz.Streams) []byte {
	h.counts = streams.Counts()
	dst = h.append(dst)
	for _, stream := range streams.Bytes {
		dst = e.streams.Encode(dst, stream)
	}
	return append(dst, streams.ExtraBits...)
}

// matchesMayLose reports whether Huffman coding alone is worth a try on data that took stored bytes with matches.
// It wins on digits, hex, base64 and DNA, whose short matches are there by chance.
func matchesMayLose(stored int, data []byte) bool {
	const samples = 256
	if len(data) < 4*samples {
		return stored > len(data)*3/4
	}
	// The rate at which two sampled bytes are equal gives a lower bound of the entropy: -log2(rate) bits a byte.
	var seen [256]uint16
	equalPairs := 1
	for i := range samples {
		b := data[sample.Offset(i, samples, 1, len(data))]
		equalPairs += int(seen[b])
		seen[b]++
	}
	const allPairs = samples * (samples - 1) / 2
	halfBits := bits.Len(uint(allPairs*allPairs/(equalPairs*equalPairs))|1) - 1
	return stored*16 > len(data)*max(halfBits, 2)
}
