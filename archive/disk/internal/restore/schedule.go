package restore

import (
	"maps"
	"strings"

	"github.com/harc-format/harc/archive/internal/pattern"
	"github.com/harc-format/harc/format"
)

// maxImpliedParents is how many directories without an entry are remembered for one path. A small archive can imply
// millions. A clash with one of the others is still found, but which of the two wins then depends on timing.
const maxImpliedParents = 16

// schedule says what an entry has to wait for.
type schedule struct {
	// mayClash says that an earlier entry has a path that folds to the same, so the two may clash on disk.
	mayClash bool
	// inOrder says that the entry must wait for all earlier ones, because it or a directory above it may clash.
	inOrder bool
	// parent, if not nil, is the nearest directory above the entry that may not have been made yet.
	parent *directory
}

// scheduler finds the entries whose result could depend on which goroutine is quicker. Those are made in the order of the
// archive, so the first of two that clash always wins. Entries are numbered from 1 in that order.
type scheduler struct {
	scheduled, committed int64 // the numbers of the latest such entries

	folded      fingerprints        // of all paths; an equal hash by chance only makes an entry wait
	directories map[uint64]struct{} // by their exact paths
	unmade      map[uint64]maker    // for each of those that may not exist yet, the entry that makes it
	claims      map[uint64]bool     // for each destination after stripping, whether a directory has it

	path  string  // of the directory that holds the latest entry
	trail []level // the destination, and then one for each name of that path
}

// A maker is the entry that makes a directory, or finds out that it cannot be made.
type maker struct {
	number    int64
	directory *directory // nil if the entry is made in order
}

// A level is a directory on the current path, with what the entries below it have to wait for.
type level struct {
	exact, folded uint64     // the hashes of its path
	parent        *directory // see schedule
	inOrderUntil  int64      // they are made in order until the entry with this number is committed
}

func newScheduler() *scheduler {
	return &scheduler{
		directories: map[uint64]struct{}{}, unmade: map[uint64]maker{},
		claims: map[uint64]bool{}, trail: make([]level, 1),
	}
}

// claim reports whether an entry may have a destination that stripping can give to several. Directories merge, and
// otherwise the first has it.
func (s *scheduler) claim(destination string, isDir bool) bool {
	hash := hashString(destination)
	if wasDir, taken := s.claims[hash]; taken {
		return wasDir && isDir
	}
	s.claims[hash] = isDir
	return true
}

// add schedules the next entry. If that is not a directory, d is nil.
func (s *scheduler) add(destination string, d *directory) schedule {
	s.scheduled++
	dir, name := pattern.SplitName(destination)
	s.moveTo(dir)
	above := s.trail[len(s.trail)-1]
	mayClash := s.noteFolded(hashChild(above.folded, fold(name)))
	result := schedule{mayClash: mayClash, inOrder: mayClash || above.inOrderUntil > s.committed, parent: above.parent}
	if d != nil {
		if result.inOrder {
			d = nil
		}
		l := above.child(name)
		s.directories[l.exact], s.unmade[l.exact] = struct{}{}, maker{s.scheduled, d}
		s.enter(l, destination)
	}
	return result
}

// commit notes that the entries up to a number are done.
func (s *scheduler) commit(number int64) {
	s.committed = number
	maps.DeleteFunc(s.unmade, func(_ uint64, by maker) bool { return by.number <= number })
}

// noteFolded remembers the hash of a folded path, and reports whether it was known.
func (s *scheduler) noteFolded(folded uint64) bool {
	return s.folded.add(uint32(folded))
}

// moveTo makes the trail end at a directory, and takes note of those on the way that have had no entry.
func (s *scheduler) moveTo(dir string) {
	for s.path != "" && s.path != dir && !format.Below(dir, s.path) {
		s.path, _ = pattern.SplitName(s.path)
		s.trail = s.trail[:len(s.trail)-1]
	}
	implied := 0
	for s.path != dir {
		start := len(s.path) + min(len(s.path), len("/"))
		name, _, _ := strings.Cut(dir[start:], "/")
		l := s.trail[len(s.trail)-1].child(name)
		if _, known := s.directories[l.exact]; !known && implied < maxImpliedParents {
			implied++
			s.directories[l.exact] = struct{}{}
			if s.noteFolded(l.folded) {
				s.unmade[l.exact] = maker{number: s.scheduled}
			}
		}
		s.enter(l, dir[:start+len(name)])
	}
}

func (s *scheduler) enter(l level, path string) {
	switch by, unmade := s.unmade[l.exact]; {
	case unmade && by.directory != nil:
		l.parent = by.directory
	case unmade:
		l.inOrderUntil = max(l.inOrderUntil, by.number)
	}
	s.trail, s.path = append(s.trail, l), path
}

func (l level) child(name string) level {
	l.exact, l.folded = hashChild(l.exact, name), hashChild(l.folded, fold(name))
	return l
}
