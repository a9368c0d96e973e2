package archive_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// frameSize is the data in a frame that one file fills, at the default level.
const frameSize = 15 * codec.MaxBlockSize

var testTime = time.Unix(1700000000, 123456789)

// An entry is a header and, for a file, its content.
type entry struct {
	archive.Header
	parts []part
}

// A part is data and then a hole.
type part struct {
	data []byte
	hole int64
}

func file(path string, data []byte) entry { return sparseFile(path, part{data: data}) }

func sparseFile(path string, parts ...part) entry {
	return entry{archive.Header{Path: path, Mode: 0o644, ModTime: testTime}, parts}
}

func special(kind archive.Type, path, target string) entry {
	return entry{Header: archive.Header{Path: path, Type: kind, Mode: 0o755, ModTime: testTime, Target: target}}
}

func (e entry) content() []byte {
	if len(e.parts) == 1 && e.parts[0].hole == 0 {
		return e.parts[0].data
	}
	var content []byte
	for _, p := range e.parts {
		content = append(append(content, p.data...), make([]byte, p.hole)...)
	}
	return content
}

// expected returns the header that readers should give, but for its stored size.
func (e entry) expected() archive.Header {
	h, digest := e.Header, xxhash.New()
	for _, p := range e.parts {
		_, _ = digest.Write(p.data)
		h.Size += int64(len(p.data)) + p.hole
		h.Sparse = h.Sparse || p.hole > 0
	}
	if h.Type == archive.TypeFile {
		h.Checksum = digest.Sum64()
	}
	return h
}

// prose returns text that compresses, and differs with the seed.
func prose(seed uint64, size int) []byte {
	words := []string{"light ", "of ", "the ", "prism ", "refracted ", "and ", "colours, ", "rays.\n"}
	random := rand.New(rand.NewPCG(seed, 1))
	text := fmt.Appendf(make([]byte, 0, size+32), "%d ", seed)
	for len(text) < size {
		text = append(text, words[random.IntN(len(words))]...)
	}
	return text[:size]
}

// noise returns bytes that do not compress.
func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// smallTree has every type and field in a few hundred bytes, out of path order.
func smallTree() []entry {
	owned := file("docs/a.txt", prose(1, 300))
	owned.UID, owned.GID, owned.User, owned.Group, owned.Mode = 1000, 1<<32-1, "user", "staff", 0o4751
	owned.Xattrs = map[string]string{"user.b": "\x00\xff", "user.a": ""}
	ancient := file("docs.old", nil)
	ancient.ModTime = time.Unix(-1<<40, 999999999)
	device := special(archive.TypeCharDevice, "dev/null", "")
	device.DevMajor, device.DevMinor = 1, 3
	return []entry{
		owned,
		special(archive.TypeDir, "docs", ""),
		ancient,
		sparseFile("holes", part{hole: 10}, part{data: []byte("data"), hole: 5000}),
		special(archive.TypeSymlink, "link", "docs/a.txt"),
		special(archive.TypeHardLink, "again", "docs/a.txt"),
		special(archive.TypeFIFO, "fifo", ""),
		device,
		file("docs/deep/er/b.txt", prose(2, 100)),
	}
}

// largeTree has files that span frames, between small ones. It must not be changed.
var largeTree = sync.OnceValue(func() []entry {
	return []entry{
		file("a", prose(1, 1000)),
		file("big", noise(1, 3*frameSize+12345)),
		file("c", prose(2, 1000)),
		sparseFile("holes", part{noise(2, frameSize), 100}, part{noise(3, 10), 1 << 20}, part{data: prose(3, 5000)}),
		special(archive.TypeHardLink, "link", "big"),
		file("z", prose(4, 1000)),
	}
})

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(tb testing.TB, err error) {
	if err != nil {
		tb.Helper()
		tb.Fatal(err)
	}
}

func add(tb testing.TB, w *archive.Writer, e entry) {
	check(tb, w.WriteHeader(&e.Header))
	for _, p := range e.parts {
		must(w.Write(p.data))
		check(tb, w.WriteHole(p.hole))
	}
}

