package format

import (
	"cmp"
	"math/bits"
	"strings"
)

// MaxPathSize limits a path and the target of a link.
const MaxPathSize = 65535

// ValidPath reports whether an entry may have this path (rules T7 and T8).
// Unlike [io/fs.ValidPath], it allows any encoding and refuses ".".
func ValidPath(path string) bool {
	return len(path) <= MaxPathSize && !hasZero(path) && validParts(path)
}

func validParts(path string) bool {
	for {
		part, rest, more := strings.Cut(path, "/")
		if part == "" || part == "." || part == ".." {
			return false
		}
		if !more {
			return true
		}
		path = rest
	}
}

func hasZero(s string) bool { return strings.IndexByte(s, 0) >= 0 }

// ComparePaths compares in path order (section 7), in which everything below a
// directory follows it directly. The result is -1, 0 or +1.
func ComparePaths(a, b string) int {
	n := SharedPrefix(a, b)
	switch {
	case n == len(a) || n == len(b):
		return cmp.Compare(len(a), len(b))
	case a[n] == '/':
		return -1
	case b[n] == '/':
		return +1
	}
	return cmp.Compare(a[n], b[n])
}

// Below reports whether path lies below dir, at any depth.
func Below(path, dir string) bool {
	return len(path) > len(dir) && path[len(dir)] == '/' && path[:len(dir)] == dir
}

// SharedPrefix returns the number of leading bytes that a and b have in common.
func SharedPrefix(a, b string) int {
	const line, word = 64, 8
	n, limit := 0, min(len(a), len(b))
	for n+line <= limit && a[n:n+line] == b[n:n+line] {
		n += line
	}
	for ; n+word <= limit; n += word {
		if different := le.Uint64([]byte(a[n:n+word])) ^ le.Uint64([]byte(b[n:n+word])); different != 0 {
			return n + bits.TrailingZeros64(different)/8
		}
	}
	for n < limit && a[n] == b[n] {
		n++
	}
	return n
}
