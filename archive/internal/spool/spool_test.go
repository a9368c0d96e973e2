package spool

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"slices"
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
