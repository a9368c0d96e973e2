package tar

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/format"
)

var errContinued = errors.New("it is the rest of a file from another volume")

// headerFields reads a header's fields, for which pax records may stand in.
type headerFields struct {
	*block
	local, global map[string]string
	bad           string // a field that cannot be parsed
}

// record returns the value for a key. An empty local value hides the global one.
func (f *headerFields) record(key string) string {
	if value, ok := f.local[key]; ok {
		return value
	}
	return f.global[key]
}

// count returns a number that is not negative.
func (f *headerFields) count(key string, fallback field) int64 {
	n, ok := f.number(fallback)
	if value := f.record(key); value != "" {
		n, ok = parseCount(value)
	}
	if !ok || n < 0 {
		f.bad = key
	}
	return n
}

func parseCount(s string) (int64, bool) {
	n, err := strconv.ParseUint(s, 10, 63)
	return int64(n), err == nil
}

func (f *headerFields) modTime() time.Time {
	seconds, ok := f.number(fieldModTime)
	t := time.Unix(seconds, 0)
	if value := f.record(keyModTime); value != "" {
		t, ok = parseTime(value)
	}
	if !ok {
		f.bad = keyModTime
	}
	return t
}

func (f *headerFields) path(longName string) string {
	name := f.text(fieldName)
	if prefix := f.text(fieldPrefix); prefix != "" && f.text(fieldMagic) == magic {
		name = prefix + "/" + name
	}
	return cmp.Or(f.local[keySparseName], f.local[keyPath], longName, name)
}

// id returns a number for which a harc entry has 32 bits.
func (f *headerFields) id(m *Member, key string, fallback field) uint32 {
	n := f.count(key, fallback)
	if n > math.MaxUint32 {
		m.Lost = fmt.Errorf("its %s %d is too large", key, n)
		m.Mode &^= setIDBits // they must not go to another owner
		return 0
	}
	return uint32(n)
}

const setIDBits = 0o6000

// member interprets a header and its extensions, and reads its map of holes.
func (r *Reader) member(b *block, ext *extensions, size int64) (*Member, error) {
	f := headerFields{block: b, local: ext.records, global: r.global}
	m := &Member{Header: archive.Header{
		Path:    f.path(ext.longName),
		Mode:    uint32(f.count("mode", fieldMode)) & format.MaxMode,
		ModTime: f.modTime(),
	}}
	r.name = m.Path
	m.Type = entryType(b[typeOffset], m.Path)
	m.UID, m.GID = f.id(m, keyUID, fieldUID), f.id(m, keyGID, fieldGID)
	if strings.HasPrefix(b.text(fieldMagic), magic) {
		m.User, m.Group = b.text(fieldUser), b.text(fieldGroup)
	}
	m.User, m.Group = cmp.Or(f.record(keyUser), m.User), cmp.Or(f.record(keyGroup), m.Group)
	switch {
	case m.Type.IsLink():
		m.Target = cmp.Or(f.local[keyTarget], ext.longTarget, b.text(fieldTarget))
	case m.Type.IsDevice():
		m.DevMajor, m.DevMinor = f.id(m, keyDevMajor, fieldDevMajor), f.id(m, keyDevMinor, fieldDevMinor)
	case b[typeOffset] == typeContinued:
		m.Unusable = errContinued
	}
	if m.Type != archive.TypeHardLink {
		m.readXattrs(ext.records)
	}
	if kind := b[typeOffset]; kind >= typeHardLink && kind <= typeFIFO {
		size = 0 // whatever the header says
	} else if f.local[keySize] != "" {
		size = f.count(keySize, fieldSize)
	}
	if f.bad != "" {
		return nil, r.damaged("its " + f.bad + " is not a valid number")
	}
	return m, r.locateData(&f, size)
}

// entryType takes an unknown type flag for a file, as POSIX asks.
func entryType(kind byte, path string) archive.Type {
	for t, flag := range typeFlags {
		if kind == flag && kind != typeFile {
			return archive.Type(t)
		}
	}
	if kind == typeDumpDir || strings.HasSuffix(path, "/") {
		return archive.TypeDir
	}
	return archive.TypeFile
}

var typeFlags = [...]byte{
	archive.TypeFile:        typeFile,
	archive.TypeDir:         typeDir,
	archive.TypeSymlink:     typeSymlink,
	archive.TypeHardLink:    typeHardLink,
	archive.TypeFIFO:        typeFIFO,
	archive.TypeCharDevice:  typeCharDevice,
	archive.TypeBlockDevice: typeBlockDevice,
}
