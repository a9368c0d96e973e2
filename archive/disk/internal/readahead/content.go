package readahead

import (
	"cmp"
	"io"
	"math"
	"sync"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/format"
)

// maxSection is how much of a large file is read in parallel between two reports of progress.
const maxSection = 16 << 20

// Content is the data and holes of a regular file. A small file has been read, hashed and closed. Any other is still open, and
// [Content.Store] reads the rest. The size in the file's status is only a hint, since in procfs and its like it is wrong.
type Content struct {
	// These three are final after [Content.Store].
	Size    int64 // of what has been read, holes included
	Sparse  bool
	Changed bool // while it was read

	arena    *arena
	early    buffer // what was read ahead
	earlyErr error  // the error that ended the reading ahead
	earlySum uint64 // the checksum of a file that was read ahead in whole

	file       *osfs.File // nil once it is closed
	before     osfs.Info
	parallel   bool  // large ranges are read on several goroutines
	seekHoles  bool  // the file may have holes, and they are wanted
	positional bool  // the descriptor's own position is behind, so reads must give theirs
	limit      int64 // the end of the current range of data
	atEnd      bool  // of the file
	count      func(bytes int64)
	unread     bool // the file has been opened, and Store has not been called
}

// start takes over an open file, and reads it if it is small and has no holes.
func (c *Content) start(file *osfs.File, info osfs.Info, opts *loader) (err error) {
	if info.Size == 0 || info.MayHaveHoles {
		// It may be in sysfs or the like, where the first look at a file's extended attributes changes its time.
		if info, err = file.Stat(); err != nil {
			return err
		}
	}
	*c = Content{
		arena: &opts.arena, file: file, before: info, unread: true,
		parallel: opts.Ahead, seekHoles: info.MayHaveHoles && opts.Holes, limit: math.MaxInt64,
	}
	if opts.Ahead && info.Size >= 0 && info.Size < smallFileSize && !c.hasHoles() {
		c.readEarly()
	}
	return nil
}

// hasHoles looks at a file that has not been read yet. Compressed files, too, take less room than their size.
func (c *Content) hasHoles() bool {
	if c.seekHoles {
		start, end, err := c.file.NextData(0)
		c.seekHoles = err != nil || start > 0 || end < c.before.Size
	}
	return c.seekHoles
}

// readEarly fills a buffer. If the file ends there, it is closed.
func (c *Content) readEarly() {
	c.early = c.arena.get(int(c.before.Size))
	data := c.early.data
	for !c.atEnd && len(data) < cap(data) {
		n, err := c.read(data[len(data):cap(data)])
		data = data[:len(data)+n]
		if err != io.EOF { //nolint:errorlint // an error that wraps io.EOF is a failure
			c.earlyErr = err
		}
	}
	c.early.data = data
	if c.atEnd {
		c.earlySum, c.Changed = xxhash.Sum64(data), c.changed()
		c.closeFile()
	}
}

// A sink takes the content of a file.
type sink interface {
	io.Writer
	io.ReaderFrom
	WriteHole(length int64) error
}

// plainSink is the sink for any writer.
type plainSink struct{ io.Writer }

// A copyBuffer is shared between files, because most are far smaller.
type copyBuffer [64 << 10]byte

var copyBuffers = sync.Pool{New: func() any { return new(copyBuffer) }}

func (s plainSink) ReadFrom(r io.Reader) (int64, error) {
	buffer := copyBuffers.Get().(*copyBuffer)
	defer copyBuffers.Put(buffer)
	return io.CopyBuffer(s.Writer, r, buffer[:])
}

func (s plainSink) WriteHole(length int64) error {
	_, err := frame.NewView(nil, []format.Hole{{Length: length}}).Send(s.Writer, 0)
	return err
}

// Store writes the content to dst, and calls count with the size of each part. An [archive.Writer] is given the checksum
// of a small file, which is known already, and reads a large file in parallel.
func (c *Content) Store(dst io.Writer, count func(bytes int64)) error {
	c.count, c.unread = count, false
	var w sink = plainSink{dst}
	public, isArchive := dst.(*archive.Writer)
	writer := (*write.Writer)(public)
	if isArchive {
		w = writer
	}
	if c.early.chunk != nil {
		isWhole := c.file == nil
		if isWhole && isArchive {
			writer.SetChecksum(c.earlySum)
		}
		c.count(c.Size)
		if _, err := w.Write(c.early.data); err != nil || isWhole {
			return cmp.Or(err, c.earlyErr)
		}
	}
	for !c.atEnd {
		if err := c.storeHole(w); err != nil {
			return err
		}
		if c.parallel && isArchive {
			c.storeSections(writer)
		}
		if _, err := w.ReadFrom((*rangeReader)(c)); err != nil {
			return err
		}
	}
	c.Changed = c.changed()
	return nil
}

// storeHole moves to the next range of data, and stores the hole before it.
func (c *Content) storeHole(w sink) error {
	if !c.seekHoles {
		return nil
	}
	start, end, err := c.file.NextData(c.Size)
	if err != nil {
		return err
	}
	hole := start - c.Size
	c.Size, c.limit, c.Sparse = start, end, c.Sparse || hole > 0
	c.count(hole)
	return w.WriteHole(hole)
}

// storeSections stores as much of the current range as is worth reading in parallel. It stops at an error, which the plain
// read that follows meets again, unless the file merely cannot be read at an offset.
func (c *Content) storeSections(w *write.Writer) {
	for {
		size := min(min(c.limit, c.before.Size)-c.Size, maxSection)
		if size < smallFileSize {
			return
		}
		n, _ := w.ReadSection(io.NewSectionReader(c.file, c.Size, size))
		c.Size, c.positional = c.Size+n, c.positional || n > 0
		c.count(n)
		if n < size {
			return
		}
	}
}

// rangeReader reads a file's current range of data.
type rangeReader Content

func (r *rangeReader) Read(p []byte) (int, error) {
	n, err := (*Content)(r).read(p)
	r.count(int64(n))
	return n, err
}

// read gives io.EOF at the end of the current range.
func (c *Content) read(p []byte) (n int, err error) {
	if c.atEnd || c.Size == c.limit {
		return 0, io.EOF
	}
	p = p[:min(int64(len(p)), c.limit-c.Size)]
	if c.positional {
		n, err = c.file.ReadAt(p, c.Size)
	} else {
		n, err = c.file.Read(p)
	}
	c.Size += int64(n)
	switch {
	case err != nil:
		c.atEnd = true
	case c.Size == c.before.Size:
		c.atEnd = n < len(p) // This saves the call that would only confirm the end.
	case c.Size > c.before.Size && c.changed():
		// A file that keeps growing might never end, so it ends where it did when it was opened.
		grown := int(min(c.Size-c.before.Size, int64(n)))
		n, c.Size, c.atEnd = n-grown, c.Size-int64(grown), true
	}
	return n, err
}

func (c *Content) changed() bool {
	now, err := c.file.Stat()
	return err != nil || differ(now, c.before)
}

func (c *Content) closeFile() {
	if c.file != nil {
		_ = c.file.Close() // It was only read.
		c.file = nil
	}
}

func (c *Content) close() {
	c.closeFile()
	if c.early.chunk != nil {
		c.arena.free(c.early)
		c.early = buffer{}
	}
}
