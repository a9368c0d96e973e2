package write

import (
	"io"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/internal/pipeline"
)

const (
	// sectionReaders is the number of reads of one section that are under way at once.
	sectionReaders = 4
	// sectionStep is the size of such a read.
	sectionStep = 2 * stepSize
)

// A sectionRead fills one part of the window.
type sectionRead struct {
	offset int64
	data   []byte // cut to what was read
	err    error
}

// ReadSection is [Writer.ReadFrom] with several goroutines, which read straight into the window.
func (w *Writer) ReadSection(s *io.SectionReader) (int64, error) {
	if err := w.checkFile(0); err != nil {
		return 0, err
	}
	reads := pipeline.New(sectionReaders, func(_ int, r *sectionRead) {
		var n int
		n, r.err = s.ReadAt(r.data, r.offset)
		r.data = r.data[:n]
	})
	defer reads.Stop()

	start := w.length
	for done := int64(0); done < s.Size(); done = w.length - start {
		b := w.batch
		room := int(min(s.Size()-done, int64(w.limit+lookahead-len(b.Window))))
		b.Window = buffer.Grow(b.Window, w.limit+lookahead-len(b.Window))
		if err := w.fill(reads, b.Window[len(b.Window):][:room], done); err == io.EOF { //nolint:errorlint // an error that wraps io.EOF is a failure
			break
		} else if err != nil {
			return w.length - start, err
		}
	}
	return w.length - start, nil
}

// fill reads from offset into space, which starts at the end of the window, and accepts the parts in order.
func (w *Writer) fill(reads *pipeline.Queue[*sectionRead], space []byte, offset int64) error {
	for len(space) > 0 || !reads.Empty() {
		for len(space) > 0 && !reads.Full() {
			size := sectionStep
			if len(space) <= size+lookahead {
				// The last part has all of the lookahead, so that no read is under way when the batch is submitted.
				size = len(space)
			}
			reads.Push(&sectionRead{offset: offset, data: space[:size]})
			space, offset = space[size:], offset+int64(size)
		}
		r := reads.Pop()
		if err := w.accept(r.data); err != nil {
			return err
		}
		if r.err != nil {
			return r.err
		}
	}
	return nil
}
