package walk

import (
	"slices"

	"github.com/harc-format/harc/format"
)

// Subtrees is a set of names, each of which also stands for all below it. The empty name is the top of the archive.
// The zero value is empty.
type Subtrees struct{ roots []string } // in path order, and none below another

// Add adds a name. It is fastest for names in path order.
func (s *Subtrees) Add(name string) {
	if s.Covers(name) {
		return
	}
	at, _ := slices.BinarySearchFunc(s.roots, name, format.ComparePaths)
	end := at
	for end < len(s.roots) && isInside(s.roots[end], name) {
		end++
	}
	s.roots = slices.Replace(s.roots, at, end, name)
}

// Covers reports whether the set has a name, or one above it.
func (s *Subtrees) Covers(name string) bool {
	at, found := slices.BinarySearchFunc(s.roots, name, format.ComparePaths)
	return found || at > 0 && isInside(name, s.roots[at-1])
}
