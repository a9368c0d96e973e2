package records

import (
	"bufio"
	"errors"
	"io"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/format"
)

// Reading ahead serves many small records with one system call. Large bodies bypass it,
// and small archives do without most of it.
const (
	firstReadAhead = 2 << 10
	readAhead      = 64 << 10
)

// Reader reads an archive in sequence. An error that is not a [*format.Error] or
// [*format.ForeignError] comes from the source.
type Reader struct {
	src    *bufio.Reader
	offset int64
}

// NewReader returns a reader of the archive src.
func NewReader(src io.Reader) *Reader {
	return &Reader{src: bufio.NewReaderSize(src, firstReadAhead)}
}

// Offset returns the offset of the next byte.
func (r *Reader) Offset() int64 { return r.offset }

// Jump goes on at offset in f, the archive that r reads.
func (r *Reader) Jump(f File, offset int64) {
	if ahead := offset - r.offset; ahead >= 0 && ahead <= int64(r.src.Buffered()) {
		r.discard(int(ahead))
		return
	}
	r.src.Reset(io.NewSectionReader(f, offset, f.Size()-offset))
	r.offset = offset
}

// peek returns fewer than n bytes only at the end of the source.
func (r *Reader) peek(n int) ([]byte, error) {
	if r.offset > readAhead && r.src.Size() < readAhead {
		r.src = bufio.NewReaderSize(r.src, readAhead)
	}
	b, err := r.src.Peek(n)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return b, err
}

// discard consumes bytes that have been peeked.
func (r *Reader) discard(n int) {
	n, _ = r.src.Discard(n) // cannot fail on buffered bytes
	r.offset += int64(n)
}

// Header consumes the archive's header, valid or not.
func (r *Reader) Header() error {
	b, err := r.peek(format.HeaderSize)
	if err == nil && errors.Is(format.CheckHeader(b), format.ErrNotArchive) {
		b, err = r.peek(format.SniffSize)
	}
	if err != nil {
		return err
	}
	defer r.discard(min(len(b), format.HeaderSize))
	return format.CheckHeader(b)
}

// Next consumes a record header if it is valid.
func (r *Reader) Next() (format.Record, error) {
	b, err := r.peek(format.RecordHeaderSize)
	if err != nil {
		return format.Record{}, err
	}
	record, err := format.ParseRecord(b, r.offset)
	if err == nil {
		r.discard(len(b))
	}
	return record, err
}

// Append appends the next n bytes, a head or body of record, to dst. If the archive
// ends early, it appends what there is.
func (r *Reader) Append(dst []byte, record format.Record, n int) ([]byte, error) {
	dst = buffer.Grow(dst, n)
	for end := len(dst) + n; len(dst) < end; {
		got, err := r.src.Read(dst[len(dst):end])
		dst = dst[:len(dst)+got]
		r.offset += int64(got)
		switch {
		case err == nil || len(dst) == end:
		case errors.Is(err, io.EOF):
			return dst, format.Errorf("A6", record.Offset, "it ends inside the %v", record.Kind)
		default:
			return dst, err
		}
	}
	return dst, nil
}

// End checks that nothing is left.
func (r *Reader) End() error {
	b, err := r.peek(1)
	if len(b) > 0 {
		return format.Errorf("A7", r.offset, "bytes follow the trailer")
	}
	return err
}

// Search goes on from a record header that Next refused, to the next that passes
// its checksum or else to the end of the archive. It calls proceed after each
// stretch, and gives up if that fails.
func (r *Reader) Search(proceed func() error) (found bool, err error) {
	for skip := 1; ; skip = 0 {
		b, err := r.peek(format.RecordHeaderSize + skip)
		if err != nil || len(b) < format.RecordHeaderSize+skip {
			r.discard(len(b))
			return false, err
		}
		b, _ = r.src.Peek(r.src.Buffered()) // cannot fail
		if at := format.FindRecord(b[skip:], r.offset+int64(skip)); at >= 0 {
			r.discard(skip + at)
			return true, nil
		}
		r.discard(len(b) - format.RecordHeaderSize + 1)
		if err := proceed(); err != nil {
			return false, err
		}
	}
}

// Drain consumes the rest of the source. It calls proceed as Search does.
func (r *Reader) Drain(proceed func() error) error {
	for {
		if b, err := r.peek(1); len(b) == 0 {
			return err
		}
		r.discard(r.src.Buffered())
		if err := proceed(); err != nil {
			return err
		}
	}
}
