// Package spool keeps bytes for later: in memory while they are few, and then in a private temporary file.
//
// What reaches the file is encrypted under a random key that never leaves memory, so the content of an encrypted archive
// may be spooled. It is not authenticated: the file is the process's own.
package spool

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"
)

// bufferSize is the most that a Spool gathers in memory, apart from one large write.
const bufferSize = 4 << 20

// smallSize is the size from which the buffer gets its full room at once, since growing in steps leaves garbage.
const smallSize = 64 << 10

const copySize = 256 << 10

// Spool is written from start to end, and read anywhere at any time. The zero value is empty. It must be closed.
//
// Calls of ReadAt and Size may overlap with each other and with one call of Write. Reset and Close must run alone.
type Spool struct {
	file   *os.File
	named  bool         // the file is still in its directory
	key    cipher.Block // of the file's present content, or nil if there is none
	sealed []byte       // room for ciphertext on its way to the file

	mu      sync.RWMutex
	flushed int64  // the bytes that are in the file, where they no longer change
	tail    []byte // what follows
}

// Size returns the number of bytes written.
func (s *Spool) Size() int64 {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.flushed + int64(len(s.tail))
}

func (s *Spool) Write(p []byte) (int, error) {
	if len(s.tail) > 0 && len(s.tail)+len(p) > bufferSize {
		if err := s.flush(); err != nil {
			return 0, fmt.Errorf("keeping data in a temporary file (set TMPDIR to use another place): %w", err)
		}
	}
	longer := s.tail // readers see the new bytes only once they are all there
	if len(longer)+len(p) > max(cap(longer), smallSize) {
		// Unlike slices.Grow, make does not clear fresh pages, so the room takes no memory until it is used.
		longer = append(make([]byte, 0, max(len(longer)+len(p), bufferSize)), longer...)
	}
	longer = append(longer, p...)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tail = longer
	return len(p), nil
}

// flush moves the tail to the file. Readers go on using the tail until it is all there.
func (s *Spool) flush() error {
	if err := s.prepareFile(); err != nil {
		return err
	}
	offset, stream := s.flushed, s.keyStream(s.flushed)
	for part := range slices.Chunk(s.tail, len(s.sealed)) {
		stream.XORKeyStream(s.sealed, part)
		if _, err := s.file.WriteAt(s.sealed[:len(part)], offset); err != nil {
			return err
		}
		offset += int64(len(part))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.flushed, s.tail = offset, s.tail[:0]
	return nil
}

func (s *Spool) prepareFile() (err error) {
	if s.file == nil {
		file, err := os.CreateTemp("", "harc-spool-")
		if err != nil {
			return err
		}
		// Where an open file can lose its name, not even a killed process leaves it behind.
		s.file, s.named, s.sealed = file, os.Remove(file.Name()) != nil, make([]byte, copySize)
	}
	if s.key == nil {
		var key [32]byte
		_, _ = rand.Read(key[:]) // never fails
		s.key, err = aes.NewCipher(key[:])
	}
	return err
}

// keyStream returns AES in counter mode, wound forward to an offset in the file.
func (s *Spool) keyStream(offset int64) cipher.Stream {
	var counter, skipped [aes.BlockSize]byte
	binary.BigEndian.PutUint64(counter[8:], uint64(offset/aes.BlockSize))
	stream := cipher.NewCTR(s.key, counter[:])
	stream.XORKeyStream(skipped[:], skipped[:offset%aes.BlockSize])
	return stream
}

// ReadAt implements [io.ReaderAt].
func (s *Spool) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 {
		return 0, fs.ErrInvalid
	}
	s.mu.RLock()
	inFile := p[:max(0, min(int64(len(p)), s.flushed-offset))]
	var inTail int
	var tailErr error
	if len(inFile) < len(p) {
		inTail, tailErr = bytes.NewReader(s.tail).ReadAt(p[len(inFile):], max(0, offset-s.flushed))
	}
	s.mu.RUnlock()

	if len(inFile) > 0 {
		n, err := s.file.ReadAt(inFile, offset)
		s.keyStream(offset).XORKeyStream(inFile, inFile[:n])
		if err != nil {
			return n, err
		}
	}
	return len(inFile) + inTail, tailErr
}

// WriteTo writes all that the spool holds.
func (s *Spool) WriteTo(w io.Writer) (n int64, err error) {
	if s.flushed > 0 {
		// Hiding any ReadFrom of w keeps the reads large.
		n, err = io.CopyBuffer(struct{ io.Writer }{w}, io.NewSectionReader(s, 0, s.flushed), make([]byte, copySize))
		if err != nil {
			return n, err
		}
	}
	more, err := bytes.NewReader(s.tail).WriteTo(w)
	return n + more, err
}

// Reset empties the spool, and keeps its room. What is written next gets a new key, because a key stream must not be
// used twice.
func (s *Spool) Reset() { s.flushed, s.tail, s.key = 0, s.tail[:0], nil }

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
