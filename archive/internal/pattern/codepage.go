package pattern

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// ErrNotUTF8 explains why a name or a pattern in a legacy code page does not find its file.
var ErrNotUTF8 = errors.New("it is not in UTF-8 (if it comes from a list, save that as UTF-8)")

// Suspects holds the patterns that are not UTF-8, and so may be in the wrong code page. Such a pattern is matched byte for byte, which is right if the names on the
// disk are in the same code page. But if an editor saved it in a legacy code page and the names are UTF-8, it misses the files
// that it is meant for. The code page cannot be known, so Suspects only finds the names that may have been meant.
type Suspects []suspect

type suspect struct {
	pattern string
	widened *Exclusions // see widen
}

// NewSuspects picks the suspects from valid patterns.
func NewSuspects(patterns []string) (s Suspects) {
	for _, pattern := range patterns {
		if utf8.ValidString(pattern) {
			continue
		}
		e, err := NewExclusions([]string{widen(pattern)})
		if err != nil {
			e, _ = NewExclusions([]string{"*"}) // Widening has cut a pair of brackets or braces, so any name may be meant.
		}
		s = append(s, suspect{pattern, e})
	}
	return s
}

// widen returns a pattern that matches whatever the given one could match in any code page. In each part of the path, a
// star replaces all from the first byte outside ASCII to the last, and the next byte if it can be the end of a character.
func widen(pattern string) string {
	const lowestSecondByte = 0x40 // in Shift-JIS, GBK, Big5 and the Korean code page
	parts := strings.Split(pattern, "/")
	for i, part := range parts {
		start := strings.IndexFunc(part, outsideASCII)
		if start < 0 {
			continue
		}
		end := len(part)
		for part[end-1] < utf8.RuneSelf {
			end--
		}
		if end < len(part) && part[end] >= lowestSecondByte {
			end++
		}
		if strings.ContainsAny(part[:end], "[{") || strings.Contains(part[:start], `\`) {
			start, end = 0, len(part) // The star must not land inside a set or after an escape.
		}
		parts[i] = strings.TrimRight(part[:start], "*") + "*" + strings.TrimLeft(part[end:], "*")
	}
	return strings.Join(parts, "/")
}

// Check returns an error if a suspect may have been meant for an entry that was not excluded. It names each suspect once.
func (s *Suspects) Check(path string, isDir bool) error {
	if len(*s) == 0 || IsASCII(path) || !utf8.ValidString(path) {
		return nil
	}
	i := slices.IndexFunc(*s, func(c suspect) bool { return c.widened.Covers(path, isDir) })
	if i < 0 {
		return nil
	}
	err := fmt.Errorf("not excluded, though the pattern '%s' may be meant for it: the pattern cannot match, since %w", (*s)[i].pattern, ErrNotUTF8)
	*s = slices.Delete(*s, i, i+1)
	return err
}
