// Package gitignore applies the rules of git's ignore files, as gitignore(5) gives them.
//
// Its patterns differ from ordinary globs: they match bytes and not characters, braces mean nothing, and the
// POSIX character classes are known.
package gitignore

import (
	"slices"
	"strings"
)

// Rules are the patterns in force in one directory. They never change, and nil ignores nothing.
type Rules struct {
	outer    *Rules
	patterns []pattern // last first, since the last that matches decides
	depth    int       // how many names of a path lead to the directory of the ignore file
}

type pattern struct {
	parts    []string // a glob for each name of a path
	anchored bool     // otherwise the one part is for the last name
	negated  bool
	dirOnly  bool
}

// With returns the rules after reading an ignore file, whose patterns take precedence. Its directory lies depth names
// below the one from which the paths given to [Rules.Ignores] start.
func (r *Rules) With(text string, depth int) *Rules {
	inner := &Rules{outer: r, depth: depth}
	for line := range strings.SplitSeq(strings.TrimPrefix(text, "\uFEFF"), "\n") {
		if p, ok := parse(strings.TrimSuffix(line, "\r")); ok {
			inner.patterns = append(inner.patterns, p)
		}
	}
	slices.Reverse(inner.patterns)
	return inner
}

// Ignores reports whether the file with the given path, one name an element, is ignored. It does not look at the
// file's parents: the caller does not enter a directory that is ignored.
func (r *Rules) Ignores(path []string, isDir bool) bool {
	for ; r != nil; r = r.outer {
		for _, p := range r.patterns {
			if (isDir || !p.dirOnly) && p.matches(path[r.depth:]) {
				return !p.negated
			}
		}
	}
	return false
}

func parse(line string) (p pattern, ok bool) {
	if strings.HasPrefix(line, "#") {
		return p, false
	}
	line, p.negated = strings.CutPrefix(TrimTrailing(line, " "), "!")
	line, p.dirOnly = strings.CutSuffix(line, "/")
	p.anchored = strings.Contains(line, "/")
	p.parts = splitParts(strings.TrimPrefix(line, "/"))
	if last := len(p.parts) - 1; p.anchored && spansDirectories(p.parts[last]) {
		p.parts = append(p.parts, "*") // "a/**" is what lies inside a, and not a itself
	}
	return p, line != ""
}

// splitParts splits a pattern at its slashes, escaped or not, apart from those in a set such as [^/].
func splitParts(glob string) (parts []string) {
	start := 0
	for i := 0; i < len(glob); {
		size, isSlash := matchByte(glob[i:], '/')
		if isSlash && glob[i] != '?' && glob[i] != '[' {
			parts, start = append(parts, glob[start:i]), i+size
		}
		if size == 0 {
			break
		}
		i += size
	}
	return append(parts, glob[start:])
}

// TrimTrailing removes blanks from the end of a pattern, but not one that a backslash protects.
func TrimTrailing(line, blanks string) string {
	trimmed := strings.TrimRight(line, blanks)
	backslashes := len(trimmed) - len(strings.TrimRight(trimmed, `\`))
	if backslashes%2 == 1 && trimmed != line {
		return line[:len(trimmed)+1]
	}
	return trimmed
}

func (p pattern) matches(path []string) bool {
	if !p.anchored {
		return matchName(p.parts[0], path[len(path)-1])
	}
	return matchSequence(len(p.parts), len(path),
		func(part int) bool { return spansDirectories(p.parts[part]) },
		func(part, name int) (int, bool) { return 1, matchName(p.parts[part], path[name]) })
}

func spansDirectories(part string) bool { return len(part) >= 2 && strings.Trim(part, "*") == "" }
