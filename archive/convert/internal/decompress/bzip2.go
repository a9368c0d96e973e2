package decompress

import (
	"bufio"
	"compress/bzip2"
	"errors"
	"io"
)

// errNoMoreBzip2 is how the library reports that a stream is whole, and that the two bytes
// after it do not start another.
const errNoMoreBzip2 = bzip2.StructuralError("bad magic value in continuation file")

// bzip2Stream ends without an error where the library finds no further stream.
type bzip2Stream struct {
	decoder io.Reader
	feed    bzip2Feed
}

func (d *Decoders) openBzip2() (io.Reader, error) {
	s := &bzip2Stream{feed: bzip2Feed{Reader: d.src}}
	s.decoder = bzip2.NewReader(&s.feed)
	return s, nil
}

func (s *bzip2Stream) Read(p []byte) (int, error) {
	n, err := s.decoder.Read(p)
	switch whole := errors.Is(err, errNoMoreBzip2); {
	case whole && s.feed.added == 0:
		// After one byte of padding, the second may be the start of a stream.
		if err := s.feed.UnreadByte(); err != nil {
			return n, err
		}
		return n, io.EOF
	case whole:
		return n, io.EOF
	case err != nil && s.feed.added > 0:
		return n, io.ErrUnexpectedEOF
	}
	return n, err
}

// bzip2Feed adds two zero bytes to the source. Without them, a single byte of padding would
// look like a stream that was cut short.
type bzip2Feed struct {
	*bufio.Reader
	added int
}

func (f *bzip2Feed) ReadByte() (byte, error) {
	b, err := f.Reader.ReadByte()
	if err == io.EOF && f.added < 2 {
		f.added++
		return 0, nil
	}
	return b, err
}
