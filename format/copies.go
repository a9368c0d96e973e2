package format

import (
	"encoding/binary"
	"math"
)

// The limits of copies (section 6.1).
const (
	MaxSources     = 1 << 10  // of one frame
	MaxSourcesSize = 64 << 20 // the sum of their windows
	MaxCopies      = 1 << 16  // in one frame
	// MaxWeightRatio bounds the work of reading a frame: for each byte that it copies, its sources may take so many bytes
	// to read and decode, counting their records, tables and windows.
	MaxWeightRatio = 64
)

// Source is a frame from whose window a frame copies: an earlier one, or one of a base.
type Source struct {
	Frame      int64 // its offset
	WindowSize int

	// These are set only for a frame of a base (section 6.2).
	Base   string // the base's file name
	Weight int
	Sum    uint64 // the checksum in the frame's record header
}

// Copy is a run of a piece's data that is not in its own frame's window, but in that of a source.
type Copy struct {
	Own    int // bytes from the frame's own window since the previous copy, or the piece's start
	Length int
	Source int // an index in the frame's sources
	Start  int // in the source's window
}

// AppendSources appends what precedes the table in the head of the frame at offset: nothing, if it has no sources.
// Those in bases come first, in rising order of the base's name and then of their offsets. The others are in falling order
// of their offsets.
func AppendSources(dst []byte, offset int64, sources []Source) []byte {
	if len(sources) == 0 {
		return dst
	}
	dst, sources = appendBaseSources(append(dst, 0), sources)
	dst = appendVarint(dst, len(sources))
	for _, s := range sources {
		dst = appendVarint(appendVarint(dst, offset-s.Frame), s.WindowSize)
		offset = s.Frame
	}
	return dst
}

// ParseSources returns the sources in the head of the frame at offset, if it has any, and the table that follows them.
func (f Features) ParseSources(head []byte, offset int64) (sources []Source, table []byte, err error) {
	if f&FeatureCopies == 0 || len(head) == 0 || head[0] != 0 {
		return nil, head, nil
	}
	c, head := cursor{offset: offset}, head[1:]
	if f&FeatureBases != 0 && len(head) > 0 && head[0] == 0 {
		head = head[1:]
		sources = c.baseSources(&head)
	}
	inBases := int64(len(sources))
	for range c.count(&head, max(1-inBases, 0), MaxSources-inBases, "C1", "the number of sources") {
		offset -= c.ranged(&head, 1, offset-HeaderSize, "C1", "the distance to a source")
		sources = append(sources, Source{Frame: offset, WindowSize: c.windowSize(&head)})
	}
	var windows int64
	for _, s := range sources {
		windows += int64(s.WindowSize)
	}
	if windows > MaxSourcesSize {
		c.fail("C2", "the windows of a frame's sources have %d bytes; the limit is %d", windows, MaxSourcesSize)
	}
	if c.err != nil {
		return nil, nil, c.err
	}
	return sources, head, nil
}

func (c *cursor) windowSize(b *[]byte) int {
	return int(c.ranged(b, 1, MaxWindowSize, "C2", "the size of a source's window"))
}

// copyEnds holds, for each source of a table, where the latest copy from it has ended. A copy's start is stored as its
// distance from there, less the bytes that stand in between in the piece. That is 0 where a file has changed in place.
type copyEnds []int64

func (e *copyEnds) of(source int) *int64 {
	if source >= len(*e) {
		*e = append(*e, make([]int64, source+1-len(*e))...)
	}
	return &(*e)[source]
}

func appendCopies(dst []byte, copies []Copy, ends *copyEnds) []byte {
	dst = appendVarint(dst, len(copies))
	for _, c := range copies {
		end := ends.of(c.Source)
		dst = appendVarint(appendVarint(appendVarint(dst, c.Own), c.Length), c.Source)
		dst = binary.AppendVarint(dst, int64(c.Start-c.Own)-*end)
		*end = int64(c.Start + c.Length)
	}
	return dst
}

func (p *tableParser) parseCopies(it *Item) {
	extras := &p.columns[columnExtras]
	it.Copies = make([]Copy, p.count(extras, 1, MaxCopies-p.copies, "C3", "the number of its copies"))
	p.copies += int64(len(it.Copies))
	own := it.Size
	for i := 0; i < len(it.Copies) && p.err == nil; i++ {
		before := p.ranged(extras, 0, own, "C3", "the data before a copy")
		length := p.ranged(extras, 1, math.MaxInt64, "C3", "the length of a copy")
		source := int(p.ranged(extras, 0, int64(len(p.sources)-1), "C4", "the source of a copy"))
		end := p.copyEnds.of(source)
		start := *end + before + p.delta(extras)
		if start < 0 || length > int64(p.sources[source].WindowSize)-start {
			p.fail("C4", "it copies from outside its source's window")
			return
		}
		it.Copies[i] = Copy{Own: int(before), Length: int(length), Source: source, Start: int(start)}
		own, *end, p.copied = own-before, start+length, p.copied+length
	}
}
