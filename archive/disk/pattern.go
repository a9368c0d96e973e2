package disk

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"
)

// ErrPattern means that a glob is malformed.
var ErrPattern = errors.New("malformed pattern")

const globCharacters = `*?[{\`

// storedName returns the name that a path with slashes has in an archive, which is empty for the top, and whether a
// leading "/" or "../" was removed.
func storedName(p string) (name string, stripped bool) {
	clean := path.Clean(p)
	name = strings.TrimPrefix(clean, "/")
	for name == ".." || strings.HasPrefix(name, "../") {
		name = strings.TrimPrefix(name[len(".."):], "/")
	}
	if name == "." {
		return "", false
	}
	return name, name != clean
}

// splitName returns the path of an entry's directory, which is empty at the top, and the entry's name in it.
func splitName(p string) (dir, name string) {
	slash := strings.LastIndexByte(p, '/')
	return p[:max(slash, 0)], p[slash+1:]
}

// glob is a valid doublestar pattern.
type glob string

func parseGlob(pattern string) (glob, bool) {
	pattern = distinctRunes(pattern)
	return glob(pattern), doublestar.ValidatePattern(pattern)
}

func (g glob) matches(name string) bool {
	return doublestar.MatchUnvalidated(string(g), distinctRunes(name))
}

// distinctRunes gives each byte that is not UTF-8 a private character of its own. The matcher would take them all for
// the same one.
func distinctRunes(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	const privateBase = 0x10FF00
	var b strings.Builder
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 {
			r = privateBase + rune(s[0])
		}
		b.WriteRune(r)
		s = s[size:]
	}
	return b.String()
}

// anyAncestor reports whether test holds for a directory above p.
func anyAncestor(p string, test func(dir string) bool) bool {
	for i := range len(p) {
		if p[i] == '/' && test(p[:i]) {
			return true
		}
	}
	return false
}

// patternSet matches a string against many patterns. Those that are plain names cost one lookup together.
type patternSet struct {
	literals map[string]bool
	globs    []glob
}

func (s *patternSet) add(pattern string) bool {
	if strings.ContainsAny(pattern, globCharacters) {
		g, ok := parseGlob(pattern)
		s.globs = append(s.globs, g)
		return ok
	}
	if s.literals == nil {
		s.literals = map[string]bool{}
	}
	s.literals[pattern] = true
	return true
}

func (s *patternSet) matches(name string) bool {
	return s.literals[name] || slices.ContainsFunc(s.globs, func(g glob) bool { return g.matches(name) })
}

// exclusions holds the patterns of [AddOptions.Exclude]. A nil pointer excludes nothing.
type exclusions struct {
	anyType, directories struct{ names, paths patternSet }
}

func newExclusions(patterns []string) (*exclusions, error) {
	if len(patterns) == 0 {
		return nil, nil
	}
	e := new(exclusions)
	for _, pattern := range patterns {
		sets, trimmed := &e.anyType, strings.TrimRight(pattern, "/")
		if trimmed != pattern {
			sets = &e.directories
		}
		set := &sets.names
		if strings.Contains(trimmed, "/") {
			set = &sets.paths
		}
		if name, _ := storedName(trimmed); !set.add(name) {
			return nil, fmt.Errorf("%w: %s", ErrPattern, pattern)
		}
	}
	return e, nil
}

// matches reports whether the entry itself is excluded.
func (e *exclusions) matches(p string, isDir bool) bool {
	if e == nil || p == "" {
		return false
	}
	_, name := splitName(p)
	return e.anyType.names.matches(name) || e.anyType.paths.matches(p) ||
		isDir && (e.directories.names.matches(name) || e.directories.paths.matches(p))
}

// covers reports whether the entry or a directory above it is excluded.
func (e *exclusions) covers(p string, isDir bool) bool {
	return e != nil && (e.matches(p, isDir) || anyAncestor(p, func(dir string) bool { return e.matches(dir, true) }))
}
