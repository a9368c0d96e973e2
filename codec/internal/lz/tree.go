package lz

import "math/bits"

// treeSearch keeps, for each hash of four bytes, a binary search tree of the positions that have it. A tree is ordered by the
// bytes that follow each position, and has the newest at its root. One descent both finds the best matches for a position and
// splits the tree into that position's two subtrees. Position 0 stands for no node.
type treeSearch struct {
	depth  int // the most nodes visited for one position
	enough int // bytes compared; positions that agree on that many count as equal

	window   []byte
	roots    []uint32
	triples  []uint32    // the latest position for each hash of three bytes
	children [][2]uint32 // for each position, the subtrees that sort before and after it
	next     int         // the first position not yet entered
	ignored  []match
	scouted  int // the first position not yet scouted
	scouts   [scoutCount]uint32
}

const (
	// farthestTriple is the distance past which a match of three bytes costs more than its literals.
	farthestTriple = 64 << 10
	// catchUp is how many positions at each end of a gap are entered, which keeps long matches cheap.
	catchUp = 32
)

func (s *treeSearch) reset(window []byte) {
	s.window, s.next, s.scouted = window, 1, 0
	s.roots = cleared(s.roots, 1<<tableBits(window, 20))
	s.triples = cleared(s.triples, 1<<tableBits(window, 16))
	s.children = largeTable(s.children, len(window))
}

func slotOf(table []uint32, v uint64, n uint) *uint32 {
	return &table[hash(v, n)>>32*uint64(len(table))>>32]
}

func (s *treeSearch) find(dst []match, at, end int) []match {
	for p := s.next; p < at; p++ {
		if p == s.next+catchUp {
			p = max(p, at-catchUp)
		}
		s.ignored = s.descend(s.ignored[:0], p, 0, s.enough)
	}
	s.next = at + 1
	if at >= s.scouted && at+scoutCount+readMargin <= len(s.window) {
		s.scout(at)
	}

	best, before := MinMatch-1, len(dst)
	slot := slotOf(s.triples, load64(s.window, at), MinMatch)
	if from := int(*slot); from > 0 && at-from < farthestTriple {
		if n := matchLength(s.window, from, at, min(end, at+s.enough)); n > best {
			best = n
			dst = append(dst, match{uint32(n), uint32(at - from)})
		}
	}
	*slot = uint32(at)

	dst = s.descend(dst, at, best, end-at)
	if last := len(dst) - 1; last >= before && int(dst[last].length) == s.enough {
		dst[last].length = uint32(matchLength(s.window, at-int(dst[last].distance), at, end))
	}
	return dst
}

const (
	scoutCount = 16
	scoutDepth = 10
)

// scout walks down the trees for the next few positions side by side, changing nothing, only to bring their paths into the
// cache. A descent waits for one miss after another, whereas the misses of different walks overlap.
func (s *treeSearch) scout(at int) {
	s.scouted = at + scoutCount
	var keys [scoutCount]uint64
	for i := range s.scouts {
		s.scouts[i] = *slotOf(s.roots, load64(s.window, at+i), 4)
		keys[i] = bits.ReverseBytes64(load64(s.window, at+i+4))
	}
	s.children[0] = [2]uint32{} // a walk that has ended stays here
	for range min(scoutDepth, s.depth) {
		for i, from := range &s.scouts {
			less := sortsBefore(load64(s.window, int(from)+4), keys[i])
			node := s.children[from]
			s.scouts[i] = node[0] ^ (node[0]^node[1])&-uint32(less)
		}
	}
}

// descend enters the position at, and appends the matches on the way that are longer than best when cut to room bytes.
func (s *treeSearch) descend(dst []match, at, best, room int) []match {
	window, children := s.window, s.children
	stop := min(at+s.enough, len(window)-8)
	root := slotOf(s.roots, load64(window, at), 4)
	from := int(*root)
	*root = uint32(at)

	// Side 0 is for the nodes that sort after at, and side 1 for those before it. Each side's open link awaits its next node.
	// All nodes still below share with at as many bytes as the last node of each side did, whichever is less. Indexing by
	// side avoids a branch that no processor could predict.
	links := [2]*uint32{&children[at][1], &children[at][0]}
	var shared [2]int
	for depth := s.depth; from > 0 && depth > 0; depth-- {
		node := &children[from]
		subtrees := *node // loaded early, so that this cache miss overlaps the one in the window
		n := min(shared[0], shared[1])
		theirs, ours := load64(window, from+n), load64(window, at+n)
		for theirs == ours && at+n+8 < stop {
			n += 8
			theirs, ours = load64(window, from+n), load64(window, at+n)
		}
		n = min(n+bits.TrailingZeros64(theirs^ours)>>3, stop-at)
		if min(n, room) > best {
			best = min(n, room)
			dst = append(dst, match{uint32(best), uint32(at - from)})
		}
		if at+n == stop {
			*links[1], *links[0] = subtrees[0], subtrees[1]
			return dst
		}
		side := sortsBefore(theirs, bits.ReverseBytes64(ours))
		*links[side] = uint32(from)
		links[side], shared[side], from = &node[side], n, int(subtrees[side])
	}
	*links[0], *links[1] = 0, 0
	return dst
}

// sortsBefore returns 1 if the eight bytes v sort before key, which has its first byte on top, and otherwise 0.
func sortsBefore(v, key uint64) uint64 {
	_, borrow := bits.Sub64(bits.ReverseBytes64(v), key, 0)
	return borrow & 1
}
