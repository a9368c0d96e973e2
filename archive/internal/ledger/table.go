package ledger

import "github.com/harc-format/harc/format"

// Two kinds of node that are not entries.
const (
	impliedDirectory = format.TypeBlockDevice + 1 + iota // it only has entries below it
	absent
)

// A node is what is known of one path.
type node struct {
	key           key
	digest        uint32
	kind          format.Type
	hasSeekPoints bool // it has seek points
}

func (n *node) isEntry() bool { return n != nil && n.kind < impliedDirectory }

const (
	chunkSize  = 256 // nodes
	firstSlots = 16
)

// A table finds nodes by their keys. Unlike a map it keeps them in the order in which they
// came. The check of an index mostly looks them up in that order, which causes no cache misses.
type table struct {
	chunks [][]node
	count  int
	slots  []slot // open addressing; the length is a power of two
	recent int    // the number of the node that was found last, plus 1
}

type slot struct {
	hash   uint32
	number uint32 // of the node, plus 1; 0 in a free slot
}

func (t *table) node(number int) *node { return &t.chunks[number/chunkSize][number%chunkSize] }

// probe returns the slot of k, or else the free slot where k belongs.
func (t *table) probe(k key) *slot {
	hash, mask := uint32(k[0]), uint32(len(t.slots)-1)
	for at := hash; ; at++ {
		if s := &t.slots[at&mask]; s.number == 0 || s.hash == hash && t.node(int(s.number-1)).key == k {
			return s
		}
	}
}

// find returns the node with key k, or nil.
func (t *table) find(k key) *node {
	if t.count == 0 {
		return nil
	}
	if t.recent < t.count && t.node(t.recent).key == k {
		t.recent++
	} else if s := t.probe(k); s.number != 0 {
		t.recent = int(s.number)
	} else {
		return nil
	}
	return t.node(t.recent - 1)
}

// findOrAdd returns the node with key k, which is absent if it is new.
func (t *table) findOrAdd(k key) *node {
	if t.count >= len(t.slots)/4*3 {
		t.grow()
	}
	s := t.probe(k)
	if s.number == 0 {
		if t.count%chunkSize == 0 {
			t.chunks = append(t.chunks, touchedSlice[node](chunkSize))
		}
		*t.node(t.count) = node{key: k, kind: absent}
		t.count++
		*s = slot{hash: uint32(k[0]), number: uint32(t.count)}
	}
	return t.node(int(s.number - 1))
}

func (t *table) grow() {
	old := t.slots
	t.slots = touchedSlice[slot](max(2*len(old), firstSlots))
	mask := uint32(len(t.slots) - 1)
	for _, s := range old {
		if s.number == 0 {
			continue
		}
		at := s.hash
		for t.slots[at&mask].number != 0 {
			at++
		}
		t.slots[at&mask] = s
	}
}

// touchedSlice returns n zero values whose memory has been written to. A new page of memory that is read before it is
// written faults twice, and the second fault interrupts all other cores.
func touchedSlice[T node | slot](n int) []T {
	zeros := make([]T, n)
	clear(zeros)
	return zeros
}
