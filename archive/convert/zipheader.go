package convert

import (
	"encoding/binary"
	"math"
	"strings"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert/internal/zip"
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

// The extra fields that are read or written.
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

	unixTypeMask  = 0o170000
	unixDirectory = 0o040000
	unixFile      = 0o100000
	unixSymlink   = 0o120000
	setIDBits     = 0o6000
)

// The NTFS field counts ticks of 100 ns since 1601.
const (
	ntfsTicksPerSecond = 10_000_000
	ntfsSecondsTo1970  = 11_644_473_600
)

// header describes a member as unzip would extract it, except for a link's target.
func (e *zipEntry) header() archive.Header {
	h := archive.Header{Path: e.path, Type: e.entryType(), ModTime: zipTime(e.File)}
	mode := zipMode(e.File, h.Type == archive.TypeDir)
	// Some writers give a directory the mode of a file, with or without its type. Whoever may read it must get in.
	switch {
	case h.Type != archive.TypeDir:
	case mode&unixTypeMask != unixDirectory:
		mode |= mode & 0o444 >> 2
	default:
		mode |= mode & 0o400 >> 2
	}
	h.Mode = mode & format.MaxMode
	if h.Type == archive.TypeFile {
		h.Size, h.Stored = e.Size, e.StoredSize
	}

	var hasOwner bool
	h.UID, h.GID, hasOwner = zipOwner(e.File)
	if !hasOwner {
		h.Mode &^= setIDBits // root would own the file, so it would run as root
	}
	return h
}

// entryType looks at the name, the attributes and the other members, any of which may be the only
// sign of a directory. A member with content is a directory only if other members lie below it.
func (e *zipEntry) entryType() archive.Type {
	unixType := zipMode(e.File, false) & unixTypeMask
	switch slash := strings.HasSuffix(e.path, "/"); {
	case slash && (e.Size == 0 || e.isParent):
		return archive.TypeDir
	case unixType == unixSymlink:
		return archive.TypeSymlink
	case e.Size > 0 || unixType == unixFile && e.Attributes&dosDirectory == 0:
		return archive.TypeFile
	case unixType == unixDirectory || e.Attributes&dosDirectory != 0 || e.isParent:
		return archive.TypeDir
	}
	return archive.TypeFile
}

// zipMode returns the Unix mode, or what unzip makes of DOS attributes under umask 022.
func zipMode(f *zip.File, isDir bool) uint32 {
	unix, dos := f.Attributes>>16, uint32(0o644)
	if f.Attributes&dosReadOnly != 0 {
		dos = 0o444
	}
	if isDir || f.Attributes&dosDirectory != 0 {
		dos |= 0o111
	}
	// PKZIP for Unix says that it is DOS. Its mode is trusted if the DOS attributes agree with it.
	if unix != 0 && (f.Host == hostUnix || f.Host == hostMacOS) || f.Host == hostFAT && unix&0o700 == dos&0o700 {
		return unix
	}
	return dos
}

func zipOwner(f *zip.File) (uid, gid uint32, ok bool) {
	field := f.Extra(extraOwner)
	if len(field) == 0 || field[0] != 1 {
		return 0, 0, false
	}
	var ids [2]uint64
	for i := range ids {
		field = field[1:]
		if len(field) == 0 || field[0] > 8 || len(field) <= int(field[0]) {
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

func zipTime(f *zip.File) time.Time {
	dos := dosTime(f.DOSDate, f.DOSTime)
	if field := f.Extra(extraTimestamp); len(field) >= 5 && field[0]&1 != 0 {
		return unixTime(le.Uint32(field[1:]), dos)
	}
	if field := f.Extra(extraOldUnix); len(field) >= 8 {
		return unixTime(le.Uint32(field[4:]), dos)
	}
	// After 4 reserved bytes stand the tag 1, a size, and the time of modification.
	if field := f.Extra(extraNTFS); len(field) >= 16 && le.Uint16(field[4:]) == 1 {
		if ticks := le.Uint64(field[8:]); ticks != 0 {
			return time.Unix(int64(ticks/ntfsTicksPerSecond)-ntfsSecondsTo1970, int64(ticks%ntfsTicksPerSecond)*100)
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
