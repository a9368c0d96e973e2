package archive

import (
	"io/fs"
	"maps"
	"path"
	"slices"
	"time"

	"github.com/harc-format/harc/format"
)

// Type is the type of an entry.
type Type = format.Type

// The types of entry.
const (
	TypeFile        = format.TypeFile
	TypeDir         = format.TypeDir
	TypeSymlink     = format.TypeSymlink
	TypeHardLink    = format.TypeHardLink // another name for an earlier entry
	TypeFIFO        = format.TypeFIFO
	TypeCharDevice  = format.TypeCharDevice
	TypeBlockDevice = format.TypeBlockDevice
)

// Header describes an entry. Fields that do not apply to its type are ignored.
type Header struct {
	// Path is relative, with parts joined by "/". No part is empty, "." or "..", or
	// holds a zero byte. It need not be UTF-8.
	Path string
	Type Type

	Mode        uint32 // the POSIX permission bits, at most 0o7777
	UID, GID    uint32
	User, Group string // empty if unknown
	ModTime     time.Time

	Target             string // of a symbolic link, or the Path of a hard link's target
	DevMajor, DevMinor uint32

	// Xattrs holds the extended attributes by name. A hard link has none of its own.
	// The index lacks them, so only [StreamReader] sets this; see [File.Xattrs].
	Xattrs map[string]string

	// Readers set these for files. A [Writer] ignores them.
	Size     int64  // the length, holes included
	Stored   int64  // the bytes that its data takes in the archive
	Checksum uint64 // XXH64 of its data, holes skipped
	Sparse   bool   // whether it has holes
}

// FileInfo returns the header as an [fs.FileInfo] whose Sys method returns h.
// A hard link looks like an empty regular file.
func (h *Header) FileInfo() fs.FileInfo { return fileInfo{h, path.Base(h.Path)} }

// HeaderOf returns the header for an item of an index page, or for the first piece of an entry in a frame.
func HeaderOf(it *format.Item) Header {
	return Header{
		Path: it.Path, Type: it.Type,
		Mode: it.Mode, UID: it.UID, GID: it.GID, User: it.User, Group: it.Group,
		ModTime: time.Unix(it.Seconds, int64(it.Nanoseconds)),
		Target:  it.Target, DevMajor: it.DevMajor, DevMinor: it.DevMinor,
		Xattrs: xattrMap(it.Xattrs),
		Size:   it.Span(), Stored: it.Stored, Checksum: it.Checksum, Sparse: it.Sparse,
	}
}

func xattrMap(list []format.Xattr) map[string]string {
	if len(list) == 0 {
		return nil
	}
	xattrs := make(map[string]string, len(list))
	for _, x := range list {
		xattrs[x.Name] = x.Value
	}
	return xattrs
}

// ItemOf returns the first item of an entry, still without data. It is the inverse of [HeaderOf].
func ItemOf(h *Header) format.Item {
	it := format.Item{
		Path: h.Path, Type: h.Type,
		Attributes: format.Attributes{Mode: h.Mode, UID: h.UID, GID: h.GID, User: h.User, Group: h.Group},
		Seconds:    h.ModTime.Unix(), Nanoseconds: int32(h.ModTime.Nanosecond()),
	}
	if h.Type.IsLink() {
		it.Target = h.Target
	}
	if h.Type.IsDevice() {
		it.DevMajor, it.DevMinor = h.DevMajor, h.DevMinor
	}
	if len(h.Xattrs) > 0 && h.Type != TypeHardLink {
		for _, name := range slices.Sorted(maps.Keys(h.Xattrs)) {
			it.Xattrs = append(it.Xattrs, format.Xattr{Name: name, Value: h.Xattrs[name]})
		}
	}
	return it
}

type fileInfo struct {
	header *Header
	name   string
}

func (i fileInfo) Name() string       { return i.name }
func (i fileInfo) Size() int64        { return i.header.Size }
func (i fileInfo) ModTime() time.Time { return i.header.ModTime }
func (i fileInfo) IsDir() bool        { return i.header.Type == TypeDir }
func (i fileInfo) Sys() any           { return i.header }
func (i fileInfo) String() string     { return fs.FormatFileInfo(i) }

func (i fileInfo) Mode() fs.FileMode {
	mode := fs.FileMode(i.header.Mode)&fs.ModePerm | typeModes[i.header.Type]
	for bit, special := range specialModes {
		if i.header.Mode&(0o1000<<bit) != 0 {
			mode |= special
		}
	}
	return mode
}

// specialModes are the bits 0o1000, 0o2000 and 0o4000 of a POSIX mode.
var specialModes = [...]fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid}

// typeModes has the bits by which package io/fs tells each type. It has none for a hard link.
var typeModes = map[Type]fs.FileMode{
	TypeFile: 0, TypeDir: fs.ModeDir, TypeSymlink: fs.ModeSymlink, TypeFIFO: fs.ModeNamedPipe,
	TypeCharDevice: fs.ModeDevice | fs.ModeCharDevice, TypeBlockDevice: fs.ModeDevice,
}
