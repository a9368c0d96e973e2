package tar

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/harc-format/harc/archive"
)

const (
	bufferSize = 64 << 10
	// maxExtensionSize bounds the long names and pax records before one member. It has
	// room for as many extended attributes as a harc entry can hold, in two encodings.
	maxExtensionSize = 32 << 20
)

// [Reader.Next] returns these in place of [io.EOF] if members may be missing.
var (
	ErrNoEndMarker = errors.New("the tar archive has no end marker, so it may have been cut short")
	ErrMoreMembers = errors.New("members follow the tar archive's end marker, and were left out")
)

// Member is an entry of a tar archive. Its path and target are as the archive has them.
type Member struct {
	archive.Header
	Unusable error // why the member cannot be extracted at all
	Lost     error // why some of its metadata is missing
	losses   int
}

// maxLosses bounds the reasons in [Member.Lost], of which a header could give thousands.
const maxLosses = 8

// Lose adds a reason to Lost.
func (m *Member) Lose(why error) {
	switch m.losses++; {
	case m.Lost == nil:
		m.Lost = why
	case m.losses <= maxLosses:
		m.Lost = fmt.Errorf("%w; %w", m.Lost, why)
	}
}

// Destination takes the content of a file.
type Destination interface {
	io.Writer
	io.ReaderFrom
	WriteHole(length int64) error
}

// Reader reads the members of a tar archive in order. Errors that are the archive's
// fault match [archive.ErrDamaged].
type Reader struct {
	src    io.Reader
	in     *bufio.Reader
	offset int64 // of the next byte of in
	next   int64 // offset of the next header
	global map[string]string

	header  block
	name    string   // of the current member
	size    int64    // of its file, with holes
	regions []region // where its data lies in the file
}

// NewReader returns a reader. If src is an [io.Seeker], unread content is not read.
func NewReader(src io.Reader) *Reader {
	return &Reader{src: src, in: bufio.NewReaderSize(src, bufferSize), global: map[string]string{}}
}

// Next returns the next member. At the end it reads src to its end, and returns
// [io.EOF], [ErrNoEndMarker] or [ErrMoreMembers].
func (r *Reader) Next() (*Member, error) {
	var ext extensions
	for {
		b := &r.header
		if err := r.readHeader(b, ext.size > 0); err != nil {
			return nil, err
		}
		size, ok := b.number(fieldSize)
		if !ok || size < 0 {
			return nil, r.damaged("a header has a bad size")
		}
		var err error
		switch kind := b[typeOffset]; kind {
		case typePax, typeSolarisPax, typeGlobalPax, typeLongName, typeLongTarget:
			err = r.readExtension(&ext, kind, size)
		case typeVolumeLabel:
			err = r.expectData(size)
		default:
			return r.member(b, &ext, size)
		}
		if err != nil {
			return nil, err
		}
	}
}

// readHeader moves to the next header. If it is required, as after an extended header, the archive may not end there.
func (r *Reader) readHeader(b *block, required bool) error {
	if err := r.skip(r.next - r.offset); err != nil {
		return err
	}
	r.name, r.size, r.regions = "", 0, r.regions[:0]
	// A writer that stops in the middle of the end marker has still written every member.
	ahead, err := r.in.Peek(BlockSize)
	if err == io.EOF && !required && len(bytes.TrimLeft(ahead, "\x00")) == 0 {
		return ErrNoEndMarker
	} else if err != nil {
		return r.readFailure(err)
	}
	switch err := r.readFull(b[:]); {
	case err != nil:
		return err
	case b.isZero() && !required:
		return r.readPastEnd()
	case !b.isHeader():
		return r.damaged("a header fails its checksum")
	}
	return nil
}

// readPastEnd reads what follows the first zero block, so that a decompressor gets to
// its checksum, and a zeroed header is not taken for the end.
func (r *Reader) readPastEnd() error {
	result, empty := io.EOF, r.offset == BlockSize
	for {
		var b block
		_, err := io.ReadFull(r.in, b[:])
		switch {
		case empty && !b.isZero():
			return r.damaged("it starts with zeros in place of a header")
		case err == io.EOF || err == io.ErrUnexpectedEOF:
			return result
		case err != nil:
			return err
		case b.isHeader():
			result = ErrMoreMembers
		}
	}
}

// expectData notes that size bytes and their padding stand before the next header.
func (r *Reader) expectData(size int64) error {
	r.next = r.offset + size + padding(size)
	if r.next < r.offset {
		return r.damaged("a header has a bad size")
	}
	return nil
}

// CopyTo copies the content of the current member, which is a file.
func (r *Reader) CopyTo(dst Destination) error {
	var position int64
	for _, data := range append(r.regions, region{offset: r.size}) {
		if data.offset > position {
			if err := dst.WriteHole(data.offset - position); err != nil {
				return err
			}
		}
		position = data.offset + data.size
		if data.size == 0 {
			continue
		}
		n, err := dst.ReadFrom(io.LimitReader(r.in, data.size))
		r.offset += n
		if err != nil {
			return err
		}
		if n < data.size {
			return r.readFailure(io.EOF)
		}
	}
	return nil
}

func (r *Reader) readFull(b []byte) error {
	n, err := io.ReadFull(r.in, b)
	r.offset += int64(n)
	return r.readFailure(err)
}

func (r *Reader) skip(n int64) error {
	if seeker, ok := r.src.(io.Seeker); ok && n > bufferSize {
		// The last byte is read, because seeking past the end is no error.
		if _, err := seeker.Seek(n-1-int64(r.in.Buffered()), io.SeekCurrent); err != nil {
			return r.readFailure(io.EOF)
		}
		r.in.Reset(r.src)
		r.offset, n = r.offset+n-1, 1
	}
	for n > 0 {
		done, err := r.in.Discard(int(min(n, bufferSize)))
		r.offset, n = r.offset+int64(done), n-int64(done)
		if err != nil {
			return r.readFailure(err)
		}
	}
	return nil
}

// readFailure reports the end of the source as a truncated archive, and passes on other errors.
func (r *Reader) readFailure(err error) error {
	if err != io.EOF && err != io.ErrUnexpectedEOF { //nolint:errorlint // one that is wrapped is a failure of the source
		return err
	}
	if r.name == "" {
		return Truncated("the tar archive ends inside a header")
	}
	return Truncated("the tar archive ends inside " + r.name)
}

func (r *Reader) damaged(cause string) error {
	if r.name != "" {
		cause = r.name + ": " + cause
	}
	return fmt.Errorf("%w: %s (before offset %d of the tar archive)", archive.ErrDamaged, cause, r.offset)
}

// Truncated is an error that matches both [archive.ErrTruncated] and [archive.ErrDamaged].
type Truncated string

func (t Truncated) Error() string { return archive.ErrTruncated.Error() + ": " + string(t) }

func (t Truncated) Unwrap() []error { return []error{archive.ErrTruncated, archive.ErrDamaged} }
