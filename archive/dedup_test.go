package archive_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

func ExampleWriterOptions_dedup() {
	var out bytes.Buffer
	w, _ := archive.NewWriter(context.Background(), &out, archive.WriterOptions{Dedup: true})
	for _, path := range []string{"monday.img", "tuesday.img"} {
		_ = w.WriteHeader(&archive.Header{Path: path})
		_, _ = io.CopyN(w, rand.NewChaCha8([32]byte{}), 10_000_000) // the same random bytes each time
	}
	if err := w.Close(); err != nil {
		panic(err)
	}
	fmt.Println(out.Len()/1_000_000, "MB")
	// Output: 10 MB
}

var dedup = archive.WriterOptions{Dedup: true}

// repeatingTree has two frames of noise, and then files that repeat it in different ways. It must not be changed.
var repeatingTree = sync.OnceValue(func() []entry {
	first, second := noise(1, frameSize), noise(2, frameSize)
	changed := bytes.Clone(second)
	for at := 1000; at < len(changed); at += 3000 {
		changed[at]++
	}
	return []entry{
		file("1-first", first),
		file("2-second", second),
		file("3-same", first),
		file("4-changed", changed),
		file("5-shifted", slices.Concat([]byte("a header"), first[frameSize/2:], second[:frameSize/2], prose(1, 500))),
		sparseFile("6-holes", part{first[:500_000], 7}, part{first[500_000:900_000], 8192}),
		special(archive.TypeHardLink, "7-link", "3-same"),
		file("8-other", prose(2, 1000)),
	}
})

func TestDedupStoresRepeatsOnce(t *testing.T) {
	entries := repeatingTree()
	data := pack(t, dedup, entries...)
	checkArchive(t, data, entries)
	layout := must(archive.Inspect(t.Context(), pipe(data)))
	if len(data) > 2*frameSize+20_000 || !layout.Dedup || layout.Copied < layout.ContentSize-2*frameSize-20_000 {
		t.Errorf("%d bytes, and the layout is %+v", len(data), layout)
	}
	if same := must(archive.InspectFile(t.Context(), bytes.NewReader(data), "3-same")); same.Copied != frameSize || len(same.Blocks) > 0 {
		t.Errorf("%d bytes are copied, and %d blocks are not", same.Copied, len(same.Blocks))
	}
	if err := format.CheckHeader(data); !errors.Is(err, archive.ErrUnsupported) {
		t.Errorf("a program that does not know copies gets %v", err)
	}
	r, random := open(data), rand.New(rand.NewPCG(1, 1))
	for _, e := range entries[2:6] {
		f, want := must(r.OpenEntry(e.Path)), e.content()
		for range 20 {
			at := random.IntN(len(want))
			got := make([]byte, random.IntN(min(100_000, len(want)-at)))
			if must(f.ReadAt(got, int64(at))); !bytes.Equal(got, want[at:][:len(got)]) {
				t.Fatalf("%s differs at %d", e.Path, at)
			}
		}
	}
}

func TestDedupFindsRepeatsInAnyKindOfData(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, alphabet := range []string{"ACGT", "0123456789\n", "\x00\xff", "01"} {
		data := make([]byte, 300_000)
		for i := range data {
			data[i] = alphabet[random.IntN(len(alphabet))]
		}
		out := pack(t, archive.WriterOptions{Dedup: true, Independent: true}, file("a", data), file("b", data[777:]))
		if copied := must(archive.Inspect(t.Context(), pipe(out))).Copied; copied != int64(len(data)-777) {
			t.Errorf("%q: %d bytes are copied", alphabet, copied)
		}
	}
}

// A long repeat that is shifted a little against the frames takes a sliver from a second source in each.
func TestDedupTakesSlivers(t *testing.T) {
	data := noise(1, 3*frameSize)
	if out := pack(t, dedup, file("a", data), file("b", noise(2, 100_000)), file("c", data)); len(out) > len(data)+110_000 {
		t.Errorf("%d bytes too many", len(out)-len(data)-100_000)
	}
}

func TestRepeatsWithinAFrameAreStoredOnceToo(t *testing.T) {
	data := noise(1, 1<<20)
	for level := codec.MinLevel; level <= 4; level++ {
		if out := pack(t, archive.WriterOptions{Dedup: true, Level: level}, file("a", data), file("b", noise(2, 1<<20)), file("c", data)); len(out) > 2<<20+50_000 {
			t.Errorf("level %d gives %d bytes", level, len(out))
		}
	}
}

// manyFrames is more than a writer keeps in memory, so that it has to read its first frames back.
func manyFrames() (entries []entry) {
	for i, seed := range []byte{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 1, 2} {
		entries = append(entries, file(fmt.Sprint(i), noise(seed, frameSize)))
	}
	return entries
}

func TestDedupGivesTheSameBytesEverywhere(t *testing.T) {
	entries := manyFrames()
	want := pack(t, archive.WriterOptions{Dedup: true, Jobs: 1}, entries...)
	if len(want) > 11*frameSize+10_000 || !bytes.Equal(pack(t, archive.WriterOptions{Dedup: true, Jobs: 3}, entries...), want) {
		t.Fatalf("the %d bytes are too many, or depend on the jobs", len(want))
	}
	name := filepath.Join(t.TempDir(), "out")
	for _, mode := range []int{os.O_RDWR, os.O_WRONLY, os.O_RDWR | os.O_APPEND} {
		const prefix = "something before the archive"
		f := must(os.OpenFile(name, mode|os.O_CREATE|os.O_TRUNC, 0o600))
		must(f.WriteString(prefix))
		w := must(archive.NewWriter(t.Context(), f, dedup))
		for _, e := range entries {
			add(t, w, e)
		}
		check(t, errors.Join(w.Close(), f.Close()))
		if !bytes.Equal(must(os.ReadFile(name))[len(prefix):], want) {
			t.Errorf("a file opened with %#x gets other bytes", mode)
		}
	}
}