func pack(tb testing.TB, options archive.WriterOptions, entries ...entry) []byte {
	tb.Helper()
	var out bytes.Buffer
	w := must(archive.NewWriter(context.Background(), &out, options))
	for _, e := range entries {
		add(tb, w, e)
	}
	check(tb, w.Close())
	return out.Bytes()
}

func open(data []byte) *archive.Reader {
	return must(archive.NewReader(bytes.NewReader(data), int64(len(data)), archive.ReaderOptions{}))
}

// pipe hides that data could be sought in.
func pipe(data []byte) io.Reader { return struct{ io.Reader }{bytes.NewReader(data)} }

// sources are the two kinds of input that whole-archive functions take.
var sources = map[string]func([]byte) io.Reader{
	"pipe": pipe,
	"file": func(data []byte) io.Reader { return bytes.NewReader(data) },
}

// stream reads all of an archive, and returns the entries that came out whole.
func stream(src io.Reader, options archive.ReaderOptions) ([]entry, error) {
	r := archive.NewStreamReader(context.Background(), src, options)
	defer func() { _ = r.Close() }()
	var entries []entry
	for {
		h, err := r.Next()
		if errors.Is(err, io.EOF) {
			return entries, nil
		}
		if err != nil {
			return entries, err
		}
		var content bytes.Buffer
		if _, err := r.WriteTo(&content); err != nil {
			return entries, err
		}
		entries = append(entries, entry{*h, []part{{data: content.Bytes()}}})
	}
}

func list(src io.Reader) (headers []archive.Header, err error) {
	for h, err := range archive.List(context.Background(), src) {
		if err != nil {
			return headers, err
		}
		headers = append(headers, h)
	}
	return headers, nil
}

func verify(src io.Reader) (*archive.Report, error) {
	return archive.Verify(context.Background(), src, archive.ReaderOptions{})
}

func checkHeader(tb testing.TB, got, want archive.Header) {
	tb.Helper()
	if got.Stored < 0 || got.Size == 0 && got.Stored != 0 {
		tb.Errorf("%s: stored size %d", got.Path, got.Stored)
	}
	if got.Stored = 0; !reflect.DeepEqual(got, want) {
		tb.Fatalf("got header %+v\nwant       %+v", got, want)
	}
}

// checkArchive requires every read path to give exactly these entries.
func checkArchive(tb testing.TB, data []byte, entries []entry) {
	tb.Helper()
	sorted := slices.SortedFunc(slices.Values(entries), func(a, b entry) int { return format.ComparePaths(a.Path, b.Path) })
	for name, source := range sources {
		report := must(verify(source(data)))
		streamed, listed := must(stream(source(data), archive.ReaderOptions{})), must(list(source(data)))
		if len(streamed) != len(entries) || len(listed) != len(entries) || report.Entries != int64(len(entries)) {
			tb.Fatalf("%s: streamed %d, listed %d and verified %d of %d entries", name, len(streamed), len(listed), report.Entries, len(entries))
		}
		for i, e := range entries {
			checkHeader(tb, streamed[i].Header, e.expected())
			if !bytes.Equal(streamed[i].parts[0].data, e.content()) {
				tb.Fatalf("%s: %s streams with other content", name, e.Path)
			}
			indexed := sorted[i].expected()
			indexed.Xattrs = nil
			checkHeader(tb, listed[i], indexed)
		}
	}
	r := open(data)
	for _, e := range sorted {
		if e.Type == archive.TypeHardLink {
			continue
		}
		f := must(r.OpenEntry(e.Path))
		var content bytes.Buffer
		if must(f.WriteTo(&content)); !bytes.Equal(content.Bytes(), e.content()) || !reflect.DeepEqual(must(f.Xattrs()), e.Xattrs) {
			tb.Fatalf("%s opens with other content or extended attributes", e.Path)
		}
	}
}

// recordsOf returns the records of one kind in an intact archive.
func recordsOf(data []byte, kind format.Kind) (found []format.Record) {
	for offset := int64(format.HeaderSize); offset < int64(len(data)); {
		r := must(format.ParseRecord(data[offset:], offset))
		if offset = r.End(); r.Kind == kind {
			found = append(found, r)
		}
	}
	return found
}
