package osfs

import (
	"io/fs"

	"github.com/harc-format/harc/format"
)

var entryTypes = map[fs.FileMode]format.Type{
	0:                                 format.TypeFile,
	fs.ModeDir:                        format.TypeDir,
	fs.ModeSymlink:                    format.TypeSymlink,
	fs.ModeNamedPipe:                  format.TypeFIFO,
	fs.ModeDevice | fs.ModeCharDevice: format.TypeCharDevice,
	fs.ModeDevice:                     format.TypeBlockDevice,
}

// EntryType returns the type of entry for an [Info.Type], if an archive can hold such a file.
func EntryType(fileType fs.FileMode) (typ format.Type, known bool) {
	typ, known = entryTypes[fileType]
	return typ, known
}
