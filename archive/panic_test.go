package archive_test

import (
	"bytes"
	"io/fs"
	"sync/atomic"
	"testing"

	"github.com/harc-format/harc/archive"
)

// panicky is an input that panics in the read of a given number, counted from when it is armed.
type panicky struct {
	*bytes.Reader
	left atomic.Int32
}

func (p *panicky) ReadAt(b []byte, offset int64) (int, error) {
	if p.left.Add(-1) == 0 {
		panic("the input has failed")
	}
	return p.Reader.ReadAt(b, offset)
}

func TestAPanicInAReadDoesNotHangTheNext(t *testing.T) {
	data := noise(1, 100_000)
	stored := pack(t, archive.WriterOptions{}, file("a", data))
	for read, panicked := int32(1), true; panicked; read++ {
		input := &panicky{Reader: bytes.NewReader(stored)}
		r := must(archive.NewReader(input, input.Size(), archive.ReaderOptions{}))
		input.left.Store(read)
		func() {
			defer func() { panicked = recover() != nil }()
			_, _ = fs.ReadFile(r, "a") // only the next read is judged
		}()
		input.left.Store(0)
		if got, err := fs.ReadFile(r, "a"); !bytes.Equal(got, data) || !panicked && read == 1 {
			t.Fatalf("after a panic in read %d, got %d bytes, %v", read, len(got), err)
		}
	}
}
