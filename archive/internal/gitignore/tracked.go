package gitignore

import (
	"slices"
	"strings"
)

// Tracked is the sorted paths in a repository's index. No rule applies to them. In a sparse index, a path that ends with a
// slash stands for a directory outside the sparse checkout, whose files are not listed.
type Tracked []string

// Holds reports whether the file with the given path is tracked, or any file below it.
func (t Tracked) Holds(path []string) bool {
	if len(t) == 0 {
		return false
	}
	joined := strings.Join(path, "/")
	if _, found := slices.BinarySearch(t, joined); found {
		return true
	}
	i, _ := slices.BinarySearch(t, joined+"/")
	return i < len(t) && strings.HasPrefix(t[i], joined+"/")
}

// Conceals reports whether the path lies in a directory whose files a sparse index does not list.
func (t Tracked) Conceals(path []string) bool {
	// Nothing is listed below such a directory, so it is the last path before the one sought.
	joined := strings.Join(path, "/")
	i, _ := slices.BinarySearch(t, joined)
	return i > 0 && strings.HasSuffix(t[i-1], "/") && strings.HasPrefix(joined, t[i-1])
}
