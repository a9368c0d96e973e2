package decompress

import (
	"bufio"
	"io"

	"github.com/harc-format/harc/format"
)

// longestMagic is enough bytes for [format.Sniff] to recognise any method.
const longestMagic = 6

// series reads compressed streams one after the other. It skips zero bytes after each, and
// ends where anything but another stream follows.
type series struct {
	src    *bufio.Reader
	method Method
	// open starts on the next stream. Its reader leaves src at the end of that stream.
	open    func() (io.Reader, error)
	current io.Reader
	err     error
}

func (d *Decoders) openSeries(method Method, open func() (io.Reader, error)) (io.Reader, error) {
	first, err := open()
	return &series{src: d.src, method: method, open: open, current: first}, notAtEnd(err)
}

func (s *series) Read(p []byte) (n int, err error) {
	for n == 0 && len(p) > 0 && s.err == nil {
		n, s.err = s.current.Read(p)
		if s.err == io.EOF { //nolint:errorlint // io.Reader's contract
			s.err = s.advance()
		}
	}
	return n, s.err
}

// advance opens the next stream, or returns io.EOF.
func (s *series) advance() error {
	for {
		b, err := s.src.ReadByte()
		if err != nil {
			return err
		}
		if b != 0 {
			break
		}
	}
	if err := s.src.UnreadByte(); err != nil {
		return err
	}
	magic, err := s.src.Peek(longestMagic)
	switch {
	case Method(format.Sniff(magic)) == s.method:
		s.current, err = s.open()
		return notAtEnd(err)
	case err != nil:
		return err
	}
	return io.EOF
}

// streamLimiter hands a decoder exactly one stream. The xz and zstd libraries would otherwise read
// on and call the padding corrupt. It follows only the sizes of the stream's parts, and
// leaves all checks to the decoder.
type streamLimiter struct {
	src *bufio.Reader
	// measure returns the size of the part at which src stands. It is nil after the last part.
	measure func() (int, error)
	left    int // of the current part
	offset  int64
}

func (f *streamLimiter) Read(p []byte) (n int, err error) {
	for f.left == 0 {
		if f.measure == nil {
			return 0, io.EOF
		}
		if f.left, err = f.measure(); err != nil {
			return 0, notAtEnd(err)
		}
	}
	n, err = f.src.Read(p[:min(len(p), f.left)])
	f.left -= n
	f.offset += int64(n)
	return n, notAtEnd(err)
}
