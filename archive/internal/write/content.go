package write

import (
	"fmt"
	"io"
	"io/fs"
	"math"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/format"
)

// checkFile returns an error unless the current file can grow by n bytes.
func (w *Writer) checkFile(n int64) error {
	switch err := w.Err(); {
	case err != nil:
		return err
	case w.file == nil:
		return errNoFile
	case n > math.MaxInt64-w.length:
		return fmt.Errorf("%s: %w: a file holds at most %d bytes", w.file.Path, format.ErrLimit, int64(math.MaxInt64))
	}
	return nil
}

// space returns where the next data goes, for [Writer.accept] to take in.
func (w *Writer) space() []byte {
	b := w.batch
	room := w.limit + lookahead - len(b.Window)
	if len(b.Window) < smallWindow && cap(b.Window) < w.limit {
		room = min(room, smallWindow)
	}
	b.Window = buffer.Grow(b.Window, room)
	return b.Window[len(b.Window):][:min(room, stepSize)]
}

// accept adds to the current file the data that was put at the start of its space.
func (w *Writer) accept(data []byte) error {
	if err := w.checkFile(int64(len(data))); err != nil {
		return err
	}
	b := w.batch
	fits := min(len(data), w.limit-len(b.Window))
	if !w.hashed {
		_, _ = w.digest.Write(data[:fits]) // never fails
	}
	b.Window = b.Window[:len(b.Window)+fits]
	w.taken.Add(int64(fits))
	w.file.Size += int64(fits)
	w.sinceHole += int64(fits)
	w.length += int64(fits)
	if fits == len(data) {
		return nil
	}
	return w.carryOver(data[fits:])
}

// carryOver moves data from the lookahead of a full batch to the next batch.
func (w *Writer) carryOver(data []byte) error {
	var saved [lookahead]byte
	n := copy(saved[:], data)
	if err := w.continueFile(); err != nil {
		return err
	}
	space := w.space()
	return w.accept(space[:copy(space, saved[:n])])
}

// Write adds p to the current file.
func (w *Writer) Write(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, w.Err()
	}
	if err := w.checkFile(int64(len(p))); err != nil {
		return 0, err
	}
	for written := 0; written < len(p); {
		space := w.space()
		n := copy(space, p[written:])
		if err := w.accept(space[:n]); err != nil {
			return written, err
		}
		written += n
	}
	return len(p), nil
}

// ReadFrom adds all of r to the current file, without copying.
func (w *Writer) ReadFrom(r io.Reader) (total int64, err error) {
	if err := w.checkFile(0); err != nil {
		return 0, err
	}
	for {
		space := w.space()
		n, readErr := r.Read(space)
		if err := w.accept(space[:n]); err != nil {
			return total, err
		}
		total += int64(n)
		if readErr == io.EOF {
			return total, nil
		}
		if readErr != nil {
			return total, readErr
		}
	}
}

// WriteHole adds length zero bytes to the current file, as a hole.
func (w *Writer) WriteHole(length int64) error {
	if length < 0 {
		return fmt.Errorf("%w: a hole of %d bytes", fs.ErrInvalid, length)
	}
	if err := w.checkFile(length); err != nil || length == 0 {
		return err
	}
	if w.sinceHole > 0 && len(w.file.Holes) == format.MaxHoles {
		if err := w.continueFile(); err != nil {
			return err
		}
	}
	if w.sinceHole > 0 || !w.file.Sparse {
		w.file.Holes = append(w.file.Holes, format.Hole{Data: w.sinceHole})
	}
	w.file.Holes[len(w.file.Holes)-1].Length += length
	w.file.Sparse, w.sinceHole = true, 0
	w.length += length
	return nil
}
