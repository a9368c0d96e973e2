// Package zip reads and writes zip archives, as PKWARE's APPNOTE.TXT describes them.
//
// The standard library's package will not do. It refuses zip64 behind a script or with a
// count of 0 disks, gives up on a whole archive for one odd member, and cannot tell a split
// archive from a damaged one.
package zip

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/harc-format/harc/archive/convert/internal/decompress"
)

var le = binary.LittleEndian

// The magic numbers of the records.
const (
	LocalMagic     = "PK\x03\x04"
	directoryMagic = "PK\x01\x02"
	endMagic       = "PK\x05\x06"
	end64Magic     = "PK\x06\x06"
	locator64Magic = "PK\x06\x07"
	splitMagic     = "PK\x07\x08" // at the start of the first part
)

const (
	bufferSize = 64 << 10
	// maxEnds bounds the work on an archive whose comment imitates many end records.
	maxEnds = 16
)

// The reasons for which [Open] fails, other than damage.
var (
	ErrNoEnd       = errors.New("the zip archive's directory is missing")
	ErrSplit error = decompress.Unsupported("it is one part of a split zip archive")
)

var errDirectory = errors.New("its directory is malformed")

// Archive is an open zip archive. It is not safe for concurrent use.
type Archive struct {
	Files []*File
	// Joined says that another zip archive stands before this one, whose members Files lacks.
	Joined bool

	src      io.ReaderAt
	size     int64
	decoders decompress.Decoders
}

// Open reads the directory of an archive. Anything may stand before the archive, and padding after it.
func Open(src io.ReaderAt, size int64) (*Archive, error) {
	a := &Archive{src: src, size: size}
	e, shift, err := a.findDirectory()
	if err == nil {
		err = a.checkSurroundings(e, shift)
	}
	if err == nil {
		err = a.checkExtents()
	}
	// Some writers number their only disk 1, so the number alone does not prove a split.
	if err == nil && e.disk != 0 {
		err = a.checkLocalHeaders()
	}
	if err == nil {
		return a, nil
	}
	if firstPart, _ := a.hasMagic(0, splitMagic); e.disk != 0 || firstPart && errors.Is(err, ErrNoEnd) {
		return nil, ErrSplit
	}
	return nil, err
}

// findDirectory sets Files from the last end record, or from an earlier one whose comment
// holds the last. It returns that record, and what must be added to the offsets in the archive.
func (a *Archive) findDirectory() (e end, shift int64, err error) {
	positions, err := a.findEnds()
	if err != nil {
		return end{}, 0, err
	}
	if len(positions) == 0 {
		return end{}, 0, ErrNoEnd
	}
	if e, err = a.readEnd(positions[0]); err == nil {
		a.Files, shift, err = a.readDirectory(e)
	}
	if len(a.Files) > 0 {
		return e, shift, nil
	}
	for _, position := range positions[1:min(len(positions), maxEnds)] {
		outer, outerErr := a.readEnd(position)
		if outerErr != nil || outer.commentEnd <= positions[0] {
			continue
		}
		if files, outerShift, _ := a.readDirectory(outer); len(files) > 0 {
			a.Files = files
			return outer, outerShift, nil
		}
	}
	return e, shift, err
}

// readDirectory returns no files if it fails.
func (a *Archive) readDirectory(e end) (files []*File, shift int64, err error) {
	start, shift, err := a.locateDirectory(e)
	if err != nil {
		return nil, 0, err
	}
	in := bufio.NewReaderSize(io.NewSectionReader(a.src, start, e.start-start), bufferSize)
	var size uint64
	for {
		magic, err := in.Peek(len(directoryMagic))
		if err != nil && err != io.EOF { //nolint:errorlint // io.Reader's contract
			return nil, 0, err
		}
		if string(magic) != directoryMagic {
			break
		}
		f, recordSize, err := readFile(in)
		if err != nil {
			return nil, 0, err
		}
		f.offset += shift
		files, size = append(files, f), size+uint64(recordSize)
	}
	// Either figure shows that no member is missing. Without zip64, the count wraps around.
	sizeAgrees, countAgrees := size == e.directorySize, uint16(len(files)) == uint16(e.members)
	if !sizeAgrees && !countAgrees || len(files) == 0 && (!sizeAgrees || e.members != 0) {
		return nil, 0, errDirectory
	}
	return files, shift, nil
}

// locateDirectory tries the stated offset, and then the place just before the end records.
// They differ by the size of whatever was put before the archive without adjusting it.
func (a *Archive) locateDirectory(e end) (start, shift int64, err error) {
	if e.directoryOffset > math.MaxInt64 {
		return 0, 0, errDirectory
	}
	stated := int64(e.directoryOffset)
	asStated, err := a.hasMagic(stated, directoryMagic)
	if err != nil {
		return 0, 0, err
	}
	// What stands before the archive may be another of the same layout, which has its own end record.
	ofAnother, err := a.hasMagic(stated+int64(e.directorySize), endMagic)
	ofAnother = ofAnother && stated+int64(e.directorySize) < e.start
	switch {
	case err != nil:
		return 0, 0, err
	case asStated && stated < e.start && !ofAnother:
		return stated, 0, nil
	case e.directorySize > uint64(e.start):
		return 0, 0, errDirectory
	}
	start = e.start - int64(e.directorySize)
	return start, start - stated, nil
}

// checkSurroundings refuses an end record that belongs to a zip archive stored inside this one.
// That record is the last if the outer archive has been cut short.
func (a *Archive) checkSurroundings(e end, shift int64) error {
	if shift <= 0 {
		return nil
	}
	afterMember, err1 := a.hasMagic(0, LocalMagic)
	firstPart, err2 := a.hasMagic(0, splitMagic)
	beforeRecord, err3 := a.hasMagic(e.commentEnd, "PK")
	if err := errors.Join(err1, err2, err3); err != nil {
		return err
	}
	if beforeRecord || (afterMember || firstPart) && e.commentEnd < a.size {
		return ErrNoEnd
	}
	a.Joined = afterMember
	return nil
}

// checkExtents refuses members that share their data, with which a small archive could
// expand without bound.
func (a *Archive) checkExtents() error {
	room := a.size
	for _, f := range a.Files {
		switch {
		case f.malformed:
		case f.offset < 0:
			return errors.New("its start is missing, as in the last part of a split zip archive")
		case f.StoredSize > room:
			return fmt.Errorf("its members overlap or run past its end, at %s", f.Name)
		default:
			room -= f.StoredSize
		}
	}
	return nil
}

func (a *Archive) checkLocalHeaders() error {
	for _, f := range a.Files {
		if _, _, err := a.readLocalHeader(f); err != nil && !f.malformed {
			return err
		}
	}
	return nil
}
