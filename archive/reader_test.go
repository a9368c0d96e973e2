package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

var _ interface {
	fs.ReadDirFS
	fs.StatFS
	fs.ReadLinkFS
} = (*archive.Reader)(nil)

func TestFS(t *testing.T) {
	entries := append(smallTree(), file("docs/latin\xe9", []byte("x")), special(archive.TypeHardLink, "link2", "link"))
	for _, options := range []archive.WriterOptions{{}, {Independent: true, Parity: 5}} {
		check(t, fstest.TestFS(open(pack(t, options, entries...)), "docs/a.txt", "docs.old", "docs/deep/er/b.txt", "again", "holes", "link", "link2"))
		check(t, fstest.TestFS(open(pack(t, options))))
	}
	if got := must(io.ReadAll(must(open(pack(t, archive.WriterOptions{}, entries...)).OpenEntry("docs/latin\xe9")))); string(got) != "x" {
		t.Errorf("a name that is not UTF-8 opens as %q", got)
	}
}

func TestModes(t *testing.T) {
	r := open(pack(t, archive.WriterOptions{}, smallTree()...))
	for name, want := range map[string]string{
		".": "drwxr-xr-x", "docs/deep": "drwxr-xr-x", "again": "urwxr-x--x", "link": "Lrwxr-xr-x", "fifo": "prwxr-xr-x", "dev/null": "Dcrwxr-xr-x",
	} {
		if got := must(r.Lstat(name)).Mode().String(); got != want {
			t.Errorf("%s has mode %s, want %s", name, got, want)
		}
	}
}

