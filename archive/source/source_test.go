package source_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/harc-format/harc/archive/source"
)

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

// disk counts its reads, and fails those that reach the bad byte.
type disk struct {
	data  []byte
	bad   int64
	reads int
}

var errBadSector = errors.New("bad sector")

func (d *disk) ReadAt(p []byte, offset int64) (int, error) {
	d.reads++
	if d.bad > 0 && offset <= d.bad && d.bad < offset+int64(len(p)) {
		return copy(p, d.data[offset:d.bad]), errBadSector
	}
	return bytes.NewReader(d.data).ReadAt(p, offset)
}

func TestAnyReadGivesTheRightBytes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range []int{0, 1, 511, 513, 200_000} {
		data := noise(size)
		src := source.NewAt(t.Context(), bytes.NewReader(append(data, "more"...)), int64(size))
		for range 2000 {
			offset, p := random.IntN(size+2), make([]byte, 1+random.IntN(1<<random.IntN(18)))
			want := data[min(offset, size):min(offset+len(p), size)]
			if n, err := src.ReadAt(p, int64(offset)); !bytes.Equal(p[:n], want) || (err == io.EOF) != (n < len(p)) { //nolint:errorlint // the contract
				t.Fatalf("%d bytes at %d of %d: got %d, %v", len(p), offset, size, n, err)
			}
		}
	}
}

func TestNeighbouringReadsAreJoined(t *testing.T) {
	d := &disk{data: noise(1 << 20)}
	src := source.NewAt(t.Context(), d, 1<<20)
	if got, err := io.ReadAll(iotest.OneByteReader(io.LimitReader(src, 100_000))); !bytes.Equal(got, d.data[:100_000]) || d.reads > 10 {
		t.Errorf("%d bytes took %d reads: %v", len(got), d.reads, err)
	}
}

func TestABadSectorCostsOnlyTheReadsThatNeedIt(t *testing.T) {
	const size, bad = 1000, 900
	for offset := range int64(size - 9) {
		src := source.NewAt(t.Context(), &disk{data: noise(size), bad: bad}, size)
		if _, err := src.ReadAt(make([]byte, 10), offset); errors.Is(err, errBadSector) != (offset > bad-10 && offset <= bad) {
			t.Fatalf("at %d: %v", offset, err)
		}
	}
}

func TestOnlyTheEndIsEOF(t *testing.T) {
	dropped := &net.OpError{Op: "read", Err: io.EOF}
	_, err := source.New(t.Context(), iotest.ErrReader(dropped)).Read(make([]byte, 1))
	if _, isOp := errors.AsType[*net.OpError](err); errors.Is(err, io.EOF) || !errors.Is(err, dropped) || !isOp {
		t.Errorf("got %v", err)
	}
}

func TestWhatCanSeek(t *testing.T) {
	pipe, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = errors.Join(pipe.Close(), w.Close()) }()
	if source.New(t.Context(), pipe).Seekable() || source.New(t.Context(), strings.NewReader("")).Seekable() {
		t.Error("a pipe or an empty file can seek")
	}
	r := strings.NewReader("abcd")
	_, _ = r.ReadByte()
	src := source.New(t.Context(), r)
	_, _ = src.Read(make([]byte, 1))
	if rest, err := io.ReadAll(source.New(t.Context(), src)); string(rest) != "cd" || r.Len() != 3 || src.Size() != 3 {
		t.Errorf("the rest is %q, %v", rest, err)
	}
}

// distant is an input with the optional methods. It notes their calls.
type distant struct {
	io.ReaderAt
	calls []string
}

func (d *distant) Prefetch(offset, size int64) {
	d.calls = append(d.calls, fmt.Sprint("prefetch ", offset, size))
}

func (d *distant) ReadAtContext(ctx context.Context, p []byte, offset int64) (int, error) {
	d.calls = append(d.calls, fmt.Sprint("read ", offset, len(p), ctx.Done() != nil))
	return d.ReadAt(p, offset)
}

func TestASlowInputIsToldOnlyOfWhatItHas(t *testing.T) {
	d := &distant{ReaderAt: bytes.NewReader(noise(1000))}
	src := source.New(t.Context(), source.NewAt(context.Background(), d, 1000))
	for _, r := range [][2]int64{{10, 5}, {990, 50}, {1000, 1}, {-1, 5}, {5, 0}} {
		src.Prefetch(r[0], r[1])
		_, _ = src.ReadAt(make([]byte, r[1]), r[0])
	}
	if got, want := strings.Join(d.calls, "; "), "prefetch 10 5; read 10 5 true; prefetch 990 10; read 990 10 true"; got != want {
		t.Errorf("got %s", got)
	}
	source.New(t.Context(), iotest.ErrReader(io.EOF)).Prefetch(0, 1) // a stream ignores it
}

func TestTheContextStopsReading(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	src := source.New(context.Background(), source.New(ctx, strings.NewReader("abcd")))
	cancel()
	if _, err := src.ReadAt(make([]byte, 1), 0); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// oneWaySeeker can seek to its end, but not back.
type oneWaySeeker struct{ *strings.Reader }

func (s oneWaySeeker) Seek(offset int64, whence int) (int64, error) {
	if whence == io.SeekStart {
		return 0, errBadSector
	}
	return s.Reader.Seek(offset, whence)
}

func TestAFailedSeekIsNotTheEnd(t *testing.T) {
	if _, err := io.ReadAll(source.New(t.Context(), oneWaySeeker{strings.NewReader("content")})); !errors.Is(err, errBadSector) {
		t.Errorf("got %v", err)
	}
}
