package tar

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/format"
)

var (
	errContinued   = errors.New("it is the rest of a file from another volume")
	errDevice      = errors.New("its device number is not valid")
	errSize        = errors.New("its size is not a valid number")
	errStrayData   = errors.New("it is not a file, so the data that is stored with it is left out")
	errInvalidTime = errors.New("its mtime is not valid")
	errInvalidMode = errors.New("its mode is not valid, so only its owner has access")
)

// headerFields reads a header's fields, for which pax records may stand in.
type headerFields struct {
	*block
	local, global map[string]string
}

// record returns the value for a key. An empty local value hides the global one.
func (f *headerFields) record(key string) string {
	if value, ok := f.local[key]; ok {
		return value
	}
	return f.global[key]
}

// uint32 returns a number for which a harc entry has 32 bits, or 0 if it is not one.
func (f *headerFields) uint32(key string, fallback field) (_ uint32, valid bool) {
	n, ok := f.number(fallback)
	if value := f.record(key); value != "" {
		n, ok = parseCount(value)
	}
	if !ok || n < 0 || n > math.MaxUint32 {
		return 0, false
	}
	return uint32(n), true
}

func parseCount(s string) (int64, bool) {
	n, err := strconv.ParseUint(s, 10, 63)
	return int64(n), err == nil
}

// setModTime falls back from a pax record to the header's own field, and from that to 1970.
func (f *headerFields) setModTime(m *Member) {
	seconds, ok := f.number(fieldModTime)
	if !ok {
		seconds = 0
	}
	m.ModTime = time.Unix(seconds, 0)
	if value := f.record(keyModTime); value != "" {
		var exact time.Time
		exact, ok = parseTime(value)
		if ok {
			m.ModTime = exact
		}
	}
	if !ok {
		m.Lose(errInvalidTime)
	}
}

func (f *headerFields) setMode(m *Member) {
	mode, ok := f.number(fieldMode)
	if !ok || mode < 0 {
		m.Lose(errInvalidMode)
		mode = 0o600
		if m.Type == archive.TypeDir {
			mode = 0o700
		}
	}
	m.Mode = uint32(mode & format.MaxMode)
}

func (f *headerFields) path(longName string) string {
	name := f.text(fieldName)
	if prefix := f.text(fieldPrefix); prefix != "" && f.text(fieldMagic) == magic {
		name = prefix + "/" + name
	}
	return cmp.Or(f.local[keySparseName], f.local[keyPath], longName, name)
}

const setIDBits = 0o6000

// setOwner must follow setMode.
func (f *headerFields) setOwner(m *Member) {
	id := func(key string, fallback field) uint32 {
		n, valid := f.uint32(key, fallback)
		if !valid {
			m.Lose(fmt.Errorf("its %s is not a number from 0 to %d, and became 0", key, uint32(math.MaxUint32)))
			m.Mode &^= setIDBits // they must not go to another owner
		}
		return n
	}
	m.UID, m.GID = id(keyUID, fieldUID), id(keyGID, fieldGID)
	if strings.HasPrefix(f.text(fieldMagic), magic) {
		m.User, m.Group = f.text(fieldUser), f.text(fieldGroup)
	}
	m.User, m.Group = cmp.Or(f.record(keyUser), m.User), cmp.Or(f.record(keyGroup), m.Group)
}

func (f *headerFields) setDevice(m *Member) {
	var validMajor, validMinor bool
	m.DevMajor, validMajor = f.uint32(keyDevMajor, fieldDevMajor)
	m.DevMinor, validMinor = f.uint32(keyDevMinor, fieldDevMinor)
	if !validMajor || !validMinor {
		m.Unusable = errDevice // any other number would be another device
	}
}

// member interprets a header and its extensions, and reads its map of holes. A field that is
// not valid is left out, or else the whole member if it cannot do without the field.
func (r *Reader) member(b *block, ext *extensions, size int64) (*Member, error) {
	f := headerFields{block: b, local: ext.records, global: r.global}
	m := &Member{Header: archive.Header{Path: f.path(ext.longName)}}
	r.name = m.Path
	m.Type = entryType(b[typeOffset], m.Path)
	if ext.malformed {
		m.Lose(errMalformedRecord)
	}
	f.setMode(m)
	f.setModTime(m)
	f.setOwner(m)
	switch {
	case m.Type.IsLink():
		m.Target = cmp.Or(f.local[keyTarget], ext.longTarget, b.text(fieldTarget))
	case m.Type.IsDevice():
		f.setDevice(m)
	case b[typeOffset] == typeContinued:
		m.Unusable = errContinued
	}
	if m.Type != archive.TypeHardLink && len(ext.records) > 0 {
		m.readXattrs(ext.records)
	}
	size, err := r.storedSize(&f, m, size)
	if err == nil {
		err = r.locateData(&f, size)
	}
	if errors.Is(err, errBadMap) {
		m.Unusable, err = err, nil
	}
	if m.Type == archive.TypeFile {
		m.Size, m.Stored, m.Sparse = r.size, size, size < r.size
	}
	return m, err
}

// storedSize returns how many bytes follow a header whose own field says size.
func (r *Reader) storedSize(f *headerFields, m *Member, size int64) (int64, error) {
	exact, valid := parseCount(f.local[keySize])
	if valid {
		size = exact
	}
	kind := f.block[typeOffset]
	if m.Type != archive.TypeFile && kind != typeDumpDir && size > 0 {
		// Most writers that give other types than files a size store no data, but pax allows it for a hard link.
		ahead, err := r.in.Peek(BlockSize)
		if err != nil && err != io.EOF {
			return 0, err
		}
		if len(ahead) < BlockSize || (*block)(ahead).isZero() || (*block)(ahead).isHeader() {
			return 0, nil
		}
	}
	switch {
	case m.Type == archive.TypeFile && !valid && f.local[keySize] != "":
		m.Unusable = errSize
	case m.Type != archive.TypeFile && kind != typeDumpDir && size > 0:
		m.Lose(errStrayData)
	}
	return size, nil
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
