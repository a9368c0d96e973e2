package records

import (
	"errors"
	"io"

	"golang.org/x/sync/errgroup"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// ReadFull fills b from offset on. If src ends before that, the archive is truncated.
func ReadFull(src io.ReaderAt, b []byte, offset int64) error {
	if len(b) == 0 {
		return nil
	}
	switch n, err := src.ReadAt(b, offset); {
	case n == len(b):
		return nil
	case err == nil || errors.Is(err, io.EOF):
		return truncated(offset)
	default:
		return err
	}
}

func truncated(offset int64) error {
	return format.Errorf("A6", offset, "it ends before its trailer")
}

// likelyFront is more than the header and the head of most records take.
const likelyFront = 32 << 10

// File reads records at known offsets of a source that can seek. It is safe for concurrent use.
//
// It announces what it reads, so that a source on a network fetches each part in one request and does not read ahead.
type File struct{ *source.Source }

// PrefetchRecords announces that the records from the one at offset first to the one at offset last are about to be read.
// The length of the last is not known yet, so only its start is included.
func (f File) PrefetchRecords(first, last int64) { f.Prefetch(first, last-first+likelyFront) }

// Bytes reads n bytes at offset, into buf if that has room.
func (f File) Bytes(buf []byte, offset int64, n int) ([]byte, error) {
	if int64(n) > f.Size()-offset {
		return buf, truncated(offset)
	}
	f.Prefetch(offset, int64(n))
	buf = buffer.Sized(buf, n)
	return buf, ReadFull(f, buf, offset)
}

// Record reads the record header at offset.
func (f File) Record(offset int64) (format.Record, error) {
	f.PrefetchRecords(offset, offset)
	b, err := f.Bytes(nil, offset, format.RecordHeaderSize)
	if err != nil {
		return format.Record{}, err
	}
	return format.ParseRecord(b, offset)
}

// NextRecord is like Record, but passes over parity records.
func (f File) NextRecord(offset int64) (format.Record, error) {
	for {
		r, err := f.Record(offset)
		if err != nil || r.Kind != format.KindParity {
			return r, err
		}
		head, err := f.Head(nil, r)
		if err != nil && !errors.Is(err, format.ErrDamaged) {
			return r, err
		}
		offset = r.End()
		if err == nil {
			offset = AfterParity(r, head)
		}
	}
}

// AfterParity returns the offset that follows the last parity record of r's group. If the head does not tell, that is
// the offset that follows r.
func AfterParity(r format.Record, head []byte) int64 {
	p, err := format.ParseParity(r, head)
	if err != nil {
		return r.End()
	}
	left := (p.Parities-p.Index)*p.Stripes - p.Stripe
	return r.Offset + int64(left)*int64(r.Size())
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
	start := r.End() - int64(r.BodySize)
	f.PrefetchRecords(start, r.End()) // a reader of one frame often goes on to the next
	buf, err := f.Bytes(buf, start, r.BodySize)
	if err != nil {
		return buf, err
	}
	return buf, r.CheckBody(buf)
}

// StartBody is like [File.Body], but returns once it has the first needed bytes, so that the caller can work on those
// while the rest is read. Unless it fails, the caller must then call verdict, and may trust no byte until that has returned nil.
func (f File) StartBody(buf []byte, r format.Record, needed int) (body []byte, verdict func() error, err error) {
	start := r.End() - int64(r.BodySize)
	if needed == r.BodySize || r.End() > f.Size() {
		body, err = f.Body(buf, r)
		return body, func() error { return nil }, err
	}
	f.PrefetchRecords(start, r.End())
	body = buffer.Sized(buf, r.BodySize)
	if err := ReadFull(f, body[:needed], start); err != nil {
		return body, nil, err
	}
	var rest errgroup.Group
	rest.Go(func() error {
		if err := ReadFull(f, body[needed:], start+int64(needed)); err != nil {
			return err
		}
		return r.CheckBody(body)
	})
	return body, rest.Wait, nil
}
