package archive_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"testing"
	"testing/iotest"
	"testing/synctest"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

func TestStreamReaderReadsAndSkips(t *testing.T) {
	entries := largeTree()
	data := pack(t, archive.WriterOptions{Method: codec.Store}, entries...)
	for _, skipped := range []string{"big", "holes"} {
		r := archive.NewStreamReader(t.Context(), iotest.HalfReader(pipe(data)), archive.ReaderOptions{})
		for _, e := range entries {
			h := must(r.Next())
			if spans := e.Path == "big" || e.Path == "holes"; h.Path != e.Path || spans != (h.Size == -1) {
				t.Fatalf("got %s of size %d, want %s", h.Path, h.Size, e.Path)
			}
			if e.Path != skipped && !bytes.Equal(must(io.ReadAll(r)), e.content()) {
				t.Errorf("%s reads with other content", e.Path)
			}
		}
		if _, err := r.Next(); !errors.Is(err, io.EOF) {
			t.Errorf("the end gives %v", err)
		}
	}
}

func TestCopyingKeepsHoles(t *testing.T) {
	entries := []entry{sparseFile("a", part{hole: 1 << 50}, part{prose(1, 100), 1 << 40})}
	want := pack(t, archive.WriterOptions{}, entries...)
	r := archive.NewStreamReader(t.Context(), pipe(want), archive.ReaderOptions{})
	h := must(r.Next())
	for _, src := range []io.Reader{r, must(open(want).OpenEntry("a"))} {
		var out bytes.Buffer
		w := must(archive.NewWriter(t.Context(), &out, archive.WriterOptions{}))
		check(t, w.WriteHeader(h))
		n := must(io.Copy(w, src))
		if check(t, w.Close()); n != h.Size || !bytes.Equal(out.Bytes(), want) {
			t.Errorf("the copy from %T differs", src)
		}
	}
}

func TestDataOfADamagedFrameIsNeverHandedOut(t *testing.T) {
	content := noise(1, 2*frameSize)
	data := pack(t, archive.WriterOptions{}, file("a", content))
	data[recordsOf(data, format.KindFrame)[1].End()-1] ^= 1
	r := archive.NewStreamReader(t.Context(), pipe(data), archive.ReaderOptions{})
	must(r.Next())
	for _, src := range []io.Reader{r, must(open(data).OpenEntry("a"))} {
		if got, err := io.ReadAll(src); !errors.Is(err, archive.ErrChecksum) || !bytes.Equal(got, content[:frameSize]) {
			t.Errorf("%T gives %d bytes and %v", src, len(got), err)
		}
	}
}

func TestLimits(t *testing.T) {
	data := pack(t, archive.WriterOptions{}, file("a", make([]byte, frameSize+1)), sparseFile("b", part{hole: 99}))
	for _, test := range []struct {
		options archive.ReaderOptions
		want    error
	}{
		{archive.ReaderOptions{MaxSize: frameSize + 100, MaxEntries: 2}, nil},
		{archive.ReaderOptions{MaxSize: frameSize + 99}, archive.ErrLimit},
		{archive.ReaderOptions{MaxEntries: 1}, archive.ErrLimit},
	} {
		_, openErr := archive.NewReader(bytes.NewReader(data), int64(len(data)), test.options)
		for name, source := range sources {
			_, streamErr := stream(source(data), test.options)
			_, verifyErr := archive.Verify(t.Context(), source(data), test.options)
			if !errors.Is(openErr, test.want) || !errors.Is(streamErr, test.want) || !errors.Is(verifyErr, test.want) {
				t.Errorf("%+v from a %s: %v, %v, %v", test.options, name, openErr, streamErr, verifyErr)
			}
		}
		if _, err := archive.NewStreamReader(t.Context(), bytes.NewReader(data), test.options).Next(); !errors.Is(err, test.want) {
			t.Errorf("%+v: the first entry of a file gives %v", test.options, err)
		}
	}
}

