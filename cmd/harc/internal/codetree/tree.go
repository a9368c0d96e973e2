// Package codetree draws the tree of a prefix code, as text and as SVG.
package codetree

import (
	"strconv"
	"strings"

	"github.com/harc-format/harc/cmd/harc/internal/units"
)

// Leaf is a symbol with its code.
type Leaf struct {
	Label  string // printable text
	Code   string // the digits 0 and 1; not a prefix of another leaf's code
	Weight float64
}

// Tree is the tree of a prefix code, or a part of it.
type Tree struct {
	weight   float64
	leaf     *Leaf    // nil in an inner node
	children [2]*Tree // by the next bit; nil where no code goes on
}

// New returns the tree in which the path to each leaf spells its code.
func New(leaves []Leaf) *Tree {
	root := &Tree{}
	for i, leaf := range leaves {
		node := root
		node.weight += leaf.Weight
		for _, digit := range leaf.Code {
			child := &node.children[digit-'0']
			if *child == nil {
				*child = &Tree{}
			}
			node = *child
			node.weight += leaf.Weight
		}
		node.leaf = &leaves[i]
	}
	return root
}

// Text returns the tree as lines for a terminal, the root first.
func (t *Tree) Text() string {
	var b strings.Builder
	t.writeText(&b, "")
	return b.String()
}

func (t *Tree) writeText(b *strings.Builder, indent string) {
	if t.leaf != nil {
		b.WriteString(t.leaf.Label + "  " + units.Number(t.weight) + "  " + t.leaf.Code + "\n")
		return
	}
	b.WriteString("(" + units.Number(t.weight) + ")\n")
	for bit, child := range t.children {
		if child == nil {
			continue
		}
		branch, below := "└─", "    "
		if bit == 0 && t.children[1] != nil {
			branch, below = "├─", "│   "
		}
		b.WriteString(indent + branch + strconv.Itoa(bit) + " ")
		child.writeText(b, indent+below)
	}
}
