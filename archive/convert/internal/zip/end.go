package zip

import (
	"bytes"
	"io"
)

// The sizes of the records that end an archive, without their variable parts.
const (
	endSize       = 22
	end64Size     = 56
	locator64Size = 20
)

// searchSize is how far before any padding the end record may start: the longest comment,
// and a little room for whatever follows that.
const searchSize = 65 << 10

// end is what the records at the end of an archive say (APPNOTE.TXT, 4.3.14 to 4.3.16).
type end struct {
	position   int64 // of the last record
	commentEnd int64
	start      int64 // of the first record, where the directory should end

	disk                           uint32 // the number of this part of a split archive
	members                        uint64
	directorySize, directoryOffset uint64
}

// findEnds returns the positions of all that looks like an end record, the last one first.
func (a *Archive) findEnds() ([]int64, error) {
	stop, err := a.startOfPadding()
	if err != nil {
		return nil, err
	}
	from := max(0, stop-searchSize)
	tail := make([]byte, stop-from)
	if err := a.readAt(tail, from); err != nil {
		return nil, err
	}
	var positions []int64
	for {
		at := bytes.LastIndex(tail, []byte(endMagic))
		if at < 0 {
			return positions, nil
		}
		if position := from + int64(at); position+endSize <= a.size {
			positions = append(positions, position)
		}
		tail = tail[:at]
	}
}

// startOfPadding returns where the zero bytes at the end of the file start.
func (a *Archive) startOfPadding() (int64, error) {
	buffer := make([]byte, min(a.size, bufferSize))
	for stop := a.size; stop > 0; stop -= int64(len(buffer)) {
		buffer = buffer[:min(stop, int64(len(buffer)))]
		from := stop - int64(len(buffer))
		if err := a.readAt(buffer, from); err != nil {
			return 0, err
		}
		if data := bytes.TrimRight(buffer, "\x00"); len(data) > 0 {
			return from + int64(len(data)), nil
		}
	}
	return 0, nil
}

func (a *Archive) readEnd(position int64) (end, error) {
	var b [endSize]byte
	if err := a.readAt(b[:], position); err != nil {
		return end{}, err
	}
	e := end{
		position: position, start: position, commentEnd: position + endSize + int64(le.Uint16(b[20:])),
		disk: uint32(le.Uint16(b[4:])), members: uint64(le.Uint16(b[10:])),
		directorySize: uint64(le.Uint32(b[12:])), directoryOffset: uint64(le.Uint32(b[16:])),
	}
	return e, a.readEnd64(&e)
}

// readEnd64 replaces the fields of e by those of a zip64 record, if there is one. It ignores
// the locator's count of disks, which some writers leave at 0.
func (a *Archive) readEnd64(e *end) error {
	locator := e.position - locator64Size
	if found, err := a.hasMagic(locator, locator64Magic); !found {
		return err
	}
	var b [end64Size]byte
	if err := a.readAt(b[:locator64Size], locator); err != nil {
		return err
	}
	// The stated offset is wrong if something was put before the archive. The record nearly
	// always has its smallest size, and so is found without it.
	for _, position := range []int64{locator - end64Size, int64(le.Uint64(b[8:]))} {
		found, err := a.hasMagic(position, end64Magic)
		if err != nil {
			return err
		}
		if found && position <= locator-end64Size {
			err := a.readAt(b[:], position)
			e.start, e.disk, e.members = position, le.Uint32(b[16:]), le.Uint64(b[32:])
			e.directorySize, e.directoryOffset = le.Uint64(b[40:]), le.Uint64(b[48:])
			return err
		}
	}
	return nil
}

// readAt fills b, or fails with io.ErrUnexpectedEOF if the file is too short.
func (a *Archive) readAt(b []byte, offset int64) error {
	switch n, err := a.src.ReadAt(b, offset); {
	case n == len(b) && (err == nil || err == io.EOF):
		return nil
	case err == io.EOF:
		return io.ErrUnexpectedEOF
	default:
		return err
	}
}

// hasMagic reports whether the file holds magic at offset, which may be any number.
func (a *Archive) hasMagic(offset int64, magic string) (bool, error) {
	if offset < 0 || offset > a.size-int64(len(magic)) {
		return false, nil
	}
	b := make([]byte, len(magic))
	err := a.readAt(b, offset)
	return err == nil && string(b) == magic, err
}
