package dedup

import (
	"bytes"
	"fmt"
	"io"
	"sync"

	"github.com/harc-format/harc/archive/internal/spool"
	"github.com/harc-format/harc/format"
)

// Store lets a [Finder] read written frames again. It stands between a writer and its destination, and reads from that
// if it can. Otherwise it keeps the frames in a spool. Calls of ReadAt may overlap with those of Write and Keep.
type Store struct {
	mu      sync.Mutex // keeps the destination from being read and written at once
	dst     io.Writer
	written int64

	probed bool
	file   io.ReaderAt // the destination, or nil if the spool is in use
	base   int64       // where the archive starts in it
	spool  spool.Spool
}

// NewStore returns the store for an archive that is written to dst.
func NewStore(dst io.Writer) *Store { return &Store{dst: dst} }

func (s *Store) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	n, err := s.dst.Write(p)
	s.written += int64(n)
	return n, err
}

// Keep takes a frame that has just been written, and returns its position in the store.
func (s *Store) Keep(r format.Record, head, body []byte) (int64, error) {
	header := r.Append(nil)
	if !s.probed {
		s.probe(header, r.Offset)
	}
	if s.file != nil {
		return s.base + r.Offset, nil
	}
	position := s.spool.Size()
	for _, part := range [][]byte{header, head, body} {
		if _, err := s.spool.Write(part); err != nil {
			return 0, fmt.Errorf("the archive cannot be read back to find repeats: %w", err)
		}
	}
	return position, nil
}

// probe tries to read back the record header at offset.
func (s *Store) probe(header []byte, offset int64) {
	s.probed = true
	if seeker, ok := s.dst.(io.Seeker); ok {
		if end, err := seeker.Seek(0, io.SeekCurrent); err == nil {
			s.base = max(0, end-s.written)
		}
	}
	if file, ok := s.dst.(io.ReaderAt); ok {
		found := make([]byte, len(header))
		if n, _ := file.ReadAt(found, s.base+offset); bytes.Equal(found[:n], header) {
			s.file = file
		}
	}
}

// ReadAt implements [io.ReaderAt].
func (s *Store) ReadAt(p []byte, position int64) (int, error) {
	if s.file == nil {
		return s.spool.ReadAt(p, position)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.file.ReadAt(p, position)
}

// Close removes the spool.
func (s *Store) Close() { _ = s.spool.Close() } // its content is no longer needed
