package parity

import (
	"bufio"
	"context"
	"errors"
	"io"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/format"
)

const copyBufferSize = 256 << 10

// confirm copies an archive to dst, and checks that it is a header and whole records
// up to a trailer, all of which pass their checksums.
func confirm(ctx context.Context, dst io.Writer, view *overlay) (hasParity bool, err error) {
	src := io.TeeReader(io.NewSectionReader(view, 0, view.size), dst)
	in := confirmer{bufio.NewReaderSize(src, int(min(view.size+format.RecordHeaderSize, copyBufferSize)))}
	header, err := in.take(format.HeaderSize)
	if err == nil {
		err = format.CheckHeader(header)
	}
	for offset := int64(format.HeaderSize); err == nil; {
		var r format.Record
		if r, err = in.record(offset); err != nil {
			break
		}
		hasParity = hasParity || r.Kind == format.KindParity
		offset, err = r.End(), ctx.Err()
		if r.Kind == format.KindTrailer {
			if offset < view.size {
				err = format.Errorf("A7", offset, "%d bytes follow the trailer", view.size-offset)
			}
			break
		}
	}
	return hasParity, err
}

// confirmer checks records of any size with one small buffer.
type confirmer struct{ *bufio.Reader }

// take returns the next n bytes, or fewer at the end.
func (c confirmer) take(n int) ([]byte, error) {
	b, err := c.Peek(n)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	_, err = c.Discard(len(b))
	return b, err
}

func (c confirmer) record(offset int64) (format.Record, error) {
	b, err := c.take(format.RecordHeaderSize)
	if err != nil {
		return format.Record{}, err
	}
	r, err := format.ParseRecord(b, offset)
	if err != nil {
		return r, err
	}
	if err := c.part(r, r.HeadSize, r.HeadSum, "R7", "head"); err != nil {
		return r, err
	}
	return r, c.part(r, r.BodySize, r.BodySum, "R8", "body")
}

func (c confirmer) part(r format.Record, size int, sum uint64, rule, name string) error {
	digest := xxhash.New()
	for size > 0 {
		b, err := c.take(min(size, max(c.Buffered(), 1)))
		if err != nil {
			return err
		}
		if len(b) == 0 {
			return format.Errorf("A6", r.Offset, "it ends inside the %v", r.Kind)
		}
		_, _ = digest.Write(b) // never fails
		size -= len(b)
	}
	if digest.Sum64() != sum {
		return format.Errorf(rule, r.Offset, "the %s of the %v fails its checksum", name, r.Kind)
	}
	return nil
}
