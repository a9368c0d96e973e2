package disk

import (
	"io"
	"math"

	"github.com/harc-format/harc/archive/disk/internal/osfs"
)

// writeContent stores the data and holes of a regular file.
func (a *adder) writeContent(file *osfs.File, info osfs.Info) (err error) {
	if info.Size == 0 || info.MayHaveHoles {
		// It may be in sysfs or the like, where the first look at a file's extended attributes changes its time.
		if info, err = file.Stat(); err != nil {
			return err
		}
	}
	r := &a.content
	*r = contentReader{file: file, before: info, progress: a.report.progress, limit: math.MaxInt64}
	for !r.atEnd {
		if info.MayHaveHoles && !a.opts.Reproducible {
			hole, err := r.skipHole()
			if err == nil && hole > 0 {
				a.header.Sparse, err = true, a.w.WriteHole(hole)
			}
			if err != nil {
				return err
			}
		}
		_, err := a.w.ReadFrom(r)
		if a.header.Size = r.position; err != nil {
			return err
		}
	}
	if r.changed() {
		a.report.problem(Incomplete, a.header.Path, errChanged)
	}
	return nil
}

// contentReader reads a file one range of data at a time. The size in the file's status is only a hint, since in procfs
// and its like it is wrong.
type contentReader struct {
	file     *osfs.File
	before   osfs.Info
	progress *Progress
	position int64
	limit    int64 // the end of the range
	atEnd    bool  // of the file
}

// skipHole moves to the next range of data, and returns how far that was.
func (r *contentReader) skipHole() (size int64, err error) {
	start, end, err := r.file.NextData(r.position)
	if err != nil {
		return 0, err
	}
	size, r.position, r.limit = start-r.position, start, end
	r.progress.Bytes.Add(size)
	return size, nil
}

// Read gives io.EOF at the end of the range.
func (r *contentReader) Read(p []byte) (int, error) {
	if r.atEnd || r.position == r.limit {
		return 0, io.EOF
	}
	p = p[:min(int64(len(p)), r.limit-r.position)]
	n, err := r.file.Read(p)
	r.position += int64(n)
	r.progress.Bytes.Add(int64(n))
	switch {
	case err != nil:
		r.atEnd = true
	case r.position == r.before.Size:
		r.atEnd = n < len(p) // this saves the call that would only confirm it
	case r.position > r.before.Size:
		r.atEnd = r.changed() // a file that keeps growing might never end
	}
	return n, err
}

func (r *contentReader) changed() bool {
	now, err := r.file.Stat()
	return err != nil || now.Size != r.before.Size || !now.ModTime.Equal(r.before.ModTime)
}

type countingReader struct {
	r        io.Reader
	progress *Progress
}

func (c countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.progress.Bytes.Add(int64(n))
	return n, err
}
