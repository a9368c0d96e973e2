package disk

import (
	"iter"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/pattern"
	"github.com/harc-format/harc/format"
)

// Selection chooses entries of an archive by name, and remembers which of its paths have matched. Use it for
// only one archive, and from one goroutine. A nil Selection chooses everything.
type Selection struct {
	requests []*request
	byName   pattern.Paths[*request]
	byForm   pattern.Paths[[]*request] // those whose names are not ASCII, by their composed form
	globs    []*request
	exclude  *pattern.Exclusions
}

// request is one of a selection's paths.
type request struct {
	given   string
	name    string
	glob    *pattern.Glob // nil if the name is no pattern
	exact   bool          // it chooses only by its very name: it can do no more, or an entry has that name
	matched bool
}

// NewSelection returns the selection of paths, or of everything if there are none, less what exclude matches.
//
// A path is cleaned as [Add] does it. It chooses the entry of that name and all below it. If there is none, it chooses
// the name in another Unicode form, and what it matches as a doublestar glob for the whole name, and all below those.
// Without an index, it does so until an entry of its name turns up. The exclusions are as in [AddOptions.Exclude].
func NewSelection(paths, exclude []string) (s *Selection, err error) {
	s = new(Selection)
	if s.exclude, err = pattern.NewExclusions(exclude); err != nil {
		return nil, err
	}
	for _, path := range paths {
		r := &request{given: path, name: "/", exact: true} // an empty path must match nothing, and no entry has this name
		if path != "" {
			r.name, _ = pattern.StoredName(path)
		}
		if s.byName.Get(r.name) != nil {
			continue
		}
		r.matched = r.name == "" // "." matches even in an empty archive
		s.requests = append(s.requests, r)
		s.byName.Put(r.name, r)
		if strings.ContainsAny(r.name, pattern.GlobCharacters) {
			r.glob = pattern.ParseGlob(r.name)
		}
		if r.glob != nil {
			r.exact, s.globs = false, append(s.globs, r)
		}
		if !pattern.IsASCII(r.name) {
			composed := pattern.Composed(r.name)
			s.byForm.Put(composed, append(s.byForm.Get(composed), r))
			r.exact = false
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
	found := false
	for r := range s.byName.AtOrAbove(path) {
		r.exact, r.matched, found = true, true, true
	}
	if s.byForm.Len() > 0 {
		for requests := range s.byForm.AtOrAbove(pattern.Composed(path)) {
			for _, r := range requests {
				if !r.exact {
					r.matched, found = true, true
				}
			}
		}
	}
	for _, r := range s.globs {
		if !r.exact && r.glob.Covers(path) {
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
		if err := preferExactNames(s, below); err != nil {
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

// preferExactNames makes each path exact if the index has an entry of that name.
func preferExactNames[E any](s *Selection, below func(root string) iter.Seq2[E, error]) error {
	if s == nil {
		return nil
	}
	for _, r := range s.requests {
		if r.exact {
			continue
		}
		for _, err := range below(r.name) {
			if err != nil {
				return err
			}
			r.exact = true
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
		if !r.exact {
			varies := func(c rune) bool { return c >= utf8.RuneSelf || strings.ContainsRune(pattern.GlobCharacters, c) }
			root, _ = pattern.SplitName(root[:strings.IndexFunc(root, varies)])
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
