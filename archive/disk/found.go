package disk

import (
	"io"
	"io/fs"
	"math/bits"
	"os"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/readahead"
	"github.com/harc-format/harc/archive/internal/osfs"
)

// Found describes a file that [Scan] or [Files] has reached. It is valid only until the next.
type Found struct {
	// Header is what [Add] would write, with the file's current length as its Size, or -1 for [AddOptions.Stream].
	// If a path stands for the top of the archive, as "." does, a directory with an empty Path comes first.
	archive.Header
	// PassedOver says that some or all of what is at and below Path was not examined, because it is excluded or ignored,
	// or because of a [Problem]. No field but Path is set, and the same Path may come again.
	PassedOver bool
	// ChangeTime is when the content or the status last changed. Programs cannot set it, as they can ModTime. It is zero
	// where the system keeps none.
	ChangeTime time.Time
	// Inode tells the file from the others on its file system.
	Inode uint64

	scanner *scanner
	file    *readahead.File // nil for the top, and for what is passed over
	leftOut bool
}

// Open opens a regular file now, and brings Size, the times and Inode up to date. For any other entry it does nothing.
func (f *Found) Open() error {
	if f.file == nil || f.file.IsStream || f.Type != archive.TypeFile {
		return nil
	}
	if err := f.file.OpenContent(); err != nil {
		return err
	}
	f.takeStatus()
	return nil
}

func (f *Found) takeStatus() {
	status := &f.file.Status
	f.ChangeTime, f.Inode = status.ChangeTime, status.ID.Inode^bits.RotateLeft64(status.ID.InodeHigh, 32)
	if f.Type == archive.TypeFile {
		f.Size = status.Size
	}
	if !f.scanner.opts.Reproducible {
		f.ModTime = status.ModTime
	}
}

// WriteTo writes the content of a regular file to w, and opens it if need be. If w has a method like
// [archive.Writer.WriteHole], the holes that Add would store go there. Size and Sparse then describe what was written.
//
// If the file has changed since it was opened, the error is [ErrChanged]. One that has grown ends at the length that it had.
func (f *Found) WriteTo(w io.Writer) (int64, error) {
	if f.file == nil || f.Type != archive.TypeFile {
		return 0, nil
	}
	count := f.scanner.report.AddBytes
	if f.file.IsStream {
		var err error
		f.Size, err = io.Copy(w, countingReader{f.scanner.opts.Stream, count})
		return f.Size, err
	}
	if err := f.Open(); err != nil {
		return 0, err
	}
	content := &f.file.Content
	err := content.Store(w, count)
	f.Size, f.Sparse = content.Size, content.Sparse
	if err == nil && content.Changed {
		err = ErrChanged
	}
	return f.Size, err
}

// OnlyGrew is for after [Found.WriteTo] has returned [ErrChanged]. Given the XXH64 of the data that was written, it reads the
// file again, and reports whether that is longer now and starts with the same data, as a log file does.
func (f *Found) OnlyGrew(checksum uint64) bool {
	return f.file != nil && !f.file.IsStream && f.file.OnlyGrew(checksum)
}

// LeaveOut says that the entry has not been stored, so that no hard link will lead to it. A cause that is not nil is
// reported as an [Incomplete] problem.
func (f *Found) LeaveOut(cause error) {
	f.leftOut = true
	if named, ok := cause.(*fs.PathError); ok && named.Path == f.Path { //nolint:errorlint // any outer message must stay
		cause = named.Err
	}
	if cause != nil {
		f.scanner.report.Incomplete(f.Path, cause)
	}
}

// SameFile reports whether the entry and other are the same file on the disk.
func (f *Found) SameFile(other *os.File) bool {
	if f.file == nil || other == nil || f.file.Status.ID == (osfs.ID{}) {
		return false
	}
	s := f.scanner
	if s.compared != other {
		info, err := osfs.StatOpen(other)
		if err != nil {
			return false
		}
		s.compared, s.comparedID = other, info.ID
	}
	return s.comparedID == f.file.Status.ID
}

type countingReader struct {
	r     io.Reader
	count func(int64)
}

func (c countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.count(int64(n))
	return n, err
}
