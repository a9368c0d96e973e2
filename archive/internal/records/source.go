// Package records reads the header and the records of an archive, in sequence or
// at known offsets.
package records

import (
	"errors"
	"io"
	"io/fs"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/format"
)

// Seekable returns the rest of r for reading at any offset, or nil if r is a pipe
// or the like. It leaves r's position as it was.
func Seekable(r io.Reader) *io.SectionReader {
	file, ok := r.(interface {
		io.ReaderAt
		io.Seeker
	})
	if !ok || isStream(r) {
		return nil
	}
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil
	}
	end, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return nil
	}
	// A file that claims to be empty, as in procfs, may still have content.
	if _, err := file.Seek(start, io.SeekStart); err != nil || end <= start {
		return nil
	}
	return io.NewSectionReader(file, start, end-start)
}

// isStream recognises files on which a seek may succeed and mean nothing.
func isStream(r io.Reader) bool {
	file, ok := r.(interface{ Stat() (fs.FileInfo, error) })
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err != nil || !info.Mode().IsRegular() && info.Mode().Type() != fs.ModeDevice
}

// File is an archive that can be read at any offset. It is safe for concurrent use.
type File struct{ *io.SectionReader }

// Bytes reads n bytes at offset, into buf if that has room.
func (f File) Bytes(buf []byte, offset int64, n int) ([]byte, error) {
	if int64(n) > f.Size()-offset {
		return buf, truncated(offset)
	}
	buf = buffer.Sized(buf, n)
	got, err := f.ReadAt(buf, offset)
	switch {
	case got == n:
		return buf, nil
	case err == nil || errors.Is(err, io.EOF):
		return buf, truncated(offset)
	}
	return buf, err
}

// Record reads the record header at offset.
func (f File) Record(offset int64) (format.Record, error) {
	b, err := f.Bytes(nil, offset, format.RecordHeaderSize)
	if err != nil {
		return format.Record{}, err
	}
	return format.ParseRecord(b, offset)
}

// NextRecord is like Record, but steps over parity records.
func (f File) NextRecord(offset int64) (format.Record, error) {
	for {
		r, err := f.Record(offset)
		if err != nil || r.Kind != format.KindParity {
			return r, err
		}
		offset = r.End()
	}
}

// Head reads and checks a record's head, and its body too if that is empty.
func (f File) Head(buf []byte, r format.Record) ([]byte, error) {
	buf, err := f.Bytes(buf, r.Offset+format.RecordHeaderSize, r.HeadSize)
	if err == nil {
		err = r.CheckHead(buf)
	}
	if err == nil && r.BodySize == 0 {
		err = r.CheckBody(nil)
	}
	return buf, err
}

// Body reads and checks a record's body.
func (f File) Body(buf []byte, r format.Record) ([]byte, error) {
	buf, err := f.Bytes(buf, r.End()-int64(r.BodySize), r.BodySize)
	if err != nil {
		return buf, err
	}
	return buf, r.CheckBody(buf)
}

func truncated(offset int64) error {
	return format.Errorf("A6", offset, "it ends before its trailer")
}
