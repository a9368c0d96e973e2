package pattern

import (
	"strings"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"
	"golang.org/x/text/unicode/norm"
)

// GlobCharacters are those that make a pattern more than a plain name.
const GlobCharacters = `*?[{\`

// Composed returns a name in Unicode's form NFC, so that two spellings of one accented letter become equal. Keyboards
// give that form, and many programs on macOS write names in the other.
func Composed(name string) string { return norm.NFC.String(name) }

// IsASCII reports whether a text has only ASCII characters.
func IsASCII(text string) bool { return !strings.ContainsFunc(text, outsideASCII) }

func outsideASCII(r rune) bool { return r >= utf8.RuneSelf }

// Glob is a valid doublestar pattern. It matches a name if it does so as both are written, or once both are composed.
type Glob struct {
	self  spellings
	below spellings // matches what lies below a match of self
}

type spellings struct{ written, composed string }

func spellingsOf(text string) spellings {
	return spellings{distinctRunes(text), distinctRunes(Composed(text))}
}

// ParseGlob returns nil if the pattern is not valid.
func ParseGlob(pattern string) *Glob {
	g := &Glob{spellingsOf(pattern), spellingsOf(pattern + "/**")}
	if !doublestar.ValidatePattern(g.self.written) {
		return nil
	}
	return g
}

// Matches reports whether the pattern matches all of name.
func (g *Glob) Matches(name string) bool { return g.self.match(spellingsOf(name)) }

// Covers reports whether the pattern matches a path or a directory above it. It goes through the path twice, however
// deep that is.
func (g *Glob) Covers(path string) bool {
	name := spellingsOf(path)
	return g.self.match(name) || g.below.match(name)
}

func (pattern spellings) match(name spellings) bool {
	if doublestar.MatchUnvalidated(pattern.written, name.written) {
		return true
	}
	differs := pattern.composed != pattern.written || name.composed != name.written
	return differs && doublestar.MatchUnvalidated(pattern.composed, name.composed)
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
