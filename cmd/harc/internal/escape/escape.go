// Package escape makes arbitrary bytes safe to show in a terminal or to put into JSON.
package escape

import (
	"encoding/base64"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Text returns s as AppendText writes it.
func Text(s string) string { return string(AppendText(nil, s)) }

// Message is like Text but leaves backslashes alone, so that names that are already escaped or quoted stay as they are.
func Message(s string) string {
	parts := strings.Split(s, `\`)
	for i, part := range parts {
		parts[i] = Text(part)
	}
	return strings.Join(parts, `\`)
}

// AppendText appends s as one line of visible characters. A backslash is doubled; tab, line feed and carriage return
// become \t, \n and \r; every byte of anything else that is invisible or not UTF-8 becomes \xNN.
// Different strings give different text, and bash's printf %b turns it back.
func AppendText(dst []byte, s string) []byte {
	for {
		n := plainPrefix(s, '\\')
		dst, s = append(dst, s[:n]...), s[n:]
		if s == "" {
			return dst
		}
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case shortEscape(r) != 0:
			dst = append(dst, '\\', shortEscape(r))
		case size > 1 && unicode.IsGraphic(r):
			dst = append(dst, s[:size]...)
		default:
			for i := range size {
				dst = appendHex(append(dst, `\x`...), s[i])
			}
		}
		s = s[size:]
	}
}

// AppendJSON appends s as a JSON string. A byte that is not part of a UTF-8 character becomes U+FFFD.
// Invisible characters of the Basic Multilingual Plane are escaped, so the result is safe in a terminal too.
func AppendJSON(dst []byte, s string) []byte {
	dst = append(dst, '"')
	for {
		n := plainPrefix(s, '"')
		dst, s = append(dst, s[:n]...), s[n:]
		if s == "" {
			return append(dst, '"')
		}
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r == '"':
			dst = append(dst, `\"`...)
		case shortEscape(r) != 0:
			dst = append(dst, '\\', shortEscape(r))
		case r > 0xFFFF || unicode.IsGraphic(r):
			dst = utf8.AppendRune(dst, r)
		default:
			dst = appendHex(appendHex(append(dst, `\u`...), byte(r>>8)), byte(r))
		}
		s = s[size:]
	}
}

// AppendExact appends a member of a JSON object. If the value is not UTF-8, a second member follows,
// whose key ends in _base64 and which holds the value's exact bytes.
func AppendExact(dst []byte, key, value string) []byte {
	dst = AppendJSON(append(AppendJSON(dst, key), ':'), value)
	if utf8.ValidString(value) {
		return dst
	}
	dst = append(AppendJSON(append(dst, ','), key+"_base64"), `:"`...)
	return append(base64.StdEncoding.AppendEncode(dst, []byte(value)), '"')
}

// plainPrefix counts the leading bytes that are printable ASCII, and neither a backslash nor the special byte.
func plainPrefix(s string, special byte) int {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '\\' || c == special {
			return i
		}
	}
	return len(s)
}

// shortEscape returns the letter that stands for r after a backslash, or 0.
func shortEscape(r rune) byte {
	switch r {
	case '\\':
		return '\\'
	case '\t':
		return 't'
	case '\n':
		return 'n'
	case '\r':
		return 'r'
	}
	return 0
}

func appendHex(dst []byte, b byte) []byte {
	const digits = "0123456789abcdef"
	return append(dst, digits[b>>4], digits[b&15])
}
