package payload

import (
	"cmp"
	"io"
)

// Stream decrypts chunks in order.
type Stream struct {
	Params
	src    io.Reader
	index  int64
	sealed []byte // the next chunk and one byte more, which shows that it is not the last
	room   []byte // for plaintext that does not fit in the caller's buffer
	unread []byte
	err    error
}

// NewStream returns the plaintext of the chunks in src.
func NewStream(src io.Reader, params Params) *Stream {
	return &Stream{Params: params, src: src, sealed: make([]byte, 0, sealedSize+1), room: make([]byte, chunkSize)}
}

func (s *Stream) Read(p []byte) (n int, err error) {
	if len(s.unread) == 0 && s.err == nil {
		if len(p) >= chunkSize {
			n, s.err = s.next(p)
			return n, s.err
		}
		n, s.err = s.next(s.room)
		s.unread = s.room[:n]
	}
	if len(s.unread) == 0 {
		return 0, s.err
	}
	n = copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

// next decrypts a chunk into dst. With the last one it returns io.EOF.
func (s *Stream) next(dst []byte) (int, error) {
	for len(s.sealed) < cap(s.sealed) {
		n, err := s.src.Read(s.sealed[len(s.sealed):cap(s.sealed)])
		s.sealed = s.sealed[:len(s.sealed)+n]
		if err == io.EOF && len(s.sealed) <= sealedSize {
			n, err := s.openLast(dst, s.sealed, s.index)
			return n, cmp.Or(err, io.EOF)
		}
		if err != nil && err != io.EOF {
			return 0, err
		}
	}
	sealed := s.sealed[:sealedSize]
	if !s.Cipher.open(dst, sealed, s.index, false) {
		if s.Cipher.open(dst, sealed, s.index, true) {
			return chunkSize, cmp.Or(s.extra(s.offsetOf(s.index+1), 1), io.EOF)
		}
		if err := s.notAuthentic(dst, s.index); err != nil {
			return 0, err
		}
	}
	s.sealed = append(s.sealed[:0], s.sealed[sealedSize])
	s.index++
	return chunkSize, nil
}
