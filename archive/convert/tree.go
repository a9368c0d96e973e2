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

// tree simulates an extraction without a disk, to learn which members are left
// at the end, and under which names.
type tree struct {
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
	entry     int
	populated bool
}

type edge struct {
	parent int
	name   string
}

func newTree(followSymlinks bool) *tree {
	return &tree{
		nodes: []node{{entry: none}}, children: map[edge]int{},
		symlinks: map[int]string{}, followSymlinks: followSymlinks,
	}
}

// add extracts a member with a clean path, or says why that fails. It corrects the
// header's path and target where they lead through links.
func (t *tree) add(h *archive.Header, member int) error {
	e := entry{member: member, origin: len(t.entries), kind: h.Type}
	var err error
	if h.Type == archive.TypeHardLink {
		target, err := t.linkTarget(h.Target)
		if err != nil {
			return err
		}
		e.origin = target.origin
		if !t.entries[e.origin].gone {
			target = t.entries[e.origin]
		}
		h.Target = target.path
	}
	if e.path, err = t.resolve(h.Path); err != nil {
		return err
	}
	at := t.makeNode(e.path)
	if err := t.vacate(at, e); err != nil {
		return err
	}
	if t.followSymlinks && h.Type == archive.TypeSymlink && isHarmless(h.Target) {
		t.symlinks[e.origin] = h.Target
	}
	h.Path, t.nodes[at].entry = e.path, len(t.entries)
	t.entries = append(t.entries, e)
	return nil
}

// isHarmless reports whether a symbolic link leads to a place below its own directory.
func isHarmless(target string) bool {
	return target[0] != '/' && !slices.Contains(strings.Split(target, "/"), "..")
}

func (t *tree) isDir(at int) bool {
	e := t.nodes[at].entry
	return e == none || t.entries[e].kind == archive.TypeDir
}

// vacate takes a node away from its entry, to make room for e.
func (t *tree) vacate(at int, e entry) error {
	switch old := t.nodes[at].entry; {
	case t.nodes[at].populated && e.kind != archive.TypeDir:
		return errNotEmpty
	case old == none:
	case t.entries[old].origin == e.origin:
		return errSelfLink
	default:
		t.entries[old].gone, t.replaced = true, true
	}
	return nil
}

// linkTarget returns the entry that has the name which a hard link gives.
func (t *tree) linkTarget(target string) (entry, error) {
	path, err := t.resolve(target)
	if err != nil {
		return entry{}, err
	}
	at, rest := t.descend(path)
	switch {
	case rest != "":
		return entry{}, fmt.Errorf("it is a hard link to %s, which is not among the members before it", target)
	case t.isDir(at):
		return entry{}, fmt.Errorf("it is a hard link to the directory %s", target)
	}
	return t.entries[t.nodes[at].entry], nil
}

// descend follows a path as far as there are nodes, and returns what is left of it.
func (t *tree) descend(path string) (at int, rest string) {
	for rest = path; rest != ""; {
		name, after, _ := strings.Cut(rest, "/")
		child, ok := t.children[edge{at, name}]
		if !ok {
			break
		}
		at, rest = child, after
	}
	return at, rest
}

// resolve returns the path without symbolic links among its parents.
func (t *tree) resolve(path string) (string, error) {
	mayBeMissing := len(path) // the length of the part for which directories are made
	for followed := 0; ; followed++ {
		at, rest := t.descend(path)
		if rest == "" || t.isDir(at) {
			if len(rest) > mayBeMissing {
				return "", errors.New("it lies below a symbolic link that leads nowhere")
			}
			return path, nil
		}
		parent := t.entries[t.nodes[at].entry]
		target, ok := t.symlinks[parent.origin]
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
func (t *tree) makeNode(path string) int {
	at, rest := t.descend(path)
	for name := range strings.FieldsFuncSeq(rest, func(r rune) bool { return r == '/' }) {
		t.nodes[at].populated = true
		t.children[edge{at, name}] = len(t.nodes)
		at = len(t.nodes)
		t.nodes = append(t.nodes, node{entry: none})
	}
	return at
}

// survivors is what an extraction leaves.
type survivors struct {
	entries []entry
	// heirs maps each entry that made a file and then lost its name to the first hard
	// link that still has one. That link's name takes the content.
	heirs map[int]int
}

// finish ends the extraction, and frees what was needed only during it. The entries that a selection does not choose
// lose their names, like those that were replaced.
func (t *tree) finish(selection *disk.Selection) survivors {
	s := survivors{t.entries, map[int]int{}}
	*t = tree{}
	if selection != nil {
		var named []*entry
		for i := range s.entries {
			if e := &s.entries[i]; !e.gone {
				named, e.gone = append(named, e), true
			}
		}
		for _, e := range choose(selection, named, func(e *entry) *archive.Header { return &archive.Header{Path: e.path, Type: e.kind} }) {
			e.gone = false
		}
	}
	for i, e := range slices.Backward(s.entries) {
		if !e.gone && s.entries[e.origin].gone {
			s.heirs[e.origin] = i
		}
	}
	return s
}

// names returns the final path of an entry, the target if it is a hard link, and whether it is in the result at all.
func (s survivors) names(i int) (path, target string, survives bool) {
	e := s.entries[i]
	holder, inherited := s.heirs[e.origin]
	if !inherited {
		holder = e.origin
	}
	if e.kind != archive.TypeHardLink {
		return s.entries[holder].path, "", !e.gone || inherited
	}
	return e.path, s.entries[holder].path, !e.gone && i != holder
}
