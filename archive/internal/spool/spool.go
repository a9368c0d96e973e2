// Package spool keeps bytes for later: in memory while they are few, and then in
// a private temporary file.
package spool

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

// bufferSize is the most that a Spool gathers in memory, apart from one large write.
const bufferSize = 4 << 20

const copySize = 256 << 10

// Spool is written from start to end, and read anywhere at any time. The zero value
// is empty. It must be closed.
type Spool struct {
	file    *os.File
	named   bool   // the file is still in its directory
	flushed int64  // the size of the file
	tail    []byte // what follows
}

// Size returns the number of bytes written.
func (s *Spool) Size() int64 { return s.flushed + int64(len(s.tail)) }

func (s *Spool) Write(p []byte) (int, error) {
	if len(s.tail) > 0 && len(s.tail)+len(p) > bufferSize {
		if err := s.flush(); err != nil {
			return 0, fmt.Errorf("keeping data in a temporary file: %w", err)
		}
	}
	s.tail = append(s.tail, p...)
	return len(p), nil
}

func (s *Spool) flush() error {
	if s.file == nil {
		file, err := os.CreateTemp("", "harc-spool-")
		if err != nil {
			return err
		}
		// Where an open file can lose its name, not even a killed process leaves it behind.
		s.file, s.named = file, os.Remove(file.Name()) != nil
	}
	if _, err := s.file.WriteAt(s.tail, s.flushed); err != nil {
		return err
	}
	s.flushed += int64(len(s.tail))
	s.tail = s.tail[:0]
	return nil
}

// ReadAt implements [io.ReaderAt].
func (s *Spool) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < s.flushed && s.file != nil {
		n, err = s.file.ReadAt(p[:min(int64(len(p)), s.flushed-offset)], offset)
		if err != nil || n == len(p) {
			return n, err
		}
	}
	more, err := bytes.NewReader(s.tail).ReadAt(p[n:], offset+int64(n)-s.flushed)
	return n + more, err
}

// WriteTo writes all that the spool holds.
func (s *Spool) WriteTo(w io.Writer) (n int64, err error) {
	if s.flushed > 0 {
		// Hiding any ReadFrom of w keeps the reads large.
		n, err = io.CopyBuffer(struct{ io.Writer }{w}, io.NewSectionReader(s.file, 0, s.flushed), make([]byte, copySize))
		if err != nil {
			return n, err
		}
	}
	more, err := w.Write(s.tail)
	return n + int64(more), err
}

// Reset empties the spool, and keeps its room.
func (s *Spool) Reset() { s.flushed, s.tail = 0, s.tail[:0] }

// Close removes the temporary file, if there is one.
func (s *Spool) Close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	if s.named {
		err = errors.Join(err, os.Remove(s.file.Name()))
	}
	return err
}
