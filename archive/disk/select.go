package disk

import (
	"iter"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/pattern"
	"github.com/harc-format/harc/format"
)

// Selection chooses entries of an archive by name, and remembers which of its paths have matched. Use it for
// only one archive, and from one goroutine. A nil Selection chooses everything.
type Selection struct {
	requests []*request
	byName   map[string]*request
	globs    []*request
	longest  int // the length of the longest name
	exclude  *pattern.Exclusions
}

// request is one of a selection's paths.
type request struct {
	given   string
	name    string
	glob    pattern.Glob // empty if the name is no pattern, or once an entry with exactly that name has been seen
	matched bool
}

// NewSelection returns the selection of paths, or of everything if there are none, less what exclude matches.
//
// A path is cleaned as [Add] does it. It chooses the entry of that name and all below it. If there is none, it is a
// doublestar glob for the whole name, and chooses what it matches and all below that. Without an index, a path counts as
// a glob until an entry of its name turns up. The exclusions are as in [AddOptions.Exclude].
func NewSelection(paths, exclude []string) (s *Selection, err error) {
	s = &Selection{byName: map[string]*request{}}
	if s.exclude, err = pattern.NewExclusions(exclude); err != nil {
		return nil, err
	}
	for _, path := range paths {
		r := &request{given: path, name: "/"} // an empty path must match nothing, and no entry has this name
		if path != "" {
			r.name, _ = pattern.StoredName(path)
		}
		if s.byName[r.name] != nil {
			continue
		}
		r.matched = r.name == "" // "." matches even in an empty archive
		s.requests, s.byName[r.name], s.longest = append(s.requests, r), r, max(s.longest, len(r.name))
		if g, valid := pattern.ParseGlob(r.name); valid && strings.ContainsAny(r.name, pattern.GlobCharacters) {
			r.glob, s.globs = g, append(s.globs, r)
		}
	}
	return s, nil
}

// Match reports whether an entry is chosen.
func (s *Selection) Match(h *archive.Header) bool { return s.match(h.Path, h.Type == archive.TypeDir) }

func (s *Selection) match(path string, isDir bool) bool {
	if s == nil {
		return true
	}
	if s.hasPaths() && !s.requested(path) {
		return false
	}
	return !s.exclude.Covers(path, isDir)
}

// requested reports whether one of the paths chooses the entry. It tries them all, so that each one that does is marked
// as matched.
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
		if r.glob != "" && (r.glob.Matches(path) || pattern.AnyAncestor(path, r.glob.Matches)) {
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

// choose yields the entries of an index that match, in path order. The function below yields the index's entries at and
// below a path. An error is the last thing that choose yields.
func choose[E any](s *Selection, below func(root string) iter.Seq2[E, error], match func(E) bool) iter.Seq2[E, error] {
	return func(yield func(E, error) bool) {
		if err := preferNamesToGlobs(s, below); err != nil {
			var none E
			yield(none, err)
			return
		}
		for _, root := range s.roots() {
			for entry, err := range below(root) {
				if err != nil {
					yield(entry, err)
					return
				}
				if match(entry) && !yield(entry, nil) {
					return
				}
			}
		}
	}
}

// preferNamesToGlobs makes each path that looks like a glob a plain name, if the index has an entry of that name.
func preferNamesToGlobs[E any](s *Selection, below func(root string) iter.Seq2[E, error]) error {
	if s == nil {
		return nil
	}
	for _, r := range s.globs {
		for _, err := range below(r.name) {
			if err != nil {
				return err
			}
			r.glob = ""
			break
		}
	}
	return nil
}

func (s *Selection) choosesAll() bool { return s == nil || !s.hasPaths() && s.exclude == nil }

func (s *Selection) hasPaths() bool { return s != nil && len(s.requests) > 0 }

// roots returns, in path order, the fewest paths at and below which all chosen entries lie. The empty path
// stands for the whole archive.
func (s *Selection) roots() []string {
	if !s.hasPaths() {
		return []string{""}
	}
	var all, roots []string
	for _, r := range s.requests {
		root := r.name
		if r.glob != "" {
			root, _ = pattern.SplitName(root[:strings.IndexAny(root, pattern.GlobCharacters)])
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
