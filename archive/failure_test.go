package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime"
	"testing"
	"testing/iotest"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/parity"
	"github.com/harc-format/harc/codec"
)

var errDropped = fmt.Errorf("connection dropped: %w", io.EOF)

// droppingFile fails each read that includes one byte.
type droppingFile struct {
	*bytes.Reader
	at int64
}

func (f droppingFile) ReadAt(p []byte, offset int64) (int, error) {
	if offset <= f.at && f.at < offset+int64(len(p)) {
		return 0, errDropped
	}
	return f.Reader.ReadAt(p, offset)
}

func TestAFailureThatWrapsEOFIsNotTheEnd(t *testing.T) {
	data := pack(t, archive.WriterOptions{Parity: 5}, file("a", noise(1, 100_000)), file("b", prose(1, 100)))
	size := int64(len(data))
	readers := map[string]func(io.Reader) error{
		"stream":  func(r io.Reader) error { _, err := stream(r, archive.ReaderOptions{}); return err },
		"verify":  func(r io.Reader) error { _, err := verify(r); return err },
		"inspect": func(r io.Reader) error { _, err := archive.Inspect(t.Context(), r); return err },
		"salvage": func(r io.Reader) error {
			return disk.Extract(t.Context(), r, t.TempDir(), disk.ExtractOptions{Salvage: true})
		},
	}
	require := func(what string, at int64, err error) {
		if !errors.Is(err, errDropped) || errors.Is(err, archive.ErrDamaged) || errors.Is(err, io.EOF) {
			t.Errorf("%s, dropped at %d: %v", what, at, err)
		}
	}
	for _, at := range []int64{0, 30, 70, 50_000, size - 5000, size - 1} {
		stream := func() io.Reader { return io.MultiReader(bytes.NewReader(data[:at]), iotest.ErrReader(errDropped)) }
		for name, read := range readers {
			require(name+" of a stream", at, read(stream()))
			require(name+" of a file", at, read(droppingFile{bytes.NewReader(data), at}))
		}
		_, err := list(stream())
		require("list", at, err)
		_, err = parity.Diagnose(t.Context(), droppingFile{bytes.NewReader(data), at}, size)
		require("repair", at, err)
	}
	r := must(archive.NewReader(droppingFile{bytes.NewReader(data), 50_000}, size, archive.ReaderOptions{}))
	_, err := io.ReadAll(must(r.OpenEntry("a")))
	require("a file's content", 50_000, err)
}

func TestClosedFilesHoldNoFrames(t *testing.T) {
	const files = 30
	var entries []entry
	for i := range files {
		entries = append(entries, file(fmt.Sprint(i), make([]byte, frameSize)))
	}
	r := open(pack(t, archive.WriterOptions{Method: codec.Huffman}, entries...))
	inUse := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := inUse()
	var closed []*archive.File
	for i := range files {
		f := must(r.OpenEntry(fmt.Sprint(i)))
		must(f.Read(make([]byte, 1)))
		check(t, f.Close())
		closed = append(closed, f)
	}
	// A window's allocation is half as large again as the window, to align it with huge pages.
	if held := inUse() - before; held > 90<<20 {
		t.Errorf("%d closed files hold %d MiB", len(closed), held>>20)
	}
	runtime.KeepAlive(closed)
}
