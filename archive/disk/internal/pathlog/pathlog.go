// Package pathlog keeps long lists of paths in little memory.
package pathlog

import (
	"bytes"
	"encoding/binary"

	"github.com/harc-format/harc/format"
)

// pathsPerGroup bounds the work of reading one path back.
const pathsPerGroup = 16

// Log is a list of paths that only grows. Each is kept as its difference from the one before, so a million take
// little more room than their last names. The zero value is empty.
type Log struct {
	groups [][]byte
	last   string
	count  int
}

// Add appends a path and returns its index.
func (l *Log) Add(path string) int {
	if l.count%pathsPerGroup == 0 {
		l.groups, l.last = append(l.groups, nil), ""
	}
	shared := format.SharedPrefix(l.last, path)
	group := &l.groups[len(l.groups)-1]
	*group = binary.AppendUvarint(*group, uint64(shared))
	*group = binary.AppendUvarint(*group, uint64(len(path)-shared))
	*group = append(*group, path[shared:]...)
	l.last = path
	l.count++
	if l.count%pathsPerGroup == 0 {
		*group = bytes.Clone(*group) // This drops its spare capacity.
	}
	return l.count - 1
}

// At returns the path that has the given index.
func (l *Log) At(index int) string {
	var path []byte
	group := l.groups[index/pathsPerGroup]
	for range index%pathsPerGroup + 1 {
		shared, n := binary.Uvarint(group)
		size, m := binary.Uvarint(group[n:])
		rest := group[n+m:]
		path, group = append(path[:shared], rest[:size]...), rest[size:]
	}
	return string(path)
}
