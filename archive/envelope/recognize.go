package envelope

import (
	"bytes"
	"context"
	"errors"
	"io"

	"filippo.io/age/armor"

	"github.com/harc-format/harc/archive/internal/carrier"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// streamSearch is how much of a stream is held in memory to find out what it is, if its start is destroyed.
const streamSearch = 16 << 20

// A wrapping is the outermost layer around an archive.
type wrapping int

const (
	unwrapped wrapping = iota // a plain archive, or no archive at all
	inAge
	inArmor // an age file as text
	inCarrier
)

// stored is an input as it is stored, whose wrapping is known.
type stored struct {
	ctx      context.Context
	src      *source.Source
	wrapping wrapping
	parity   int          // percent, of a carrier
	depth    int          // the number of age files around it
	bases    source.Bases // of the archive inside; only [Verify] sets them
}

// recognize finds the wrapping of r from its first bytes. If those are damaged or unknown, it tries the index, and then,
// if search is set, the first record that is intact.
func recognize(ctx context.Context, r io.Reader, search bool) (*stored, error) {
	s := &stored{ctx: ctx, src: source.New(ctx, r)}
	start, err := s.peek(format.SniffSize)
	if err != nil {
		return nil, err
	}
	var known bool
	switch s.parity, known = carrier.ByStart(start); {
	case known:
	case format.Sniff(start) != "" && !bytes.HasPrefix(start, []byte(format.Magic)):
		known = true
	case bytes.HasPrefix(start, []byte(ageMagic)):
		s.wrapping, known = inAge, true
	case bytes.HasPrefix(bytes.TrimSpace(start), []byte(armor.Header)):
		s.wrapping, known = inArmor, true
	case s.src.Seekable():
		s.parity, known, err = carrier.ByIndex(s.src)
	}
	if !known && search {
		s.parity, err = s.search()
	}
	if s.parity > 0 {
		s.wrapping = inCarrier
	}
	return s, err
}

func (s *stored) search() (percent int, err error) {
	if s.src.Seekable() {
		return carrier.BySearch(s.src)
	}
	var seen bytes.Buffer
	percent, err = carrier.BySearch(source.New(s.ctx, io.TeeReader(io.LimitReader(s.src, streamSearch), &seen)))
	s.unread(seen.Bytes())
	return percent, err
}

// peek returns the first n bytes, or all if there are fewer, and leaves them to be read again.
func (s *stored) peek(n int) ([]byte, error) {
	start := make([]byte, n)
	if s.src.Seekable() {
		n, err := s.src.ReadAt(start, 0)
		if errors.Is(err, io.EOF) {
			err = nil
		}
		return start[:n], err
	}
	input := &watchedReader{Reader: s.src}
	n, _ = io.ReadFull(input, start) // an end is no failure here, and any other error has been watched
	s.unread(start[:n])
	return start[:n], input.err
}

// unread puts bytes back at the start of a stream.
func (s *stored) unread(start []byte) { s.src = source.New(s.ctx, &replay{start, s.src}) }

// A replay is a stream that first gives the bytes that were read from it already, and then the rest.
type replay struct {
	start []byte
	rest  *source.Source
}

func (r *replay) Read(p []byte) (int, error) { return r.ReadContext(context.Background(), p) }

// ReadContext is what [source.New] calls.
func (r *replay) ReadContext(ctx context.Context, p []byte) (int, error) {
	if len(r.start) == 0 {
		r.start = nil
		return source.New(ctx, r.rest).Read(p)
	}
	n := copy(p, r.start)
	r.start = r.start[n:]
	return n, nil
}
