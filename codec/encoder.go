package codec

import (
	"fmt"

	"github.com/harc-format/harc/codec/huffman"
	"github.com/harc-format/harc/codec/internal/filter"
	"github.com/harc-format/harc/codec/internal/lz"
)

// Encoder encodes windows. Its output depends only on the method, the level and the input: not on earlier calls, and not
// on the CPU. It is not safe for concurrent use.
type Encoder struct {
	method  Method
	level   int
	streams huffman.Encoder
	matches *lz.Encoder
	filters filter.Chooser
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
	switch {
	case e.method != LZ || e.level <= 5:
		return 4 << 20
	case e.level <= 7:
		return 8 << 20
	}
	return MaxWindowSize - MaxBlockSize
}

// Encode appends the blocks of window to dst, and sets each piece's Stored. It may overwrite window.
// The sizes of the pieces must add up to len(window), which is at most [MaxWindowSize].
func (e *Encoder) Encode(dst, window []byte, pieces []Piece) []byte {
	if e.method == LZ {
		window = e.matches.Reset(window)
	}
	start := 0
	for i := range pieces {
		p := &pieces[i]
		before := len(dst)
		for done := 0; done < p.Size; done += MaxBlockSize {
			h := blockHeader{size: min(p.Size-done, MaxBlockSize), last: p.Size-done <= MaxBlockSize}
			block := window[start : start+h.size]
			switch e.method {
			case LZ:
				h.base = uint32(p.Position+int64(done)) % filter.BaseLimit
				dst = e.appendParsed(dst, block, start, h)
			case Huffman:
				dst = e.streams.Encode(h.append(dst), block)
			case English:
				dst = e.streams.EncodeEnglish(h.append(dst), block)
			case Store:
				dst = huffman.AppendRaw(h.append(dst), block)
			}
			start += h.size
		}
		p.Stored = len(dst) - before
	}
	return dst
}

// appendParsed appends the block that stands at start in the window, with matches if they make it smaller.
func (e *Encoder) appendParsed(dst, block []byte, start int, h blockHeader) []byte {
	random := lz.LooksRandom(block)
	if !random {
		h.filter = e.filters.Choose(block, h.base)
		h.filter.Apply(block, h.base)
	}
	streams := e.matches.Parse(start, start+len(block), random)
	if streams == nil {
		if random {
			return huffman.AppendRaw(h.append(dst), block)
		}
		return e.streams.Encode(h.append(dst), block)
	}

	before := len(dst)
	plain := h
	h.counts = streams.Counts()
	dst = h.append(dst)
	for _, stream := range streams.Bytes {
		dst = e.streams.Encode(dst, stream)
	}
	dst = append(dst, streams.ExtraBits...)

	// Matches that cover little, or that are short and many, can cost more than they save.
	after := len(dst)
	if !matchesMayLose(after-before, block) {
		return dst
	}
	dst = e.streams.Encode(plain.append(dst), block)
	if len(dst)-after > after-before {
		return dst[:after]
	}
	return append(dst[:before], dst[after:]...)
}

// matchesMayLose reports whether Huffman coding alone could beat a block that took stored bytes with matches.
func matchesMayLose(stored int, block []byte) bool {
	return stored > len(block)*3/4
}
