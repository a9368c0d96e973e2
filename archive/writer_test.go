package archive_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive"
	packing "github.com/harc-format/harc/archive/internal/write"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

var methods = []codec.Method{codec.LZ, codec.Huffman, codec.English, codec.Store}

func TestRoundTrip(t *testing.T) {
	for _, method := range methods {
		for _, options := range []archive.WriterOptions{{}, {Independent: true}, {Parity: 10, Level: 7, Jobs: 1}} {
			options.Method = method
			t.Run(fmt.Sprintf("%+v", options), func(t *testing.T) {
				checkArchive(t, pack(t, options, smallTree()...), smallTree())
				checkArchive(t, pack(t, options), nil)
			})
		}
	}
}

func TestFilesSpanFrames(t *testing.T) {
	entries := largeTree()
	for _, options := range []archive.WriterOptions{{}, {Independent: true, Parity: 2}} {
		checkArchive(t, pack(t, options, entries...), entries)
	}
}

func TestFramesCloseAtBlockBoundaries(t *testing.T) {
	const block = codec.MaxBlockSize
	full := must(codec.NewEncoder(codec.Huffman, codec.DefaultLevel)).WindowSize()
	for _, test := range []struct{ files, frames []int }{
		{[]int{frameSize}, []int{frameSize}},
		{[]int{frameSize + 1}, []int{frameSize, 1}},
		{[]int{frameSize, 0}, []int{frameSize, 0}},
		{[]int{full - 1, block, 1}, []int{full - 1 + block, 1}},
		{[]int{full - 1, block + 1}, []int{full - 1 + block, 1}},
	} {
		var entries []entry
		for i, size := range test.files {
			entries = append(entries, file(fmt.Sprint(i), make([]byte, size)))
		}
		data := pack(t, archive.WriterOptions{Method: codec.Huffman}, entries...)
		var frames []int
		for _, frame := range must(archive.Inspect(t.Context(), pipe(data))).Frames {
			frames = append(frames, int(frame.DataSize))
		}
		if fmt.Sprint(frames) != fmt.Sprint(test.frames) {
			t.Errorf("files of %v bytes make frames of %v, want %v", test.files, frames, test.frames)
		}
	}
}

func TestIndependentFilesShareNoFrame(t *testing.T) {
	data := pack(t, archive.WriterOptions{Independent: true}, smallTree()...)
	var items []int
	for _, frame := range must(archive.Inspect(t.Context(), pipe(data))).Frames {
		items = append(items, frame.Items)
	}
	if got, want := fmt.Sprint(items), "[1 1 1 1 4 1]"; got != want {
		t.Errorf("frames have %s items, want %s", got, want)
	}
}

// choppy reads in pieces of changing sizes.
type choppy struct {
	io.Reader
	random *rand.Rand
}

func (c choppy) Read(p []byte) (int, error) {
	return c.Reader.Read(p[:min(len(p), 1+c.random.IntN(1<<c.random.IntN(20)))])
}

func TestBytesDependOnlyOnEntries(t *testing.T) {
	entries := largeTree()
	want := pack(t, archive.WriterOptions{Jobs: 1}, entries...)
	for jobs := 2; jobs <= 3; jobs++ {
		var out bytes.Buffer
		w := must(archive.NewWriter(t.Context(), &out, archive.WriterOptions{Jobs: jobs}))
		for _, e := range entries {
			check(t, w.WriteHeader(&e.Header))
			for _, p := range e.parts {
				must(w.ReadFrom(iotest.DataErrReader(choppy{bytes.NewReader(p.data), rand.New(rand.NewPCG(1, uint64(jobs)))})))
				check(t, w.WriteHole(p.hole/2))
				check(t, w.WriteHole(p.hole-p.hole/2))
			}
		}
		if check(t, w.Close()); !bytes.Equal(out.Bytes(), want) {
			t.Errorf("%d jobs and other write sizes give other bytes", jobs)
		}
	}
}

