package convert

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/format"
)

const (
	// none stands for no entry. A node without one is a directory that no member names.
	none = -1
	// maxSymlinks is how many links Linux follows in one path.
	maxSymlinks = 40
)

var (
	errNotEmpty = errors.New("a directory of that name is not empty")
	errSelfLink = errors.New("the name already stands for that file")
)

// A simulation is an extraction without a disk. It tells which members are left
// at the end, and under which names.
type simulation struct {
	entries  []entry
	nodes    []node // the root first
	children map[edge]int
	symlinks map[int]string // the targets of those entries that a path may lead through

	followSymlinks bool // GNU tar follows links that stay below their directory, and unzip follows none
	replaced       bool // some entry has lost its name
}

// entry is a member that was extracted, even if a later one has replaced it.
type entry struct {
	path   string
	member int // its number in the source
	origin int // for a hard link, the entry that made the file; otherwise itself
	kind   archive.Type
	gone   bool // a later member took its name
}

type node struct {
	entry       int
	hasChildren bool
}

type edge struct {
	parent int
	name   string
}

// newSimulation returns an empty simulation, with room for so many members.
func newSimulation(followSymlinks bool, members int) *simulation {
	return &simulation{
		entries: make([]entry, 0, members), nodes: []node{{entry: none}}, children: make(map[edge]int, members),
		symlinks: map[int]string{}, followSymlinks: followSymlinks,
	}
}

// add extracts a member with a clean path, or says why that fails. It corrects the
// header's path and target where they lead through links.
func (s *simulation) add(h *archive.Header, member int) error {
	e := entry{member: member, origin: len(s.entries), kind: h.Type}
	var err error
	if h.Type == archive.TypeHardLink {
		target, err := s.linkTarget(h.Target)
		if err != nil {
			return err
		}
		e.origin = target.origin
		if !s.entries[e.origin].gone {
			target = s.entries[e.origin]
		}
		h.Target = target.path
	}
	if e.path, err = s.resolve(h.Path); err != nil {
		return err
	}
	at := s.makeNode(e.path)
	if err := s.replaceAt(at, e); err != nil {
		return err
	}
	if s.followSymlinks && h.Type == archive.TypeSymlink && staysBelow(h.Target) {
		s.symlinks[e.origin] = h.Target
	}
	h.Path, s.nodes[at].entry = e.path, len(s.entries)
	s.entries = append(s.entries, e)
	return nil
}

// staysBelow reports whether a symbolic link leads to a place below its own directory.
func staysBelow(target string) bool {
	return target[0] != '/' && !slices.Contains(strings.Split(target, "/"), "..")
}

func (s *simulation) isDir(at int) bool {
	e := s.nodes[at].entry
	return e == none || s.entries[e].kind == archive.TypeDir
}

// replaceAt marks the entry at a node as replaced by e, or says why it cannot be.
func (s *simulation) replaceAt(at int, e entry) error {
	switch old := s.nodes[at].entry; {
	case s.nodes[at].hasChildren && e.kind != archive.TypeDir:
		return errNotEmpty
	case old == none:
	case s.entries[old].origin == e.origin:
		return errSelfLink
	default:
		s.entries[old].gone, s.replaced = true, true
	}
	return nil
}

// linkTarget returns the entry that has the name which a hard link gives.
func (s *simulation) linkTarget(target string) (entry, error) {
	path, err := s.resolve(target)
	if err != nil {
		return entry{}, err
	}
	at, rest := s.descend(path)
	switch {
	case rest != "":
		return entry{}, fmt.Errorf("it is a hard link to %s, which is not among the members before it", target)
	case s.isDir(at):
		return entry{}, fmt.Errorf("it is a hard link to the directory %s", target)
	}
	return s.entries[s.nodes[at].entry], nil
}

// descend follows a path as far as there are nodes, and returns what is left of it.
func (s *simulation) descend(path string) (at int, rest string) {
	for rest = path; rest != ""; {
		name, after, _ := strings.Cut(rest, "/")
		child, ok := s.children[edge{at, name}]
		if !ok {
			break
		}
		at, rest = child, after
	}
	return at, rest
}

// resolve returns the path without symbolic links among its parents.
func (s *simulation) resolve(path string) (string, error) {
	mayBeMissing := len(path) // the length of the part for which directories are made
	for followed := 0; ; followed++ {
		at, rest := s.descend(path)
		if rest == "" || s.isDir(at) {
			if len(rest) > mayBeMissing {
				return "", errors.New("it lies below a symbolic link that leads nowhere")
			}
			return path, nil
		}
		parent := s.entries[s.nodes[at].entry]
		target, ok := s.symlinks[parent.origin]
		if !ok || followed == maxSymlinks {
			return "", fmt.Errorf("it lies below %s, which is not a directory", parent.path)
		}
		dir := parent.path[:strings.LastIndexByte(parent.path, '/')+1]
		mayBeMissing = min(mayBeMissing, len(rest))
		path, _ = cleanPath(dir + target + "/" + rest)
		if len(path) > format.MaxPathSize {
			return "", errors.New("its path through symbolic links is too long")
		}
	}
}

// makeNode returns the node of a resolved path, and makes any that are missing.
func (s *simulation) makeNode(path string) int {
	at, rest := s.descend(path)
	for name := range strings.FieldsFuncSeq(rest, func(r rune) bool { return r == '/' }) {
		s.nodes[at].hasChildren = true
		s.children[edge{at, name}] = len(s.nodes)
		at = len(s.nodes)
		s.nodes = append(s.nodes, node{entry: none})
	}
	return at
}

// remaining is what a simulation leaves.
type remaining struct {
	entries []entry
	// newNames maps each entry that made a file and then lost its name to the first hard
	// link that still has one. That link's name takes the content.
	newNames map[int]int
}

// finish ends the extraction, and frees what was needed only during it. The entries that a selection does not choose
// lose their names, like those that were replaced.
func (s *simulation) finish(selection *disk.Selection) remaining {
	r := remaining{s.entries, map[int]int{}}
	*s = simulation{}
	if selection != nil {
		var named []*entry
		for i := range r.entries {
			if e := &r.entries[i]; !e.gone {
				named, e.gone = append(named, e), true
			}
		}
		for _, e := range choose(selection, named, func(e *entry) *archive.Header { return &archive.Header{Path: e.path, Type: e.kind} }) {
			e.gone = false
		}
	}
	for i, e := range slices.Backward(r.entries) {
		if !e.gone && r.entries[e.origin].gone {
			r.newNames[e.origin] = i
		}
	}
	return r
}

// names returns the final path of an entry, the target if it is a hard link, and whether it is in the result at all.
func (r remaining) names(i int) (path, target string, remains bool) {
	e := r.entries[i]
	holder, renamed := r.newNames[e.origin]
	if !renamed {
		holder = e.origin
	}
	if e.kind != archive.TypeHardLink {
		return r.entries[holder].path, "", !e.gone || renamed
	}
	return e.path, r.entries[holder].path, !e.gone && i != holder
}
