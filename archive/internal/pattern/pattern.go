// Package pattern matches the names of entries against globs and plain names, in either Unicode form.
package pattern

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// ErrMalformed means that a glob is malformed.
var ErrMalformed = errors.New("malformed pattern")

// patternSet matches a string against many patterns. Those that are plain names cost one lookup together.
type patternSet struct {
	plain Paths[bool] // composed
	globs []*Glob
}

func (s *patternSet) add(pattern string) (valid bool) {
	if !strings.ContainsAny(pattern, GlobCharacters) {
		if pattern != "" { // the top cannot be excluded
			s.plain.Put(Composed(pattern), true)
		}
		return true
	}
	g := ParseGlob(pattern)
	s.globs = append(s.globs, g)
	return g != nil
}

func (s *patternSet) matches(name string) bool {
	return s.plain.Len() > 0 && s.plain.Get(Composed(name)) || slices.ContainsFunc(s.globs, func(g *Glob) bool { return g.Matches(name) })
}

// covers reports whether a pattern matches a path or a directory above it.
func (s *patternSet) covers(path string) bool {
	for range s.plain.AtOrAbove(Composed(path)) {
		return true
	}
	return slices.ContainsFunc(s.globs, func(g *Glob) bool { return g.Covers(path) })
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
		name, _ := StoredName(trimmed)
		if !set.add(name) {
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
	if e.Matches(p, isDir) {
		return true
	}
	dir, _ := SplitName(p)
	if e == nil || dir == "" {
		return false
	}
	for name := range strings.SplitSeq(dir, "/") {
		if e.anyType.names.matches(name) || e.directories.names.matches(name) {
			return true
		}
	}
	return e.anyType.paths.covers(dir) || e.directories.paths.covers(dir)
}