func TestRefusedHeadersLeaveTheArchiveUsable(t *testing.T) {
	with := func(change func(*archive.Header)) entry {
		e := file("new", nil)
		change(&e.Header)
		return e
	}
	refused := map[error][]entry{
		archive.ErrInvalidHeader: {
			file("", nil), file("/a", nil), file("a/", nil), file("a//b", nil), file("./a", nil), file("a/../b", nil),
			file("a\x00", nil), file(strings.Repeat("a", format.MaxPathSize+1), nil),
			special(7, "new", ""), special(archive.TypeSymlink, "new", ""), special(archive.TypeHardLink, "new", "../a"),
			with(func(h *archive.Header) { h.Mode = 0o10000 }),
			with(func(h *archive.Header) { h.User = strings.Repeat("u", 256) }),
			with(func(h *archive.Header) { h.Xattrs = map[string]string{"": "v"} }),
			with(func(h *archive.Header) { h.Xattrs = map[string]string{"n": strings.Repeat("v", format.MaxXattrsSize)} }),
		},
		archive.ErrDuplicate: {file("docs/a.txt", nil), special(archive.TypeDir, "docs", "")},
		archive.ErrNotDirectory: {
			file("link/x", nil), file("link/x/y", nil), file("docs/a.txt/x/y", nil), file("dev", nil), file("docs/deep", nil),
		},
		archive.ErrLinkTarget: {
			special(archive.TypeHardLink, "new", "new"), special(archive.TypeHardLink, "new", "docs"),
			special(archive.TypeHardLink, "new", "dev"), special(archive.TypeHardLink, "new", "again"),
		},
	}
	var out bytes.Buffer
	w := must(archive.NewWriter(t.Context(), &out, archive.WriterOptions{}))
	for _, e := range smallTree() {
		add(t, w, e)
	}
	for want, entries := range refused {
		for _, e := range entries {
			if err := w.WriteHeader(&e.Header); !errors.Is(err, want) || w.Err() != nil {
				t.Errorf("%.40q: got %.200v, want %v", e.Path, err, want)
			}
			if _, err := w.Write([]byte("x")); !errors.Is(err, fs.ErrInvalid) {
				t.Errorf("a write after a refused header gives %v", err)
			}
		}
	}
	late := special(archive.TypeDir, "dev", "")
	add(t, w, late)
	check(t, w.Close())
	checkArchive(t, out.Bytes(), append(smallTree(), late))
}

func TestDiscard(t *testing.T) {
	var out bytes.Buffer
	w := must(archive.NewWriter(t.Context(), &out, archive.WriterOptions{}))
	kept := []entry{file("a", prose(1, 100)), file("b", prose(2, 100)), file("c", noise(1, frameSize+1))}
	add(t, w, kept[0])
	check(t, w.WriteHeader(&kept[1].Header))
	broken := io.MultiReader(strings.NewReader("half"), iotest.ErrReader(iotest.ErrTimeout))
	if n, err := w.ReadFrom(broken); n != 4 || !errors.Is(err, iotest.ErrTimeout) || w.Err() != nil {
		t.Fatalf("ReadFrom gives %d, %v, and the writer %v", n, err, w.Err())
	}
	if !w.Discard() || w.Discard() {
		t.Error("a small file should be discarded exactly once")
	}
	add(t, w, kept[1])
	if add(t, w, kept[2]); w.Discard() {
		t.Error("a file was discarded after its first frame")
	}
	check(t, w.Close())
	checkArchive(t, out.Bytes(), kept)
}

func TestDiscardFreesTheNamesOfParents(t *testing.T) {
	var out bytes.Buffer
	w := must(archive.NewWriter(t.Context(), &out, archive.WriterOptions{}))
	kept := []entry{file("x/kept", nil), file("a", nil), file("x/y", nil)}
	add(t, w, kept[0])
	for _, path := range []string{"a/b/c", "x/y/z"} {
		if add(t, w, file(path, nil)); !w.Discard() {
			t.Fatalf("%s was not discarded", path)
		}
	}
	if err := w.WriteHeader(&archive.Header{Path: "x"}); !errors.Is(err, archive.ErrNotDirectory) {
		t.Errorf("a file above a kept entry gives %v", err)
	}
	add(t, w, kept[1])
	add(t, w, kept[2])
	check(t, w.Close())
	checkArchive(t, out.Bytes(), kept)
}

