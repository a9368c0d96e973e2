package archive

import (
	"errors"
	"io"
	"io/fs"
	"sync/atomic"

	"github.com/harc-format/harc/archive/internal/frames"
	"github.com/harc-format/harc/format"
)

// File is an open entry of a [Reader]. Only an entry of [TypeFile] has content, in
// which holes read as zero bytes.
//
// All data has passed the checksum of its frame. A file that is read from its start is
// also checked against its own checksum, before its last bytes are handed out.
// Calls of ReadAt may overlap.
type File struct {
	frames   *frames.Frames
	entry    *format.Item
	name     string
	content  content
	position int64
	closed   atomic.Bool
}

// content supplies the bytes of a [File].
type content interface {
	io.ReaderAt
	// Send writes the bytes from position on to w.
	Send(w io.Writer, position int64) (int64, error)
	Close()
}

// Name returns the name by which the file was opened.
func (f *File) Name() string { return f.name }

// Stat describes the entry. Sys returns its [*Header].
func (f *File) Stat() (fs.FileInfo, error) { return infoOf(f.entry, f.name), nil }

// Xattrs returns the entry's extended attributes, which it reads from its frame.
func (f *File) Xattrs() (map[string]string, error) {
	list, err := f.frames.Xattrs(f.entry)
	return xattrMap(list), err
}

func (f *File) check(op string, position int64) error {
	switch {
	case f.closed.Load():
		return &fs.PathError{Op: op, Path: f.name, Err: fs.ErrClosed}
	case position < 0:
		return &fs.PathError{Op: op, Path: f.name, Err: fs.ErrInvalid}
	}
	return nil
}

// Read implements [io.Reader].
func (f *File) Read(p []byte) (int, error) {
	n, err := f.ReadAt(p, f.position)
	f.position += int64(n)
	if n > 0 && errors.Is(err, io.EOF) {
		err = nil
	}
	return n, err
}

// ReadAt implements [io.ReaderAt]. It decodes only the frames that hold the range.
func (f *File) ReadAt(p []byte, position int64) (int, error) {
	if err := f.check("read", position); err != nil {
		return 0, err
	}
	return f.content.ReadAt(p, position)
}

// Seek implements [io.Seeker].
func (f *File) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekStart:
	case io.SeekCurrent:
		offset += f.position
	case io.SeekEnd:
		offset += f.entry.Size
	default:
		offset = -1
	}
	if err := f.check("seek", offset); err != nil {
		return 0, err
	}
	f.position = offset
	return offset, nil
}

// WriteTo writes the rest of the file to w, decoding on several cores. If w has a method
// like [Writer.WriteHole], holes go there instead of being written as zero bytes.
func (f *File) WriteTo(w io.Writer) (int64, error) {
	if err := f.check("read", f.position); err != nil {
		return 0, err
	}
	n, err := f.content.Send(w, f.position)
	f.position += n
	return n, err
}

// Close makes further reading fail, and frees the frame that was read last, which an open file keeps in memory.
func (f *File) Close() error {
	if f.closed.Swap(true) {
		return &fs.PathError{Op: "close", Path: f.name, Err: fs.ErrClosed}
	}
	f.content.Close()
	return nil
}