// wholeArchiveReads are the operations that read all of a pipe.
var wholeArchiveReads = map[string]func(context.Context, io.Reader) error{
	"Verify": func(ctx context.Context, src io.Reader) error {
		_, err := archive.Verify(ctx, src, archive.ReaderOptions{Jobs: 2})
		return err
	},
	"Inspect": func(ctx context.Context, src io.Reader) error {
		_, err := archive.Inspect(ctx, src)
		return err
	},
	"List": func(ctx context.Context, src io.Reader) (err error) {
		for _, err = range archive.List(ctx, src) {
			continue
		}
		return err
	},
	"StreamReader": func(ctx context.Context, src io.Reader) (err error) {
		for r := archive.NewStreamReader(ctx, src, archive.ReaderOptions{Jobs: 2}); err == nil; {
			_, err = r.Next()
		}
		return err
	},
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// A synctest bubble fails if a goroutine is left behind in it.
func TestInterruptionsLeakNothing(t *testing.T) {
	data := pack(t, archive.WriterOptions{Method: codec.Store}, largeTree()...)
	for name, read := range wholeArchiveReads {
		synctest.Test(t, func(t *testing.T) {
			failing := io.MultiReader(pipe(data[:len(data)/2]), iotest.ErrReader(iotest.ErrTimeout))
			if err := read(t.Context(), failing); !errors.Is(err, iotest.ErrTimeout) || errors.Is(err, archive.ErrDamaged) {
				t.Errorf("%s of a failing source gives %v", name, err)
			}
			ctx, cancel := context.WithCancel(t.Context())
			cancelling := readerFunc(func([]byte) (int, error) {
				cancel()
				return 0, io.EOF
			})
			if err := read(ctx, io.MultiReader(pipe(data[:len(data)/2]), cancelling, pipe(data[len(data)/2:]))); !errors.Is(err, context.Canceled) {
				t.Errorf("%s gives %v after a cancellation", name, err)
			}
		})
	}
	synctest.Test(t, func(t *testing.T) {
		must(archive.NewStreamReader(t.Context(), pipe(data), archive.ReaderOptions{Jobs: 2}).Next())
		add(t, must(archive.NewWriter(t.Context(), io.Discard, archive.WriterOptions{Jobs: 2})), largeTree()[1])
	})
}

func TestProgressReachesTheEnd(t *testing.T) {
	data := pack(t, archive.WriterOptions{Independent: true}, smallTree()...)
	var last int64
	must(archive.Verify(t.Context(), pipe(data), archive.ReaderOptions{Progress: func(bytes int64) {
		if bytes < last {
			t.Errorf("progress falls from %d to %d", last, bytes)
		}
		last = bytes
	}}))
	if last != int64(len(data)) {
		t.Errorf("progress ends at %d of %d", last, len(data))
	}
}

func TestInspectAccountsForEveryByte(t *testing.T) {
	entries := append(smallTree(), file("text", prose(1, frameSize+1000)))
	data := pack(t, archive.WriterOptions{Method: codec.Huffman, Parity: 5}, entries...)
	l := must(archive.Inspect(t.Context(), pipe(data)))
	sum := int64(0)
	for _, share := range []int64{l.Framing, l.Metadata, l.BlockHeaders, l.CodeLengths, l.Payload, l.Index, l.Parity} {
		if sum += share; share <= 0 {
			t.Errorf("a share is %d in %+v", share, l)
		}
	}
	if sum != int64(len(data)) || l.Size != sum || l.Entries != int64(len(entries)) || l.Blocks != frameSize/codec.MaxBlockSize+4 {
		t.Errorf("%d bytes are laid out as %+v", len(data), l)
	}
	for name, source := range sources {
		f := must(archive.InspectFile(t.Context(), source(data), "text"))
		checkHeader(t, f.Header, entries[len(entries)-1].expected())
		last := f.Blocks[len(f.Blocks)-1]
		if got := fmt.Sprint(len(f.Blocks), last.Size, last.Offset+int64(last.Stored)); got != fmt.Sprint(frameSize/codec.MaxBlockSize+1, 1000, l.Frames[1].Offset+l.Frames[1].Size) {
			t.Errorf("from a %s, the count of blocks, and the last one's size and end are %s", name, got)
		}
	}
}