// failingAt gives an error for every read that goes past its data.
type failingAt struct {
	data []byte
	err  error
}

func (f failingAt) ReadAt(p []byte, offset int64) (int, error) {
	if n := copy(p, f.data[min(int(offset), len(f.data)):]); n < len(p) {
		return n, f.err
	}
	return len(p), nil
}

func TestOnlyEOFItselfEndsContent(t *testing.T) {
	data, dropped := noise(1, frameSize+700_000), fmt.Errorf("connection dropped: %w", io.EOF)
	for end, want := range map[error]error{io.EOF: nil, dropped: dropped} {
		section := func() *io.SectionReader { return io.NewSectionReader(failingAt{data, end}, 0, 3*frameSize) }
		for name, read := range map[string]func(*archive.Writer) (int64, error){
			"in sequence": func(w *archive.Writer) (int64, error) { return w.ReadFrom(section()) },
			"in parallel": func(w *archive.Writer) (int64, error) { return (*packing.Writer)(w).ReadSection(section()) },
		} {
			var out bytes.Buffer
			w, f := must(archive.NewWriter(t.Context(), &out, archive.WriterOptions{})), file("a", data)
			check(t, w.WriteHeader(&f.Header))
			if n, err := read(w); n != int64(len(data)) || !errors.Is(err, want) {
				t.Errorf("reading %s to %q gives %d, %v", name, end, n, err)
			}
			check(t, w.Close())
			checkArchive(t, out.Bytes(), []entry{f})
		}
	}
}

func TestEveryKindOfReaderGivesTheSameBytes(t *testing.T) {
	var entries []entry
	for i, size := range []int{frameSize, 1, frameSize + 1, 0, 300_000, frameSize - 200_000, 2*frameSize + 4097} {
		entries = append(entries, file(fmt.Sprint(i), noise(byte(i), size)))
	}
	want := pack(t, archive.WriterOptions{}, entries...)
	for name, store := range map[string]func(*packing.Writer, []byte){
		"section": func(w *packing.Writer, data []byte) {
			must(w.ReadSection(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))))
		},
		"hashed": func(w *packing.Writer, data []byte) {
			w.SetChecksum(xxhash.Sum64(data))
			must(w.Write(data))
		},
	} {
		var out bytes.Buffer
		w := must(archive.NewWriter(t.Context(), &out, archive.WriterOptions{}))
		for _, e := range entries {
			check(t, w.WriteHeader(&e.Header))
			store((*packing.Writer)(w), e.content())
		}
		if check(t, w.Close()); !bytes.Equal(out.Bytes(), want) {
			t.Errorf("%s: the archive differs", name)
		}
	}
}

func TestUnsortedEntriesAreMergedIntoTheIndex(t *testing.T) {
	entries := make([]entry, 18_000) // more runs than one pass merges
	for i, n := range rand.New(rand.NewPCG(1, 2)).Perm(len(entries)) {
		entries[i] = file(fmt.Sprintf("d%d/f%d", n%50, n), []byte{byte(n)})
	}
	checkArchive(t, pack(t, archive.WriterOptions{}, entries...), entries)
}

func TestTablesStayWithinTheirLimits(t *testing.T) {
	var longPaths, xattrs []entry
	for i := range 300 {
		longPaths = append(longPaths, special(archive.TypeSymlink, fmt.Sprintf("%065535d", i), strings.Repeat("t", format.MaxPathSize)))
	}
	for i := range 3 {
		e := file(fmt.Sprint(i), nil)
		e.Xattrs = map[string]string{"n": strings.Repeat("v", format.MaxXattrsSize-1)}
		xattrs = append(xattrs, e)
	}
	holes := sparseFile("holes")
	for range format.MaxHoles + 1 {
		holes.parts = append(holes.parts, part{[]byte{1}, 2})
	}
	for _, entries := range [][]entry{longPaths, xattrs, {holes}} {
		if report := must(verify(pipe(pack(t, archive.WriterOptions{}, entries...)))); report.Entries != int64(len(entries)) {
			t.Errorf("%d of %d entries are there", report.Entries, len(entries))
		}
	}
	checkArchive(t, pack(t, archive.WriterOptions{}, holes), []entry{holes})
}

