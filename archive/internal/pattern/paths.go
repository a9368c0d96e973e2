package pattern

import (
	"iter"
	"path"
	"slices"
	"strings"
)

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

// Paths maps paths to values. The zero value is empty.
type Paths[V any] struct {
	values  map[string]V
	lengths []int // of the paths, sorted; only an ancestor of such a length is worth hashing
}

// Put sets the value of a path.
func (s *Paths[V]) Put(path string, value V) {
	if s.values == nil {
		s.values = map[string]V{}
	}
	s.values[path] = value
	if at, found := slices.BinarySearch(s.lengths, len(path)); !found {
		s.lengths = slices.Insert(s.lengths, at, len(path))
	}
}

// Get returns the value of a path, or the zero value.
func (s *Paths[V]) Get(path string) V { return s.values[path] }

// Len returns the number of paths.
func (s *Paths[V]) Len() int { return len(s.values) }

// AtOrAbove yields the values of a path and of the directories above it. The empty path is above all others.
func (s *Paths[V]) AtOrAbove(path string) iter.Seq[V] {
	return func(yield func(V) bool) {
		for _, end := range s.lengths {
			if end > len(path) {
				return
			}
			if end > 0 && end < len(path) && path[end] != '/' {
				continue
			}
			if value, found := s.values[path[:end]]; found && !yield(value) {
				return
			}
		}
	}
}
