// Package pattern matches the names of entries against globs.
package pattern

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"
)

// ErrMalformed means that a glob is malformed.
var ErrMalformed = errors.New("malformed pattern")

// GlobCharacters are those that make a pattern more than a plain name.
const GlobCharacters = `*?[{\`

// StoredName returns the name that a path with slashes has in an archive, which is empty for the top, and whether a
// leading "/" or "../" was removed.
func StoredName(p string) (name string, stripped bool) {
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

// SplitName returns the path of an entry's directory, which is empty at the top, and the entry's name in it.
func SplitName(p string) (dir, name string) {
	slash := strings.LastIndexByte(p, '/')
	return p[:max(slash, 0)], p[slash+1:]
}

// Glob is a valid doublestar pattern.
type Glob string

// ParseGlob reports whether the pattern is valid.
func ParseGlob(pattern string) (Glob, bool) {
	pattern = distinctRunes(pattern)
	return Glob(pattern), doublestar.ValidatePattern(pattern)
}

// Matches reports whether the pattern matches all of name.
func (g Glob) Matches(name string) bool {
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

// AnyAncestor reports whether test holds for a directory above p.
func AnyAncestor(p string, test func(dir string) bool) bool {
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
	globs    []Glob
}

func (s *patternSet) add(pattern string) bool {
	if strings.ContainsAny(pattern, GlobCharacters) {
		g, ok := ParseGlob(pattern)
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
	return s.literals[name] || slices.ContainsFunc(s.globs, func(g Glob) bool { return g.Matches(name) })
}

// Exclusions holds the patterns of disk.AddOptions.Exclude. A nil pointer excludes nothing.
type Exclusions struct {
	anyType, directories struct{ names, paths patternSet }
}

// NewExclusions returns nil if there are no patterns, and [ErrMalformed] if one is not valid.
func NewExclusions(patterns []string) (*Exclusions, error) {
	if len(patterns) == 0 {
		return nil, nil
	}
	e := new(Exclusions)
	for _, pattern := range patterns {
		sets, trimmed := &e.anyType, strings.TrimRight(pattern, "/")
		if trimmed != pattern {
			sets = &e.directories
		}
		set := &sets.names
		if strings.Contains(trimmed, "/") {
			set = &sets.paths
		}
		if name, _ := StoredName(trimmed); !set.add(name) {
			return nil, malformed(pattern)
		}
	}
	return e, nil
}

func malformed(pattern string) error {
	if !utf8.ValidString(pattern) {
		// In Shift-JIS, GBK and Big5, the second byte of a character can be a backslash or a bracket.
		return fmt.Errorf("%w: %s: %w", ErrMalformed, pattern, ErrNotUTF8)
	}
	return fmt.Errorf("%w: %s", ErrMalformed, pattern)
}

// Matches reports whether the entry itself is excluded.
func (e *Exclusions) Matches(p string, isDir bool) bool {
	if e == nil || p == "" {
		return false
	}
	_, name := SplitName(p)
	return e.anyType.names.matches(name) || e.anyType.paths.matches(p) ||
		isDir && (e.directories.names.matches(name) || e.directories.paths.matches(p))
}

// Covers reports whether the entry or a directory above it is excluded.
func (e *Exclusions) Covers(p string, isDir bool) bool {
	return e != nil && (e.Matches(p, isDir) || AnyAncestor(p, func(dir string) bool { return e.Matches(dir, true) }))
}
