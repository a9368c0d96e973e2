package dedup

import (
	"cmp"
	"slices"
	"sort"

	"github.com/harc-format/harc/format"
)

const (
	// A source must supply one part in worth of its window. That is what keeps reading fast.
	worth = 16
	// An earlier frame is decoded for comparing only if its anchors suggest that it supplies one part in promise of its window.
	promise = 24
	// minSliver is the least that a frame is taken for when it only continues a repeat from the frame next to it.
	minSliver = 4 << 10
)

// A hit is an anchor whose key the table knows.
type hit struct {
	at, span int // in the frame's data, and the distance to the next anchor
	frame    int // in the finder's frames
	start    int // in that frame's window
}

func (d *Finder) lookUp(f *Frame) []hit {
	hits, frame := d.hits[:0], 0
	for i, a := range f.anchors {
		if i%warmed == 0 {
			d.warmth += d.table.warm(f.anchors[i:min(i+warmed, len(f.anchors))])
		}
		address, found := d.table.Find(a.key)
		if !found {
			continue
		}
		if e := d.frames[frame]; address < e.address || address >= e.address+int64(e.size) {
			frame = sort.Search(len(d.frames), func(n int) bool { return d.frames[n].address > address }) - 1
		}
		next := len(f.Window)
		if i+1 < len(f.anchors) {
			next = f.anchors[i+1].at
		}
		hits = append(hits, hit{a.at, next - a.at, frame, int(address - d.frames[frame].address)})
	}
	d.hits = hits
	return hits
}

// A candidate is an earlier frame that may become a source.
type candidate struct {
	frame  *earlier
	number int // in the finder's frames
	window []byte

	latest   hit
	promised int // the bytes that its hits suggest it supplies
	supplied int // those that it does
	// startUsed and endUsed say that a match reaches that edge of its window.
	startUsed, endUsed bool
	index              int // in the frame's sources, or -1
}

func (c *candidate) size() int { return int(c.frame.size) }

// count adds what a hit promises. If it lies about as far from the one before in both frames, all between them is likely
// to match. That matters once the table has thinned out.
func (c *candidate) count(h hit) {
	here, there := h.at-c.latest.at, h.start-c.latest.start
	if c.promised > 0 && there > here/2 && there < 2*here {
		c.promised += max(0, min(here, there)-c.latest.span)
	}
	c.promised, c.latest = c.promised+h.span, h
}

// byShare sorts the candidates first for which an amount is the largest share of their window.
func byShare(amount func(*candidate) int) func(a, b *candidate) int {
	return func(a, b *candidate) int {
		return cmp.Or(cmp.Compare(int64(amount(b))*int64(a.size()), int64(amount(a))*int64(b.size())), cmp.Compare(b.number, a.number))
	}
}

// nominate returns the most promising frames, within the budget.
func (d *Finder) nominate(hits []hit) (nominated []*candidate) {
	byNumber := map[int]*candidate{}
	var all []*candidate
	for _, h := range hits {
		c := byNumber[h.frame]
		if c == nil {
			c = &candidate{frame: d.frames[h.frame], number: h.frame, index: -1}
			byNumber[h.frame], all = c, append(all, c)
		}
		c.count(h)
	}
	promising := func(c *candidate) bool { return c != nil && c.promised*promise >= c.size() }
	slices.SortFunc(all, byShare(func(c *candidate) int { return c.promised }))
	room := d.budget
	for _, c := range all {
		isSliver := c.promised >= minSliver && (promising(byNumber[c.number-1]) || promising(byNumber[c.number+1]))
		if (promising(c) || isSliver) && c.size() <= room && len(nominated) < format.MaxSources {
			nominated, room = append(nominated, c), room-c.size()
		}
	}
	return nominated
}

// choose returns the candidates that supply enough to be worth decoding, in falling order, and gives them their indexes.
//
// A long repeat seldom starts and ends where frames do. So a frame is also taken for a sliver at the edge where a worthy
// one continues. Reading in order, that costs nothing: the neighbouring frame needs the same source.
func choose(candidates []*candidate, matches []match) (sources []*candidate) {
	for _, m := range matches {
		c := m.from
		c.supplied += m.length
		c.startUsed, c.endUsed = c.startUsed || m.start == 0, c.endUsed || m.start+m.length == c.size()
	}
	worthy := map[int]bool{}
	for _, c := range candidates {
		worthy[c.number] = c.supplied*worth >= c.size()
	}
	slices.SortFunc(candidates, byShare(func(c *candidate) int { return c.supplied }))
	var weight, copied int64
	for _, c := range candidates {
		isSliver := c.supplied >= minSliver && (c.startUsed && worthy[c.number-1] || c.endUsed && worthy[c.number+1])
		newWeight, newCopied := weight+int64(c.frame.weight), copied+int64(c.supplied)
		if (worthy[c.number] || isSliver) && newWeight <= format.MaxWeightRatio*newCopied {
			sources, weight, copied = append(sources, c), newWeight, newCopied
		}
	}
	slices.SortFunc(sources, func(a, b *candidate) int { return cmp.Compare(b.number, a.number) })
	for i, c := range sources {
		c.index = i
	}
	return sources
}
