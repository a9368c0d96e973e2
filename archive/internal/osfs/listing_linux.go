package osfs

import (
	"bytes"
	"encoding/binary"
	"errors"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

type direntBuffer [32 << 10]byte

var direntBuffers = sync.Pool{New: func() any { return new(direntBuffer) }}

// readNames reads through the directory's own descriptor. Package os would need a second one, and on a network file system
// every open costs a round trip.
func (d *Dir) readNames(limit int) (l Listing, err error) {
	buffer := direntBuffers.Get().(*direntBuffer)
	defer direntBuffers.Put(buffer)
	for len(l) <= limit {
		var n int
		err := d.at(func(fd int) (err error) {
			n, err = unix.Getdents(fd, buffer[:])
			return err
		})
		if errors.Is(err, unix.EBADF) {
			return nil, unix.EACCES // The directory could be opened only to look up names in it.
		}
		if err != nil || n == 0 {
			return l, err
		}
		l = appendDirents(l, buffer[:n])
	}
	return nil, ErrLongListing
}

// appendDirents adds the names in the records that getdents64(2) has returned.
func appendDirents(l Listing, records []byte) Listing {
	var layout unix.Dirent
	for len(records) > 0 {
		record := records[:binary.NativeEndian.Uint16(records[unsafe.Offsetof(layout.Reclen):])]
		records = records[len(record):]
		name, _, _ := bytes.Cut(record[unsafe.Offsetof(layout.Name):], []byte{0})
		if string(name) == "." || string(name) == ".." {
			continue
		}
		kind := KindOther
		switch record[unsafe.Offsetof(layout.Type)] {
		case unix.DT_REG:
			kind = KindRegular
		case unix.DT_LNK:
			kind = KindSymlink
		}
		l = append(l, string(name)+kindSuffixes[kind])
	}
	return l
}
