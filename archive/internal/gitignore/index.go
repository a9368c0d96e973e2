package gitignore

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"slices"
)

// The sizes of an object's name in the two kinds of repository.
const sha1Size, sha256Size = 20, 32

// maxPathBytes bounds the paths of an index together. Those of version 4 can be far larger than the file.
const maxPathBytes = 1 << 30

var errDamagedIndex = errors.New("the index is damaged")

// indexFile is one file in the format that gitformat-index(5) gives.
type indexFile struct {
	paths    []string
	hashSize int
	link     []byte // the content of the extension of a split index
	unknown  string // the signature of a required extension that is not understood
}

// ReadIndex returns the paths in an index of version 2, 3 or 4, which may be split or sparse. The function read returns a
// file of the repository's git directory. A repository without an index tracks nothing. With an error, ReadIndex returns
// whatever paths it could read.
func ReadIndex(read func(name string) ([]byte, error)) (Tracked, error) {
	data, err := read("index")
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	index, err := parseIndex(data)
	if err == nil && index.link != nil {
		err = index.addShared(read)
	}
	// An entry of a split index has no path if it replaces one of the shared index.
	paths := slices.DeleteFunc(index.paths, func(path string) bool { return path == "" })
	slices.Sort(paths)
	return paths, err
}

// addShared adds the paths of the shared index that a split index has not deleted.
func (x *indexFile) addShared(read func(name string) ([]byte, error)) error {
	if len(x.link) < x.hashSize {
		return errDamagedIndex
	}
	hash, bitmaps := x.link[:x.hashSize], x.link[x.hashSize:]
	if bytes.Count(hash, []byte{0}) == len(hash) {
		return nil // It needs no shared index.
	}
	name := fmt.Sprintf("sharedindex.%x", hash)
	data, err := read(name)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	shared, err := parseIndex(data)
	if err == nil && len(bitmaps) > 0 {
		err = blankDeleted(shared.paths, bitmaps)
	}
	x.paths = append(x.paths, shared.paths...)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// blankDeleted empties the paths whose bits are set in the EWAH bitmap at the start of data. Such a bitmap is a series of
// 64-bit words. A marker word gives a bit (bit 0), how many words are filled with it (the next 32 bits), and how many literal
// words follow the marker (the rest).
func blankDeleted(paths []string, data []byte) error {
	const headerSize, wordSize, wordBits = 8, 8, 64
	if len(data) < headerSize || uint64(binary.BigEndian.Uint32(data[4:])) > uint64(len(data)-headerSize)/wordSize {
		return errDamagedIndex
	}
	var literals uint64
	for encoded := range slices.Chunk(data[headerSize:][:binary.BigEndian.Uint32(data[4:])*wordSize], wordSize) {
		word := binary.BigEndian.Uint64(encoded)
		if literals == 0 {
			run := min(uint64(uint32(word>>1))*wordBits, uint64(len(paths)))
			if word&1 != 0 {
				clear(paths[:run])
			}
			paths, literals = paths[run:], word>>33
			continue
		}
		covered := min(wordBits, len(paths))
		for bit := range covered {
			if word>>bit&1 != 0 {
				paths[bit] = ""
			}
		}
		paths, literals = paths[covered:], literals-1
	}
	return nil
}

func parseIndex(data []byte) (indexFile, error) {
	const headerSize = 12
	if len(data) < headerSize || string(data[:4]) != "DIRC" {
		return indexFile{}, errDamagedIndex
	}
	version, count := binary.BigEndian.Uint32(data[4:]), binary.BigEndian.Uint32(data[8:])
	if version < 2 || version > 4 {
		return indexFile{}, fmt.Errorf("the index has the unknown version %d", version)
	}
	// The index does not say which hash the repository uses, but only with the right one do all its lengths fit.
	for _, hashSize := range []int{sha1Size, sha256Size} {
		x := indexFile{hashSize: hashSize}
		rest, ok := x.parseEntries(data[headerSize:], count, version == 4)
		if !ok || !x.parseExtensions(rest) {
			continue
		}
		if x.unknown != "" {
			return x, fmt.Errorf("the index requires the unknown extension %q", x.unknown)
		}
		return x, nil
	}
	return indexFile{}, errDamagedIndex
}

// parseEntries returns what follows the entries. If prefixed, each path is given as its difference from the one before.
func (x *indexFile) parseEntries(rest []byte, count uint32, prefixed bool) (_ []byte, ok bool) {
	const (
		statusSize   = 40
		extendedFlag = 0x4000
		lengthMask   = 0xFFF // also the length that is given for all longer paths
	)
	path, pathBytes := "", 0
	for range count {
		size := statusSize + x.hashSize + 2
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
		if !ended || dropped < 0 || dropped > len(path) {
			return nil, false
		}
		path = path[:len(path)-dropped] + string(name)
		if int(flags&lengthMask) != min(len(path), lengthMask) || len(path) > maxPathBytes-pathBytes {
			return nil, false
		}
		size += len(name) + 1
		if !prefixed {
			size = (size + 7) &^ 7
		}
		x.paths, pathBytes, rest = append(x.paths, path), pathBytes+len(path), rest[min(size, len(rest)):]
	}
	return rest, true
}

// parseExtensions reports whether the extensions end exactly where the file's checksum starts.
func (x *indexFile) parseExtensions(rest []byte) bool {
	const headerSize = 8
	for len(rest) >= headerSize+x.hashSize {
		signature, size := string(rest[:4]), binary.BigEndian.Uint32(rest[4:])
		rest = rest[headerSize:]
		if uint64(size) > uint64(len(rest)) {
			return false
		}
		switch optional := 'A' <= signature[0] && signature[0] <= 'Z'; {
		case signature == "link":
			x.link = rest[:size]
		case signature == "sdir": // It only announces that some paths are directories.
		case !optional:
			x.unknown = signature
		}
		rest = rest[size:]
	}
	return len(rest) == x.hashSize
}

// parseOffset reads git's variable-length number, and stops once it is past limit.
func parseOffset(b []byte, limit int) (value, size int) {
	for i, c := range b {
		value += int(c & 0x7F)
		if c < 0x80 || value > limit {
			return value, i + 1
		}
		value = (value + 1) << 7
	}
	return value, len(b)
}
