package format

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
)

// The limits of bases (section 6.2).
const (
	MaxBases = 256 // of one archive
	// WeightAllowance is what the sources of a frame may weigh beyond [MaxWeightRatio] in an archive with [FeatureBases].
	// Its writer cannot read a base to store a few bytes again.
	WeightAllowance = 64 << 20

	maxRecipientsSize = 64
)

// Night is what an archive with [FeatureBases] says about itself, at the end of its page list.
type Night struct {
	Started int64 // in seconds since 1970
	// Recipients is empty for a plain archive. Otherwise it is the same for archives that are encrypted to the same recipients.
	Recipients string
	Bases      []Base // in rising order of their names
}

// Base is an archive from which a night copies.
type Base struct {
	Name   string // of its file
	Copied int64  // the sum of the lengths of the copies from it
}

// Append appends the night to the head of a page list.
func (n *Night) Append(dst []byte) []byte {
	dst = appendVarint(appendString(binary.AppendVarint(dst, n.Started), n.Recipients), len(n.Bases))
	for _, base := range n.Bases {
		dst = appendVarint(appendString(dst, base.Name), base.Copied)
	}
	return dst
}

func (c *cursor) night(b *[]byte) *Night {
	n := &Night{Started: c.delta(b), Recipients: c.text(b)}
	if len(n.Recipients) > maxRecipientsSize {
		c.fail("E6", "the mark of the recipients has %d bytes", len(n.Recipients))
	}
	name := ""
	for range c.count(b, 0, MaxBases, "E6", "the number of bases") {
		name = c.baseName(b, name)
		n.Bases = append(n.Bases, Base{name, c.ranged(b, 1, math.MaxInt64, "E7", "the number of bytes copied from a base")})
	}
	return n
}

// baseName reads the name of a base, which must come after the previous one. No such name can lead out of a folder, on any
// system or in a URL.
func (c *cursor) baseName(b *[]byte, previous string) string {
	const allowed = "-.0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz"
	name := c.text(b)
	if name == "" || len(name) > MaxNameSize || name[0] == '.' || strings.Trim(name, allowed) != "" {
		c.fail("E1", "a base cannot have the name '%.300s'", name)
	}
	if name <= previous {
		c.fail("E2", "the base %s is out of order or twice in a list", name)
	}
	return name
}

// leading returns how many sources at the start have a property.
func leading(sources []Source, has func(Source) bool) int {
	if n := slices.IndexFunc(sources, func(s Source) bool { return !has(s) }); n >= 0 {
		return n
	}
	return len(sources)
}

// appendBaseSources appends the list of the sources that are in bases, if there are any, and returns the others.
func appendBaseSources(dst []byte, sources []Source) (_ []byte, own []Source) {
	var groups [][]Source
	for len(sources) > 0 && sources[0].Base != "" {
		n := leading(sources, func(s Source) bool { return s.Base == sources[0].Base })
		groups, sources = append(groups, sources[:n]), sources[n:]
	}
	if len(groups) > 0 {
		dst = appendVarint(append(dst, 0), len(groups))
	}
	for _, group := range groups {
		dst = appendVarint(appendString(dst, group[0].Base), len(group))
		var offset int64
		for _, s := range group {
			dst = appendVarint(appendVarint(appendVarint(dst, s.Frame-offset), s.WindowSize), s.Weight-s.WindowSize)
			dst, offset = le.AppendUint64(dst, s.Sum), s.Frame
		}
	}
	return dst, sources
}

func (c *cursor) baseSources(b *[]byte) (sources []Source) {
	const mostBeyondWindow = RecordHeaderSize + 2*MaxPartSize + MaxWindowSize // a record and its columns
	name := ""
	for range c.count(b, 1, MaxBases, "E2", "the number of a frame's bases") {
		name = c.baseName(b, name)
		s := Source{Base: name}
		for range c.count(b, 1, int64(MaxSources-len(sources)), "E3", "the number of sources in a base") {
			s.Frame += c.ranged(b, HeaderSize, math.MaxInt64-s.Frame, "E3", "the distance to a source in a base")
			s.WindowSize = c.windowSize(b)
			s.Weight = s.WindowSize + int(c.ranged(b, 0, mostBeyondWindow, "E3", "the weight of a source beyond its window"))
			s.Sum = c.u64(b)
			sources = append(sources, s)
		}
	}
	return sources
}

// checkBaseSourcesAreUsed enforces E4, so that a reader which makes all copies has seen all sources in bases.
func (p *tableParser) checkBaseSourcesAreUsed() {
	for i, s := range p.sources {
		if s.Base != "" && *p.copyEnds.of(i) == 0 {
			p.fail("E4", "no copy is from the source at offset %d of the base %s", s.Frame, s.Base)
		}
	}
}
