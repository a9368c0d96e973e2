package tar

import (
	"bufio"
	"fmt"
	"io"
	"path"
	"strconv"

	"github.com/harc-format/harc/archive"
)

// recordSize is the unit to which POSIX fills up an archive.
const recordSize = 20 * BlockSize

var zeros block

// Writer writes a pax archive.
type Writer struct {
	out    *bufio.Writer
	offset int64
}

// NewWriter returns a writer, which must be closed.
func NewWriter(dst io.Writer) *Writer {
	return &Writer{out: bufio.NewWriterSize(dst, 4*bufferSize)}
}

// WriteHeader starts a member. For a file without holes, the caller then writes
// exactly size bytes.
func (w *Writer) WriteHeader(h *archive.Header, size int64) error {
	return w.writeHeader(h, h.Path, size, nil)
}

func (w *Writer) Write(p []byte) (int, error) {
	n, err := w.out.Write(p)
	w.offset += int64(n)
	return n, err
}

// WriteFile writes a whole member, which is sparse in version 1.0 if it has holes.
func (w *Writer) WriteFile(h *archive.Header, c *Content) error {
	stored := c.data.Size()
	var err error
	if stored == c.size {
		err = w.WriteHeader(h, stored)
	} else {
		err = w.startSparse(h, c)
	}
	if err == nil {
		_, err = c.data.WriteTo(w)
	}
	return err
}

func (w *Writer) startSparse(h *archive.Header, c *Content) error {
	regions := c.regions
	if c.endsInHole() {
		regions = append(regions, region{offset: c.size}) // readers take the length from it
	}
	sparseMap := fmt.Appendf(nil, "%d\n", len(regions))
	for _, data := range regions {
		sparseMap = fmt.Appendf(sparseMap, "%d\n%d\n", data.offset, data.size)
	}
	sparseMap = append(sparseMap, zeros[:padding(int64(len(sparseMap)))]...)

	records := appendRecord(nil, keySparseMajor, "1")
	records = appendRecord(records, keySparseMinor, "0")
	records = appendRecord(records, keySparseName, h.Path)
	records = appendRecord(records, keySparseRealSize, strconv.FormatInt(c.size, 10))
	// A reader that knows no sparse members extracts the map and data under this name.
	name := standIn("GNUSparseFile.0", h.Path)
	if err := w.writeHeader(h, name, int64(len(sparseMap))+c.data.Size(), records); err != nil {
		return err
	}
	_, err := w.Write(sparseMap)
	return err
}

// standIn returns a name that fits in a header, for something that is not the entry itself.
func standIn(dir, entry string) string {
	name := dir + "/" + path.Base(entry)
	return name[:min(len(name), fieldName.size)]
}

// headerBuilder fills in a header, with pax records for what does not fit.
type headerBuilder struct {
	block
	records []byte
}

func (b *headerBuilder) putText(f field, key, value string, room int) {
	if copy(b.bytes(f)[:room], value) < len(value) {
		b.records = appendRecord(b.records, key, value)
	}
}

func (b *headerBuilder) putNumber(f field, key string, n int64) {
	if !b.setNumber(f, n) {
		b.records = appendRecord(b.records, key, strconv.FormatInt(n, 10))
	}
}

func (w *Writer) writeHeader(h *archive.Header, name string, size int64, records []byte) error {
	if h.Type == archive.TypeDir {
		name += "/"
	}
	b := headerBuilder{records: records}
	b.block[typeOffset] = typeFlags[h.Type]
	b.putText(fieldName, keyPath, name, fieldName.size)
	b.putText(fieldTarget, keyTarget, h.Target, fieldTarget.size)
	b.putText(fieldUser, keyUser, h.User, fieldUser.size-1)
	b.putText(fieldGroup, keyGroup, h.Group, fieldGroup.size-1)
	b.putNumber(fieldSize, keySize, size)
	b.putNumber(fieldUID, keyUID, int64(h.UID))
	b.putNumber(fieldGID, keyGID, int64(h.GID))
	b.setNumber(fieldMode, int64(h.Mode))
	b.setNumber(fieldDevMajor, int64(h.DevMajor))
	b.setNumber(fieldDevMinor, int64(h.DevMinor))
	if !b.setNumber(fieldModTime, h.ModTime.Unix()) || h.ModTime.Nanosecond() != 0 {
		b.records = appendRecord(b.records, keyModTime, formatTime(h.ModTime))
	}
	b.records = appendXattrs(b.records, h.Xattrs)
	if len(b.records) > 0 {
		if err := w.writeRecords(h.Path, b.records); err != nil {
			return err
		}
	}
	return w.writeBlock(&b.block)
}

func (w *Writer) writeRecords(entry string, records []byte) error {
	var b block
	b[typeOffset] = typePax
	copy(b.bytes(fieldName), standIn("PaxHeaders", entry))
	b.setNumber(fieldMode, 0o644)
	b.setNumber(fieldSize, int64(len(records)))
	for _, f := range []field{fieldUID, fieldGID, fieldModTime} {
		b.setNumber(f, 0)
	}
	if err := w.writeBlock(&b); err != nil {
		return err
	}
	_, err := w.Write(records)
	return err
}

// writeBlock fills up the previous member, then seals and writes a header.
func (w *Writer) writeBlock(b *block) error {
	if _, err := w.Write(zeros[:padding(w.offset)]); err != nil {
		return err
	}
	copy(b.bytes(fieldMagic), posixMagic)
	sum, _ := b.checksums()
	b.setNumber(fieldChecksum, sum)
	_, err := w.Write(b[:])
	return err
}

// Close writes the end marker.
func (w *Writer) Close() error {
	end := (w.offset + 2*BlockSize + recordSize - 1) / recordSize * recordSize
	if _, err := w.Write(make([]byte, end-w.offset)); err != nil {
		return err
	}
	return w.out.Flush()
}
