package archive

import (
	"context"
	"errors"
	"io"
	"io/fs"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/archive/source"
)

// StreamReader reads an archive in one pass, in the order in which it was written.
// It decodes a few frames ahead. After an error, every method returns that error.
// It is not safe for concurrent use.
type StreamReader struct {
	scanner *unpack.Scanner
	rest    []unpack.Piece // of the current batch
	err     error

	header     *Header
	view       frame.View
	position   int64 // in view
	unfinished bool
}

// NewStreamReader returns a reader of the archive r, which may be a pipe.
func NewStreamReader(ctx context.Context, r io.Reader, options ReaderOptions) *StreamReader {
	scanning := options.scanning()
	scanning.KeepData = true
	return &StreamReader{scanner: unpack.NewScanner(ctx, source.New(ctx, r), scanning)}
}

// Next goes on to the next entry. It returns io.EOF after the last, once the whole
// archive has been checked, its index included.
//
// The size of a file follows its data. So for a file that goes on past its first
// frame, Size is -1 and Stored, Checksum and Sparse are zero, until reading reaches
// the file's last frame and fills them in.
func (r *StreamReader) Next() (*Header, error) {
	for r.unfinished && r.err == nil {
		r.continueFile()
	}
	p := r.nextPiece()
	if r.err != nil {
		return nil, r.err
	}
	header := HeaderOf(p.Item)
	if p.Unfinished {
		header.Size, header.Stored, header.Sparse = -1, 0, false
	}
	r.header = &header
	return r.header, nil
}

// nextPiece makes the next piece the current one, or else sets r.err.
func (r *StreamReader) nextPiece() (p unpack.Piece) {
	r.view, r.position, r.unfinished = frame.View{}, 0, false
	for len(r.rest) == 0 && r.err == nil {
		var batch *unpack.Batch
		batch, r.err = r.scanner.Next()
		if r.err == nil {
			r.rest = batch.Pieces
		}
	}
	if r.err == nil {
		p, r.rest = r.rest[0], r.rest[1:]
		r.err = p.Err
	}
	if r.err == nil {
		r.view, r.unfinished = frame.NewView(p.Data, p.Holes), p.Unfinished
	}
	return p
}

func (r *StreamReader) continueFile() {
	p := r.nextPiece()
	if r.err == nil && !p.Unfinished {
		h, whole := r.header, p.Entry
		h.Size, h.Stored, h.Sparse, h.Checksum = whole.Size, whole.Stored, whole.Sparse, whole.Checksum
	}
}

// Read reads the current file, with holes as zero bytes. The file's checksum is
// checked before its last bytes are handed out. Other entries have no content.
func (r *StreamReader) Read(p []byte) (int, error) {
	for r.err == nil {
		n := r.view.Copy(p, r.position)
		r.position += int64(n)
		switch {
		case n > 0 || len(p) == 0:
			return n, nil
		case !r.unfinished:
			return 0, io.EOF
		}
		r.continueFile()
	}
	return 0, r.err
}

// WriteTo writes the rest of the current file to w, without copying. If w has a method
// like [Writer.WriteHole], holes go there instead of being written as zero bytes.
func (r *StreamReader) WriteTo(w io.Writer) (total int64, err error) {
	for r.err == nil {
		n, err := r.view.Send(w, r.position)
		r.position += n
		total += n
		if err != nil || !r.unfinished {
			return total, err
		}
		r.continueFile()
	}
	if errors.Is(r.err, io.EOF) {
		return total, nil
	}
	return total, r.err
}

// Close waits for the frames that are being decoded ahead. It does not close the
// source, and always returns nil.
func (r *StreamReader) Close() error {
	r.scanner.Close()
	r.err = fs.ErrClosed
	return nil
}
