// Package listing formats the entries of an archive, one line each. It avoids fmt and reflection,
// which would take most of the time that a listing needs.
package listing

import (
	"encoding/binary"
	"encoding/hex"
	"strconv"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
)

// types holds each type's name in JSON and its letter in a long listing.
var types = [...]struct {
	name   string
	letter byte
}{
	archive.TypeFile:        {"file", '-'},
	archive.TypeDir:         {"dir", 'd'},
	archive.TypeSymlink:     {"symlink", 'l'},
	archive.TypeHardLink:    {"hardlink", 'h'},
	archive.TypeFIFO:        {"fifo", 'p'},
	archive.TypeCharDevice:  {"chardev", 'c'},
	archive.TypeBlockDevice: {"blockdev", 'b'},
}

func isDevice(h *archive.Header) bool {
	return h.Type == archive.TypeCharDevice || h.Type == archive.TypeBlockDevice
}

// AppendName appends the entry's escaped path and a newline.
func AppendName(dst []byte, h *archive.Header) []byte {
	return append(escape.AppendText(dst, h.Path), '\n')
}

// AppendNull appends the entry's exact path and a zero byte.
func AppendNull(dst []byte, h *archive.Header) []byte {
	return append(append(dst, h.Path...), 0)
}

// AppendJSON appends the entry as a JSON object and a newline.
func AppendJSON(dst []byte, h *archive.Header) []byte { return appendJSON(dst, h, true) }

// AppendForeignJSON is [AppendJSON] for a member of a tar or zip archive, whose checksum is not known.
func AppendForeignJSON(dst []byte, h *archive.Header) []byte { return appendJSON(dst, h, false) }

func appendJSON(dst []byte, h *archive.Header, hasChecksum bool) []byte {
	dst = escape.AppendExact(append(dst, '{'), "path", h.Path)
	dst = append(append(append(dst, `,"type":"`...), types[h.Type].name...), '"')
	dst = strconv.AppendInt(append(dst, `,"size":`...), h.Size, 10)
	dst = strconv.AppendInt(append(dst, `,"stored":`...), h.Stored, 10)
	dst = append(dst, `,"mode":"`...)
	for shift := 9; shift >= 0; shift -= 3 {
		dst = append(dst, '0'+byte(h.Mode>>shift&7))
	}
	dst = h.ModTime.UTC().AppendFormat(append(dst, `","mtime":"`...), time.RFC3339Nano)
	dst = strconv.AppendInt(append(dst, `","mtime_unix":`...), h.ModTime.Unix(), 10)
	dst = strconv.AppendUint(append(dst, `,"uid":`...), uint64(h.UID), 10)
	dst = strconv.AppendUint(append(dst, `,"gid":`...), uint64(h.GID), 10)
	dst = appendOptional(dst, "user", h.User)
	dst = appendOptional(dst, "group", h.Group)
	if h.Type == archive.TypeFile && hasChecksum {
		var sum [8]byte
		binary.BigEndian.PutUint64(sum[:], h.Checksum)
		dst = append(hex.AppendEncode(append(dst, `,"xxh64":"`...), sum[:]), '"')
	}
	dst = appendOptional(dst, "target", h.Target)
	if h.Sparse {
		dst = append(dst, `,"sparse":true`...)
	}
	if isDevice(h) {
		dst = strconv.AppendUint(append(dst, `,"major":`...), uint64(h.DevMajor), 10)
		dst = strconv.AppendUint(append(dst, `,"minor":`...), uint64(h.DevMinor), 10)
	}
	return append(dst, "}\n"...)
}

func appendOptional(dst []byte, key, value string) []byte {
	if value == "" {
		return dst
	}
	return escape.AppendExact(append(dst, ','), key, value)
}