func TestSymlinksStayInside(t *testing.T) {
	entries := []entry{file("d/e/file", []byte("content")), file("etc/passwd", nil)}
	for name, target := range map[string]string{
		"dir": "d/e", "d/up": "..", "d/sibling": "./e//file", "physical": "dir/../e/file", "slash": "d/e/",
		"absolute": "/etc/passwd", "above": "../d/e/file", "d/above": "../../etc/passwd", "loop": "loop", "notdir": "d/e/file/",
	} {
		entries = append(entries, special(archive.TypeSymlink, name, target))
	}
	r := open(pack(t, archive.WriterOptions{}, entries...))
	for _, name := range []string{"dir/file", "d/up/d/up/dir/file", "d/sibling", "physical", "slash/file"} {
		if got, err := fs.ReadFile(r, name); string(got) != "content" {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
	for _, name := range []string{"absolute", "above", "d/above", "notdir", "dir/none", "d/e/file/x"} {
		if _, err := r.Open(name); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if _, err := r.Open("loop"); err == nil || must(r.ReadLink("d/up/loop")) != "loop" {
		t.Error("a loop opens, or its link cannot be read")
	}
}

func TestEntriesBelowARoot(t *testing.T) {
	r := open(pack(t, archive.WriterOptions{}, smallTree()...))
	for root, want := range map[string]string{
		"docs": "[docs docs/a.txt docs/deep/er/b.txt]", "docs/deep": "[docs/deep/er/b.txt]", "doc": "[]", "again": "[again]", "a": "[]", "z": "[]",
	} {
		var paths []string
		for h, err := range r.Entries(root) {
			check(t, err)
			paths = append(paths, h.Path)
		}
		if fmt.Sprint(paths) != want {
			t.Errorf("%s gives %v, want %s", root, paths, want)
		}
	}
	if _, err := r.Lookup("docs/deep"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a parent without an entry gives %v", err)
	}
}

func TestConcurrentReadAt(t *testing.T) {
	entries := largeTree()
	r := open(pack(t, archive.WriterOptions{Parity: 1}, entries...))
	var readers sync.WaitGroup
	for _, e := range []entry{entries[1], entries[3]} {
		f, content := must(r.OpenEntry(e.Path)), e.content()
		for seed := range uint64(3) {
			readers.Go(func() {
				random := rand.New(rand.NewPCG(seed, 0))
				for i := range 12 {
					at, got := random.IntN(len(content)), make([]byte, random.IntN(1<<18))
					if i%2 == 0 { // across the end of a frame, or of the file
						at = min(at/frameSize*frameSize+frameSize, len(content)) - len(got)/2
					}
					n, err := f.ReadAt(got, int64(at))
					if want := content[at:min(at+len(got), len(content))]; !bytes.Equal(got[:n], want) || errors.Is(err, io.EOF) != (n < len(got)) {
						t.Errorf("%s at %d: %d of %d bytes, %v", e.Path, at, n, len(got), err)
					}
				}
			})
		}
	}
	readers.Wait()
}

func TestFileServerServesRanges(t *testing.T) {
	content := noise(1, frameSize+100)
	request := httptest.NewRequest(http.MethodGet, "/big", nil)
	request.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", frameSize-10, frameSize+9))
	response := httptest.NewRecorder()
	http.FileServerFS(open(pack(t, archive.WriterOptions{}, file("big", content)))).ServeHTTP(response, request)
	if response.Code != http.StatusPartialContent || !bytes.Equal(response.Body.Bytes(), content[frameSize-10:][:20]) {
		t.Errorf("status %d with %d bytes", response.Code, response.Body.Len())
	}
}

// meter counts the bytes that are read from it.
type meter struct {
	*bytes.Reader
	count atomic.Int64
}

func (m *meter) ReadAt(p []byte, offset int64) (int, error) {
	m.count.Add(int64(len(p)))
	return m.Reader.ReadAt(p, offset)
}

func TestOnlyWhatIsNeededIsRead(t *testing.T) {
	var entries []entry
	for i := range 3000 {
		entries = append(entries, file(fmt.Sprintf("%02d/%04d", i/100, i), noise(byte(i), 4000)))
	}
	entries = append(entries, file("15/big", noise(1, 3*frameSize)))
	data := pack(t, archive.WriterOptions{Method: codec.Store}, entries...)
	layout := must(archive.Inspect(t.Context(), pipe(data)))
	const slack = 2000
	src := &meter{Reader: bytes.NewReader(data)}
	reader := func() *archive.Reader { return must(archive.NewReader(src, src.Size(), archive.ReaderOptions{})) }
	for _, test := range []struct {
		name string
		read func()
		most int64
	}{
		{"a listing", func() { must(list(src)) }, layout.Index},
		{"a small file", func() { must(fs.ReadFile(reader(), "01/0100")) }, layout.Index/2 + layout.Frames[0].Size},
		{"a range", func() {
			must(must(reader().OpenEntry("15/big")).ReadAt(make([]byte, 10), 2*frameSize))
		}, layout.Index/2 + frameSize},
		{"a walk", func() { copyAll(t, reader()) }, layout.Size + layout.Index},
	} {
		src.count.Store(0)
		if test.read(); src.count.Load() > test.most+slack {
			t.Errorf("%s reads %d bytes, want at most %d", test.name, src.count.Load(), test.most)
		}
	}
}

func copyAll(t *testing.T, fsys fs.FS) {
	check(t, fs.WalkDir(fsys, ".", func(name string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() {
			_, err = io.Copy(io.Discard, must(fsys.Open(name)))
		}
		return err
	}))
}

func TestADamagedFrameSparesTheOthers(t *testing.T) {
	data := pack(t, archive.WriterOptions{Independent: true}, smallTree()...)
	data[recordsOf(data, format.KindFrame)[0].End()-1] ^= 1
	r := open(data)
	if _, err := fs.ReadFile(r, "docs/a.txt"); !errors.Is(err, archive.ErrChecksum) {
		t.Errorf("the damaged file gives %v", err)
	}
	if got, err := fs.ReadFile(r, "docs/deep/er/b.txt"); !bytes.Equal(got, prose(2, 100)) {
		t.Errorf("another file gives %q, %v", got, err)
	}
}
