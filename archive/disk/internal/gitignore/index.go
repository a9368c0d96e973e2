package gitignore

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
)

// Tracked is the sorted paths in a repository's index. No rule applies to them.
type Tracked []string

// ParseIndex reads an index file of version 2, 3 or 4, as gitformat-index(5) gives it. Anything else has no paths.
func ParseIndex(index []byte) Tracked {
	const headerSize, sha1Size, sha256Size = 12, 20, 32
	if len(index) < headerSize || string(index[:4]) != "DIRC" {
		return nil
	}
	version, count := binary.BigEndian.Uint32(index[4:]), binary.BigEndian.Uint32(index[8:])
	if version < 2 || version > 4 {
		return nil
	}
	// The index does not say which hash the repository uses, but only with the right one do the names' lengths fit.
	for _, hashSize := range []int{sha1Size, sha256Size} {
		if paths, ok := parseEntries(index[headerSize:], count, hashSize, version == 4); ok {
			slices.Sort(paths)
			return paths
		}
	}
	return nil
}

func parseEntries(rest []byte, count uint32, hashSize int, prefixed bool) (paths Tracked, ok bool) {
	const (
		statusSize   = 40
		extendedFlag = 0x4000
		lengthMask   = 0xFFF // a longer path is past PATH_MAX, and is not read here
	)
	path := ""
	for range count {
		size := statusSize + hashSize + 2
		if len(rest) < size+2 {
			return nil, false
		}
		flags := binary.BigEndian.Uint16(rest[size-2:])
		if flags&extendedFlag != 0 {
			size += 2
		}
		dropped := len(path)
		if prefixed {
			var n int
			dropped, n = parseOffset(rest[size:], len(path))
			size += n
		}
		name, _, ended := bytes.Cut(rest[size:], []byte{0})
		if !ended || dropped > len(path) {
			return nil, false
		}
		path = path[:len(path)-dropped] + string(name)
		if int(flags&lengthMask) != len(path) {
			return nil, false
		}
		if size += len(name) + 1; !prefixed {
			size = (size + 7) &^ 7
		}
		paths, rest = append(paths, path), rest[min(size, len(rest)):]
	}
	return paths, true
}

// parseOffset reads git's variable-length number, and stops once it is past limit.
func parseOffset(b []byte, limit int) (value, size int) {
	for i, c := range b {
		if value += int(c & 0x7F); c < 0x80 || value > limit {
			return value, i + 1
		}
		value = (value + 1) << 7
	}
	return value, len(b)
}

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
