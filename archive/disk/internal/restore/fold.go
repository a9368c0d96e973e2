package restore

import (
	"hash/maphash"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// fold returns the same text for any two names that some file system takes for one. File systems may ignore case,
// the Unicode normal form, invisible characters, and dots or spaces at the end, and each has its own tables for that.
// So fold makes too many names equal rather than too few, and the file system is then asked about each such pair.
func fold(name string) string {
	switch {
	case isASCII(name):
		name = strings.ToLower(name)
	case utf8.ValidString(name):
		// The sharp s is the one letter that folds to two and has no decomposition.
		name = strings.ReplaceAll(strings.Map(foldRune, norm.NFKD.String(name)), "ß", "ss")
	default:
		name = lowerASCII(name)
	}
	return strings.TrimRight(name, ". ")
}

func isASCII(s string) bool {
	var all byte
	for i := range len(s) {
		all |= s[i]
	}
	return all < utf8.RuneSelf
}

// foldRune gives a letter one case, and drops accents and invisible characters by returning -1.
func foldRune(r rune) rune {
	r = unicode.ToLower(unicode.ToUpper(r))
	if unicode.In(r, unicode.Mn, unicode.Cf, unicode.Other_Default_Ignorable_Code_Point) {
		return -1
	}
	return r
}

// lowerASCII leaves all other bytes as they are, which [strings.ToLower] does not do with invalid UTF-8.
func lowerASCII(s string) string {
	lower := []byte(s)
	for i, c := range lower {
		if 'A' <= c && c <= 'Z' {
			lower[i] += 'a' - 'A'
		}
	}
	return string(lower)
}

// seed is random, so that nobody can make an archive with names whose hashes are equal.
var seed = maphash.MakeSeed()

func hashString(s string) uint64 { return maphash.String(seed, s) }

// hashChild returns the hash of a path from that of its parent, so that those of all its ancestors come in linear time.
func hashChild(parent uint64, name string) uint64 {
	return maphash.Comparable(seed, [2]uint64{parent, hashString(name)})
}

// foldedHash is equal for two paths whose names all fold to the same.
func foldedHash(path string) (hash uint64) {
	for name := range strings.SplitSeq(path, "/") {
		hash = hashChild(hash, fold(name))
	}
	return hash
}
