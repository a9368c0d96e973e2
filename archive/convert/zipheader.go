package convert

import (
	"archive/zip"
	"encoding/binary"
	"hash/crc32"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/format"
)

var le = binary.LittleEndian

// The systems that make zip archives. Info-ZIP and PKWARE number Windows differently.
const (
	hostFAT         = 0
	hostUnix        = 3
	hostHPFS        = 6
	hostPKWARENTFS  = 10
	hostInfoZIPNTFS = 11
	hostVFAT        = 14
	hostMacOS       = 19
)

// The extra fields that are read.
const (
	extraNTFS        = 0x000a
	extraTimestamp   = 0x5455
	extraOldUnix     = 0x5855
	extraUnicodePath = 0x7075
	extraOwner       = 0x7875
)

// Parts of the external attributes: DOS bits, and a Unix mode in the upper half.
const (
	dosReadOnly  = 0x01
	dosDirectory = 0x10

	unixTypeMask = 0o170000
	unixSymlink  = 0o120000
	setIDBits    = 0o6000
)

// zipHeader describes a member as unzip would extract it, but for a link's target.
func zipHeader(f *zip.FileHeader) archive.Header {
	h := archive.Header{Path: zipName(f), ModTime: zipTime(f)}
	if strings.HasSuffix(h.Path, "/") {
		h.Type = archive.TypeDir
	}
	mode := zipMode(f, h.Type == archive.TypeDir)
	if h.Type == archive.TypeFile && mode&unixTypeMask == unixSymlink {
		h.Type = archive.TypeSymlink
	}
	h.Mode = mode & format.MaxMode

	var hasOwner bool
	if h.UID, h.GID, hasOwner = zipOwner(f); !hasOwner {
		h.Mode &^= setIDBits // or they would go to root
	}
	return h
}

func host(f *zip.FileHeader) uint16 { return f.CreatorVersion >> 8 }

// extra returns the content of an extra field, or nil.
func extra(f *zip.FileHeader, id uint16) []byte {
	for rest := f.Extra; len(rest) >= 4; {
		end := 4 + int(le.Uint16(rest[2:]))
		if end > len(rest) {
			break
		}
		if le.Uint16(rest) == id {
			return rest[4:end]
		}
		rest = rest[end:]
	}
	return nil
}

// zipName returns the name in UTF-8, unless it is from Unix, where names are bytes.
// Many writers use UTF-8 without saying so, and CP437 text is hardly ever valid as such.
func zipName(f *zip.FileHeader) string {
	name := f.Name
	if field := extra(f, extraUnicodePath); len(field) > 5 && field[0] == 1 && le.Uint32(field[1:]) == crc32.ChecksumIEEE([]byte(name)) {
		name = string(field[5:])
	}
	switch host(f) {
	case hostFAT, hostHPFS, hostPKWARENTFS, hostInfoZIPNTFS, hostVFAT:
		if !utf8.ValidString(name) {
			name = fromCP437(name)
		}
	}
	if host(f) == hostFAT && !strings.Contains(name, "/") {
		name = strings.ReplaceAll(name, `\`, "/")
	}
	return name
}

func fromCP437(name string) string {
	runes := make([]rune, len(name))
	for i := range runes {
		runes[i] = charmap.CodePage437.DecodeByte(name[i])
	}
	return string(runes)
}

// zipMode returns the Unix mode, or what unzip makes of DOS attributes under umask 022.
func zipMode(f *zip.FileHeader, isDir bool) uint32 {
	unix, dos := f.ExternalAttrs>>16, uint32(0o644)
	if f.ExternalAttrs&dosReadOnly != 0 {
		dos = 0o444
	}
	if isDir || f.ExternalAttrs&dosDirectory != 0 {
		dos |= 0o111
	}
	// PKZIP for Unix claims to be DOS, and gives itself away by a mode that agrees.
	if unix != 0 && (host(f) == hostUnix || host(f) == hostMacOS) || host(f) == hostFAT && unix&0o700 == dos&0o700 {
		return unix
	}
	return dos
}

func zipOwner(f *zip.FileHeader) (uid, gid uint32, ok bool) {
	field := extra(f, extraOwner)
	if len(field) == 0 || field[0] != 1 {
		return 0, 0, false
	}
	var ids [2]uint64
	for i := range ids {
		if field = field[1:]; len(field) == 0 || field[0] > 8 || len(field) <= int(field[0]) {
			return 0, 0, false
		}
		var wide [8]byte
		copy(wide[:], field[1:][:field[0]])
		ids[i], field = le.Uint64(wide[:]), field[field[0]:]
	}
	if max(ids[0], ids[1]) > math.MaxUint32 {
		return 0, 0, false
	}
	return uint32(ids[0]), uint32(ids[1]), true
}

func zipTime(f *zip.FileHeader) time.Time {
	dos := dosTime(f.ModifiedDate, f.ModifiedTime) //nolint:staticcheck // Modified takes local time for UTC
	if field := extra(f, extraTimestamp); len(field) >= 5 && field[0]&1 != 0 {
		return unixTime(le.Uint32(field[1:]), dos)
	}
	if field := extra(f, extraOldUnix); len(field) >= 8 {
		return unixTime(le.Uint32(field[4:]), dos)
	}
	// After 4 reserved bytes stand the tag 1, a size, and the time in 100 ns since 1601.
	if field := extra(f, extraNTFS); len(field) >= 16 && le.Uint16(field[4:]) == 1 {
		const ticksPerSecond, secondsTo1970 = 10_000_000, 11_644_473_600
		if ticks := le.Uint64(field[8:]); ticks != 0 {
			return time.Unix(int64(ticks/ticksPerSecond)-secondsTo1970, int64(ticks%ticksPerSecond)*100)
		}
	}
	return dos
}

// dosTime reads a DOS time in the local zone.
func dosTime(date, clock uint16) time.Time {
	return time.Date(1980+int(date>>9), time.Month(max(1, date>>5&15)), int(max(1, date&31)),
		int(clock>>11), int(clock>>5&63), int(clock&31)*2, 0, time.Local)
}

// unixTime takes 32 bits of seconds as signed, unless the DOS time says that they are past 2037.
func unixTime(seconds uint32, dos time.Time) time.Time {
	if dos.Year() >= 2038 {
		return time.Unix(int64(seconds), 0)
	}
	return time.Unix(int64(int32(seconds)), 0)
}
