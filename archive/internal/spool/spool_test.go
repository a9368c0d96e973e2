package spool

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"testing"
)

func TestReadsBackAndLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	want := make([]byte, 2*bufferSize+12345)
	_, _ = rand.NewChaCha8([32]byte{}).Read(want)

	var s Spool
	for part := range slices.Chunk(want, 1_000_003) {
		if _, err := s.Write(part); err != nil {
			t.Fatal(err)
		}
	}
	if s.file == nil || s.Size() != int64(len(want)) {
		t.Fatalf("file %v, size %d", s.file, s.Size())
	}
	for _, offset := range []int64{0, s.flushed - 100, s.flushed - 1, s.flushed, s.Size() - 100, s.Size() - 1, s.Size()} {
		got := make([]byte, 100)
		n, err := s.ReadAt(got, offset)
		if part := want[offset:min(offset+100, s.Size())]; !bytes.Equal(got[:n], part) || errors.Is(err, io.EOF) != (n < 100) {
			t.Errorf("at %d: %d bytes, %v", offset, n, err)
		}
	}
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestFileHoldsOnlyCiphertextUnderFreshKeys(t *testing.T) {
	var s Spool
	defer s.Close() //nolint:errcheck // another test checks it
	text := bytes.Repeat([]byte("a secret"), bufferSize/8)
	var earlier []byte
	for range 2 {
		s.Reset()
		for _, part := range [][]byte{text, {0}} {
			if _, err := s.Write(part); err != nil {
				t.Fatal(err)
			}
		}
		stored := make([]byte, len(text))
		if _, err := s.file.ReadAt(stored, 0); err != nil {
			t.Fatal(err)
		}
		if bytes.Contains(stored, text[:8]) || bytes.Equal(stored, earlier) || bytes.Contains(stored[16:], stored[:16]) {
			t.Fatal("the file has plaintext, or a key stream that repeats")
		}
		earlier = stored
		var back bytes.Buffer
		if _, err := s.WriteTo(&back); err != nil || !bytes.Equal(back.Bytes(), append(text, 0)) {
			t.Fatalf("read back %d bytes, %v", back.Len(), err)
		}
	}
}

func TestReadsOverlapWrites(t *testing.T) {
	want := make([]byte, 3*bufferSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(want)
	var s Spool
	defer s.Close() //nolint:errcheck // another test checks it
	var readers sync.WaitGroup
	defer readers.Wait()
	for part := range slices.Chunk(want, 300_007) {
		if _, err := s.Write(part); err != nil {
			t.Fatal(err)
		}
		readers.Go(func() {
			size := s.Size()
			got := make([]byte, min(size, 500_001))
			offset := size - int64(len(got))
			if _, err := s.ReadAt(got, offset); err != nil || !bytes.Equal(got, want[offset:size]) {
				t.Errorf("wrong bytes at %d, %v", offset, err)
			}
		})
	}
}