func TestLongestFile(t *testing.T) {
	var out bytes.Buffer
	w := must(archive.NewWriter(t.Context(), &out, archive.WriterOptions{}))
	add(t, w, sparseFile("a", part{hole: math.MaxInt64 - 1}, part{data: []byte("x")}))
	if _, err := w.Write([]byte("y")); !errors.Is(err, archive.ErrLimit) || !errors.Is(w.WriteHole(1), archive.ErrLimit) {
		t.Errorf("one byte too many gives %v", err)
	}
	add(t, w, file("b", []byte("b")))
	check(t, w.Close())
	if report := must(verify(pipe(out.Bytes()))); report.ContentSize != math.MaxInt64 {
		t.Errorf("content size %d", report.ContentSize)
	}
	tail := make([]byte, 3)
	if n, err := must(open(out.Bytes()).OpenEntry("a")).ReadAt(tail, math.MaxInt64-2); string(tail[:n]) != "\x00x" || !errors.Is(err, io.EOF) {
		t.Errorf("the file ends in %q, %v", tail[:n], err)
	}
}

// fullDisk fails once it has taken some bytes.
type fullDisk struct{ room int }

var errFullDisk = errors.New("full")

func (d *fullDisk) Write(p []byte) (int, error) {
	if d.room -= len(p); d.room < 0 {
		return 0, errFullDisk
	}
	return len(p), nil
}

func TestEveryFailedWriteFailsClose(t *testing.T) {
	size := len(pack(t, archive.WriterOptions{}, smallTree()...))
	for _, room := range []int{0, size / 2, size - 1} {
		w := must(archive.NewWriter(t.Context(), &fullDisk{room}, archive.WriterOptions{}))
		for _, e := range smallTree() {
			add(t, w, e)
		}
		if err := w.Close(); !errors.Is(err, errFullDisk) || !errors.Is(w.Close(), errFullDisk) {
			t.Errorf("with room for %d bytes, Close gives %v", room, err)
		}
	}
}

func TestAbandonedArchivesAreTruncated(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for _, test := range []struct {
		abandon func(*archive.Writer)
		want    error
	}{
		{(*archive.Writer).Abort, fs.ErrClosed},
		{func(*archive.Writer) { cancel() }, context.Canceled},
	} {
		var out bytes.Buffer
		w := must(archive.NewWriter(ctx, &out, archive.WriterOptions{Jobs: 1}))
		add(t, w, file("a", noise(1, frameSize+1)))
		test.abandon(w)
		if err := w.Close(); !errors.Is(err, test.want) {
			t.Errorf("Close gives %v, want %v", err, test.want)
		}
		if _, err := verify(&out); !errors.Is(err, archive.ErrTruncated) {
			t.Errorf("Verify gives %v", err)
		}
	}
}

func TestInvalidOptions(t *testing.T) {
	for _, options := range []archive.WriterOptions{{Level: 10}, {Level: -1}, {Method: 9}, {Parity: 101}, {Parity: -1}} {
		if _, err := archive.NewWriter(t.Context(), io.Discard, options); err == nil {
			t.Errorf("%+v is accepted", options)
		}
	}
}

func TestProgressCountsOnlyWhatIsCompressed(t *testing.T) {
	w := must(archive.NewWriter(t.Context(), io.Discard, archive.WriterOptions{Jobs: 1}))
	add(t, w, sparseFile("a", part{make([]byte, frameSize+1000), 5000}))
	add(t, w, file("discarded", make([]byte, 77)))
	w.Discard()
	if taken, done := w.Progress(); taken != frameSize+1000 || done != frameSize {
		t.Errorf("%d of %d bytes are done", done, taken)
	}
	check(t, w.Close())
	if taken, done := w.Progress(); done != taken {
		t.Errorf("at the end, %d of %d bytes are done", done, taken)
	}
}
