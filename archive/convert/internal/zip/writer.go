package zip

import (
	"bufio"
	"io"
	"math"
)

const (
	hostUnix        = 3
	version         = 20 // of APPNOTE.TXT that a reader needs: 2.0 for Deflate and directories
	version64       = 45
	descriptorMagic = splitMagic
)

// Header describes a member that is to be written.
type Header struct {
	Name             string
	IsUTF8           bool
	Attributes       uint32 // as on Unix
	DOSDate, DOSTime uint16
	Extra            []byte

	Deflated         bool
	Size, StoredSize int64 // a deflated member is not larger than its content
	CRC              uint32
	// Streamed says that StoredSize and CRC are not known before the data, and follow it in a descriptor. The member must be
	// deflated, because a reader on a pipe could not find its end otherwise.
	Streamed bool
}

// Writer writes a zip archive that can be read from a pipe as well as through its directory. The standard library's does
// not: it gives stored members a descriptor, and large ones no zip64 field before their data.
//
// The first error of the destination is returned by each later call.
type Writer struct {
	out       *bufio.Writer
	offset    int64
	directory []byte
	members   int64
}

// NewWriter returns a writer of an archive that starts at the current position of dst.
func NewWriter(dst io.Writer) *Writer { return &Writer{out: bufio.NewWriterSize(dst, 4*bufferSize)} }

// Add writes a member. The function data writes its stored bytes, and sets CRC if the member is streamed.
func (w *Writer) Add(h *Header, data func(io.Writer) error) error {
	start := w.offset
	if _, err := w.Write(h.appendLocal(w.out.AvailableBuffer())); err != nil {
		return err
	}
	dataStart := w.offset
	if err := data(w); err != nil {
		return err
	}
	h.StoredSize = w.offset - dataStart
	w.directory = h.appendCentral(w.directory, start)
	w.members++
	if !h.Streamed {
		return nil
	}
	_, err := w.Write(h.descriptor())
	return err
}

// Write is for the function that [Writer.Add] calls.
func (w *Writer) Write(p []byte) (int, error) {
	n, err := w.out.Write(p)
	w.offset += int64(n)
	return n, err
}

// Close writes the directory and the end records (APPNOTE.TXT, 4.3.14 to 4.3.16).
func (w *Writer) Close() error {
	b, size := w.directory, int64(len(w.directory))
	if w.members >= math.MaxUint16 || isWide(size) || isWide(w.offset) {
		b = le.AppendUint64(append(b, end64Magic...), end64Size-12)
		b = append(b, version64, hostUnix, version64, 0, 0, 0, 0, 0, 0, 0, 0, 0) // the zeros are the numbers of disks
		b = appendWide(b, w.members, w.members, size, w.offset)
		b = appendWide(append(b, locator64Magic+"\x00\x00\x00\x00"...), w.offset+size)
		b = le.AppendUint32(b, 1) // disks in all
	}
	members := uint16(min(w.members, math.MaxUint16))
	b = le.AppendUint16(le.AppendUint16(append(b, endMagic+"\x00\x00\x00\x00"...), members), members)
	b = le.AppendUint16(appendNarrow(b, size, w.offset), 0) // there is no comment
	if _, err := w.out.Write(b); err != nil {
		return err
	}
	return w.out.Flush()
}

// isWide reports whether a number needs a zip64 field.
func isWide(n int64) bool { return n >= math.MaxUint32 }

// appendNarrow appends numbers in 32 bits, all of which are set for a wide one.
func appendNarrow(b []byte, numbers ...int64) []byte {
	for _, n := range numbers {
		b = le.AppendUint32(b, uint32(min(n, math.MaxUint32)))
	}
	return b
}

func appendWide(b []byte, numbers ...int64) []byte {
	for _, n := range numbers {
		b = le.AppendUint64(b, uint64(n))
	}
	return b
}

// AppendExtra appends an extra field.
func AppendExtra(b []byte, id uint16, content []byte) []byte {
	return append(le.AppendUint16(le.AppendUint16(b, id), uint16(len(content))), content...)
}

// appendShared appends the fields that both headers have, from the version that is needed to the size of the extra fields.
// It returns the zip64 field too, which has both sizes if either is wide, and the offset if that is.
func (h *Header) appendShared(b []byte, offset int64) (_, zip64 []byte) {
	size, stored := h.Size, h.StoredSize
	var wide []int64
	if isWide(size) {
		wide, stored = []int64{size, stored}, math.MaxUint32
	}
	if isWide(offset) {
		wide = append(wide, offset)
	}
	var needed, flags, method uint16 = version, 0, methodStore
	if wide != nil {
		needed, zip64 = version64, AppendExtra(nil, extraZip64, appendWide(nil, wide...))
	}
	if h.IsUTF8 {
		flags |= flagUTF8
	}
	if h.Streamed {
		flags |= flagDescriptor
	}
	if h.Deflated {
		method = methodDeflate
	}
	for _, field := range []uint16{needed, flags, method, h.DOSTime, h.DOSDate} {
		b = le.AppendUint16(b, field)
	}
	b = appendNarrow(le.AppendUint32(b, h.CRC), stored, size)
	return le.AppendUint16(le.AppendUint16(b, uint16(len(h.Name))), uint16(len(zip64)+len(h.Extra))), zip64
}

// appendLocal appends the header that precedes the data (4.3.7).
func (h Header) appendLocal(b []byte) []byte {
	if h.Streamed && !isWide(h.Size) {
		h.Size = 0 // the descriptor has it
	}
	b, zip64 := h.appendShared(append(b, LocalMagic...), 0)
	return append(append(append(b, h.Name...), zip64...), h.Extra...)
}

// descriptor returns what follows streamed data (4.3.9). Its sizes are wide if the local header has a zip64 field.
func (h *Header) descriptor() []byte {
	b := le.AppendUint32([]byte(descriptorMagic), h.CRC)
	if isWide(h.Size) {
		return appendWide(b, h.StoredSize, h.Size)
	}
	return appendNarrow(b, h.StoredSize, h.Size)
}

// appendCentral appends the directory's record (4.3.12) of a member that starts at offset.
func (h *Header) appendCentral(b []byte, offset int64) []byte {
	b, zip64 := h.appendShared(append(append(b, directoryMagic...), version64, hostUnix), offset)
	b = append(b, 0, 0, 0, 0, 0, 0) // the size of the comment, the disk, and the internal attributes
	b = appendNarrow(le.AppendUint32(b, h.Attributes), offset)
	return append(append(append(b, h.Name...), zip64...), h.Extra...)
}
