package gitignore

import "strings"

// matchSequence matches a pattern against a text, given their lengths. A star stands for any number of the text's
// elements. Any other token stands for one, and matchToken says whether it does and how long the token is.
// Only the latest star is ever widened, so the time is at most the product of the lengths.
func matchSequence(patternLen, textLen int, isStar func(p int) bool, matchToken func(p, t int) (size int, ok bool)) bool {
	p, t := 0, 0
	afterStar, starEnd := -1, 0
	for p < patternLen || t < textLen {
		if p < patternLen && isStar(p) {
			p++
			afterStar, starEnd = p, t
			continue
		}
		if p < patternLen && t < textLen {
			if size, ok := matchToken(p, t); ok {
				p, t = p+size, t+1
				continue
			}
		}
		if afterStar < 0 || starEnd == textLen {
			return false
		}
		starEnd++
		p, t = afterStar, starEnd
	}
	return true
}

func matchName(glob, name string) bool {
	return matchSequence(len(glob), len(name),
		func(p int) bool { return glob[p] == '*' },
		func(p, t int) (int, bool) { return matchByte(glob[p:], name[t]) })
}

// matchByte matches the first token of a glob. One that is malformed matches nothing.
func matchByte(glob string, c byte) (size int, ok bool) {
	switch glob[0] {
	case '?':
		return 1, true
	case '[':
		return matchSet(glob, c)
	}
	literal, size := unescape(glob)
	return size, size > 0 && literal == c
}

// unescape returns the first literal byte of a glob and the room that it takes, which is 0 for a lone backslash.
func unescape(glob string) (c byte, size int) {
	switch {
	case glob[0] != '\\':
		return glob[0], 1
	case len(glob) > 1:
		return glob[1], 2
	}
	return 0, 0
}

func matchSet(glob string, c byte) (size int, ok bool) {
	rest := glob[1:]
	negated := strings.HasPrefix(rest, "!") || strings.HasPrefix(rest, "^")
	if negated {
		rest = rest[1:]
	}
	found := false
	for first := true; rest != ""; first = false {
		if rest[0] == ']' && !first {
			return len(glob) - len(rest) + 1, found != negated
		}
		size, ok := matchSetMember(rest, c)
		if size == 0 {
			break
		}
		rest, found = rest[size:], found || ok
	}
	return 0, false
}

// matchSetMember matches a class, a range or a byte. The size of a malformed one is 0.
func matchSetMember(set string, c byte) (size int, ok bool) {
	if member, _, closed := strings.Cut(set, "]"); closed && len(member) > 2 &&
		strings.HasPrefix(member, "[:") && strings.HasSuffix(member, ":") {
		ranges, known := classes[member[2:len(member)-1]]
		if !known {
			return 0, false
		}
		for i := 0; i < len(ranges); i += 2 {
			ok = ok || ranges[i] <= c && c <= ranges[i+1]
		}
		return len(member) + 1, ok
	}
	low, size := unescape(set)
	if rest := set[size:]; len(rest) > 1 && rest[0] == '-' && rest[1] != ']' {
		high, highSize := unescape(rest[1:])
		return size + 1 + highSize, c == low || low <= c && c <= high
	}
	return size, c == low
}

// classes holds the first and last byte of each range in a POSIX character class.
var classes = map[string]string{
	"alnum": "09AZaz", "alpha": "AZaz", "blank": "  \t\t", "cntrl": "\x00\x1f\x7f\x7f", "digit": "09", "graph": "!~",
	"lower": "az", "print": " ~", "punct": "!/:@[`{~", "space": "  \t\n\r\r", "upper": "AZ", "xdigit": "09AFaf",
}
