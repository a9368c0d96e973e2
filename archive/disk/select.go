package disk

import (
	"iter"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/format"
)

// Selection chooses entries of an archive by name, and remembers which of its paths have chosen any. So it serves
// one archive and one goroutine. A nil Selection chooses everything.
type Selection struct {
	requests []*request
	byName   map[string]*request
	globs    []*request
	longest  int // of the names
	exclude  *exclusions
}

// request is one of a selection's paths.
type request struct {
	given   string
	name    string
	glob    glob // empty if it is not one, or once an entry has turned up with that very name
	matched bool
}

// NewSelection returns the selection of paths, or of everything if there are none, less what exclude matches.
//
// A path is cleaned as [Add] does it. It chooses the entry of that name and all below it. If there is none, it is a
// doublestar glob for the whole name, and chooses what it matches and all below that. Without an index, a path counts as
// a glob until an entry of its name turns up. The exclusions are as in [AddOptions.Exclude].
func NewSelection(paths, exclude []string) (s *Selection, err error) {
	s = &Selection{byName: map[string]*request{}}
	if s.exclude, err = newExclusions(exclude); err != nil {
		return nil, err
	}
	for _, path := range paths {
		r := &request{given: path, name: "/"} // which no entry has
		if path != "" {
			r.name, _ = storedName(path)
		}
		if s.byName[r.name] != nil {
			continue
		}
		r.matched = r.name == "" // the top is there even in an empty archive
		s.requests, s.byName[r.name], s.longest = append(s.requests, r), r, max(s.longest, len(r.name))
		if g, valid := parseGlob(r.name); valid && strings.ContainsAny(r.name, globCharacters) {
			r.glob, s.globs = g, append(s.globs, r)
		}
	}
	return s, nil
}

// Match reports whether an entry is chosen.
func (s *Selection) Match(h *archive.Header) bool { return s.match(h.Path, h.Type == archive.TypeDir) }

func (s *Selection) match(path string, isDir bool) bool {
	return s == nil || (!s.hasPaths() || s.requested(path)) && !s.exclude.covers(path, isDir)
}

// requested tries every request, since each has to learn whether it matches.
func (s *Selection) requested(path string) bool {
	found := s.byName[""] != nil
	for end := 1; end <= min(len(path), s.longest); end++ {
		if end < len(path) && path[end] != '/' {
			continue
		}
		if r := s.byName[path[:end]]; r != nil {
			r.glob, r.matched, found = "", true, true
		}
	}
	for _, r := range s.globs {
		if r.glob != "" && (r.glob.matches(path) || anyAncestor(path, r.glob.matches)) {
			r.matched, found = true, true
		}
	}
	return found
}

// Unmatched returns the paths that have not chosen any entry so far, as they were given.
func (s *Selection) Unmatched() []string {
	var paths []string
	if s != nil {
		for _, r := range s.requests {
			if !r.matched {
				paths = append(paths, r.given)
			}
		}
	}
	return paths
}

// Entries yields the chosen entries in path order. It reads only the parts of the index in which they can lie.
// An error is the last thing that it yields.
func (s *Selection) Entries(r *archive.Reader) iter.Seq2[archive.Header, error] {
	return choose(s, r.Entries, func(h archive.Header) bool { return s.Match(&h) })
}

// choose yields the entries of an index that match. The function below yields those at and below a path.
func choose[E any](s *Selection, below func(root string) iter.Seq2[E, error], match func(E) bool) iter.Seq2[E, error] {
	return func(yield func(E, error) bool) {
		for _, r := range s.possibleGlobs() {
			for entry, err := range below(r.name) {
				if err != nil {
					yield(entry, err)
					return
				}
				r.glob = ""
				break
			}
		}
		for _, root := range s.roots() {
			for entry, err := range below(root) {
				if (err != nil || match(entry)) && !yield(entry, err) || err != nil {
					return
				}
			}
		}
	}
}

func (s *Selection) possibleGlobs() []*request {
	if s == nil {
		return nil
	}
	return s.globs
}

func (s *Selection) hasPaths() bool { return s != nil && len(s.requests) > 0 }

// roots returns, in path order, the fewest paths at and below which all chosen entries lie. The empty one is the top.
func (s *Selection) roots() []string {
	if !s.hasPaths() {
		return []string{""}
	}
	var all, roots []string
	for _, r := range s.requests {
		root := r.name
		if r.glob != "" {
			root, _ = splitName(root[:strings.IndexAny(root, globCharacters)])
		}
		if root == "" {
			return []string{""}
		}
		all = append(all, root)
	}
	slices.SortFunc(all, format.ComparePaths)
	for _, root := range slices.Compact(all) {
		if format.ValidPath(root) && (len(roots) == 0 || !format.Below(root, roots[len(roots)-1])) {
			roots = append(roots, root)
		}
	}
	return roots
}