// forgetful gives back what was written to it, but for one byte.
type forgetful struct{ bytes.Buffer }

func (f *forgetful) ReadAt(p []byte, offset int64) (int, error) {
	n, err := bytes.NewReader(f.Bytes()).ReadAt(p, offset)
	if n > 1000 {
		p[1000]++
	}
	return n, err
}

func TestDedupDoesNotTrustItsDestination(t *testing.T) {
	w := must(archive.NewWriter(t.Context(), new(forgetful), archive.WriterOptions{Dedup: true, Jobs: 1}))
	for _, e := range manyFrames() {
		if w.WriteHeader(&e.Header) == nil {
			_, _ = w.Write(e.content()) // Close reports it
		}
	}
	if err := w.Close(); err == nil || errors.Is(err, archive.ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

func TestALostSourceIsAccountedFor(t *testing.T) {
	entries := repeatingTree()
	intact := pack(t, archive.WriterOptions{Dedup: true, Parity: 5}, entries...)
	frames := recordsOf(intact, format.KindFrame)
	for name, test := range map[string]struct {
		edit edit
		lost string
	}{
		"the start of the archive": {edit{0, 100, 100}, "[1-first 3-same 5-shifted 6-holes 7-link]"},
		"a table":                  {edit{frames[1].Offset + 45, 4, 4}, "[2-second 4-changed 5-shifted]"},
		"a spot that few copy":     {edit{frames[0].Offset + 1_500_000, 9, 9}, "[1-first 3-same 7-link]"},
		"bytes that move the rest": {edit{frames[0].End() - 100, 9, 0}, "[1-first 3-same 5-shifted 7-link]"},
		"a frame that only copies": {edit{frames[2].Offset, 9, 9}, "[3-same 7-link]"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			data := edited(intact, test.edit)
			if report := checkDamage(t, bytes.NewReader(data), data, entries); fmt.Sprint(report.Lost) != test.lost || !report.Repairable {
				t.Errorf("want %s lost, and the report is %+v", test.lost, report)
			}
			checkStreamRefuses(t, data)
		})
	}
	_, err := io.ReadAll(must(open(edited(intact, edit{5000, 9, 9})).OpenEntry("3-same")))
	if !errors.Is(err, archive.ErrChecksum) || !strings.HasPrefix(err.Error(), "3-same: ") {
		t.Errorf("reading a copy of a damaged frame gives %v", err)
	}
}

func TestASelectionReadsItsSourcesAndLimitsCountCopies(t *testing.T) {
	entries := repeatingTree()
	data := pack(t, dedup, entries...)
	for name, as := range sources {
		for limit, want := range map[int64]error{frameSize: nil, frameSize - 1: archive.ErrLimit} {
			dir := t.TempDir()
			options := disk.ExtractOptions{Selection: must(disk.NewSelection([]string{"3-same"}, nil)), Reader: archive.ReaderOptions{MaxSize: limit}}
			err := disk.Extract(t.Context(), as(data), dir, options)
			if got, _ := os.ReadFile(filepath.Join(dir, "3-same")); !errors.Is(err, want) || bytes.Equal(got, entries[2].content()) != (want == nil) {
				t.Errorf("from a %s under a limit of %d: %d bytes, %v", name, limit, len(got), err)
			}
		}
	}
}

func TestDedupWithoutRoomForASpool(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("TMPDIR means nothing there")
	}
	data := pack(t, dedup, repeatingTree()...)
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "missing"))
	_, readErr := verify(pipe(data))
	w := must(archive.NewWriter(t.Context(), io.Discard, dedup))
	check(t, w.WriteHeader(&archive.Header{Path: "a"}))
	_, _ = w.Write(noise(1, 3*frameSize)) // Close reports it
	for _, err := range []error{readErr, w.Close()} {
		if !errors.Is(err, os.ErrNotExist) || errors.Is(err, archive.ErrDamaged) || !strings.Contains(err.Error(), "temporary file") {
			t.Errorf("got %v", err)
		}
	}
	must(verify(bytes.NewReader(data)))
}

func TestRepeatedFilesAreCounted(t *testing.T) {
	w := must(archive.NewWriter(t.Context(), io.Discard, archive.WriterOptions{Independent: true}))
	for i, seed := range []byte{1, 2, 1, 1} {
		add(t, w, file(fmt.Sprint(i), noise(seed, 1000)))
		add(t, w, file(fmt.Sprint("empty", i), nil))
	}
	check(t, w.Close())
	if files, stored := w.RepeatedFiles(); files != 2 || stored != 2*1002 {
		t.Errorf("%d files with %d bytes", files, stored)
	}
}

func TestALookupRefusesASourceThatWeighsTooMuch(t *testing.T) {
	data := must(os.ReadFile("../testdata/invalid/C7-heavy.harc"))
	r := must(archive.NewReader(bytes.NewReader(data), int64(len(data)), archive.ReaderOptions{}))
	_, err := io.ReadAll(must(r.OpenEntry("b")))
	if broken, ok := errors.AsType[*format.Error](err); !ok || broken.Rule != "C7" {
		t.Errorf("got %v", err)
	}
}
