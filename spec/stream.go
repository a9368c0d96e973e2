package spec

import (
	"bytes"
	"strings"
)

const longestCode = 11

// decodeStream follows section 9.
func decodeStream(f *fields, n int) []byte {
	if n == 0 {
		return nil
	}
	first := f.u8()
	form, width := int(first&15), int(first>>4)
	require(form >= 2 || width == 0, "H1", "a raw or run stream has a width")
	switch form {
	case 0:
		return f.bytes(uint64(n))
	case 1:
		return bytes.Repeat(f.bytes(1), n)
	}
	laneCount := 1 << ((form - 2) % 7)
	require(laneCount <= n, "H2", "a stream has more lanes than bytes")
	var lengths [256]int
	if form <= 8 {
		lengths = takeCodeLengths(f)
	} else {
		for symbol, digit := range EnglishLengths {
			lengths[symbol] = strings.IndexRune("0123456789AB", digit)
		}
	}
	tree := buildTree(lengths)
	decoded := make([]byte, n)
	for number, l := range takeLanes(f, laneCount, width) {
		for i := number; i < n; i += laneCount {
			decoded[i] = l.takeSymbol(tree)
		}
		l.end()
	}
	return decoded
}

// takeCodeLengths follows section 9.1. A symbol without a code has length 0.
func takeCodeLengths(f *fields) (lengths [256]int) {
	first := f.u8()
	top, k, g := int(first&15), int(first>>4&3), uint64(first>>6)+1
	require(top >= 1 && top <= longestCode, "H3", "top is out of range")
	var symbols []int
	for _, group := range setBits(f.bytes(g)) {
		members := setBits(f.bytes(1))
		require(len(members) > 0, "H4", "a listed group has no symbols")
		for _, j := range members {
			symbols = append(symbols, 8*group+j)
		}
	}
	packed := packedBits{from: f}
	for _, symbol := range symbols {
		lengths[symbol] = top - packed.take(k)
	}
	for _, symbol := range symbols {
		for lengths[symbol] >= 1 && packed.take(1) == 0 {
			lengths[symbol] -= 1 << k
		}
		require(lengths[symbol] >= 1, "H3", "a code length is below 1")
	}
	packed.end()
	return lengths
}

// setBits returns the numbers of the bits that are set, counting from bit 0 of the first byte.
func setBits(bitmap []byte) (numbers []int) {
	for i := range 8 * len(bitmap) {
		if bit(bitmap[i/8], i%8) {
			numbers = append(numbers, i)
		}
	}
	return numbers
}

// node is a node of a code tree. A leaf has no children.
type node struct {
	children []node
	symbol   byte
}

// buildTree gives the codes of section 9.2: at each depth, the symbols of that length take the leftmost
// free nodes in rising order, and the other nodes branch.
func buildTree(lengths [256]int) *node {
	weight := 0
	for _, length := range lengths {
		if length != 0 {
			weight += 1 << (longestCode - length)
		}
	}
	require(weight <= 1<<longestCode, "H5", "a code is oversubscribed")
	require(weight >= 1<<longestCode, "H6", "a code is incomplete")

	root := new(node)
	free := []*node{root}
	for depth := 1; len(free) > 0; depth++ {
		var below []*node
		for _, parent := range free {
			parent.children = make([]node, 2)
			below = append(below, &parent.children[0], &parent.children[1])
		}
		free = below
		for symbol, length := range lengths {
			if length == depth {
				free[0].symbol, free = byte(symbol), free[1:]
			}
		}
	}
	return root
}

// lane is a lane of section 9.3 and the number of bits taken from it.
type lane struct {
	bytes []byte
	taken int
}

func takeLanes(f *fields, count, width int) []lane {
	base := f.varint()
	packed := packedBits{from: f}
	sizes := make([]uint64, count)
	for i := range sizes {
		sizes[i] = sum(base, uint64(packed.take(width)))
	}
	packed.end()
	lanes := make([]lane, count)
	for i, size := range sizes {
		lanes[i].bytes = f.bytes(size)
	}
	return lanes
}

func (l *lane) left() int { return 8*len(l.bytes) - l.taken }

func (l *lane) takeBit() byte {
	require(l.left() > 0, "H7", "a lane is too short")
	b := l.bytes[l.taken/8] >> (7 - l.taken%8) & 1
	l.taken++
	return b
}

func (l *lane) takeSymbol(at *node) byte {
	for at.children != nil {
		at = &at.children[l.takeBit()]
	}
	return at.symbol
}

func (l *lane) end() {
	require(l.left() < 8, "H8", "a lane is too long")
	for l.left() > 0 {
		require(l.takeBit() == 0, "G3", "a lane has padding that is not zero")
	}
}
