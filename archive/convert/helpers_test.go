package convert_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// member is a short form of a tar member: its type flag, its name, and its content or target.
type member struct {
	flag       byte
	name, text string
}

func file(name, content string) member   { return member{tar.TypeReg, name, content} }
func dir(name string) member             { return member{tar.TypeDir, name, ""} }
func link(name, target string) member    { return member{tar.TypeLink, name, target} }
func symlink(name, target string) member { return member{tar.TypeSymlink, name, target} }

// makeTar gives each member another time, which shows which of two has won.
func makeTar(t testing.TB, members ...member) []byte {
	t.Helper()
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for i, m := range members {
		h := tar.Header{Typeflag: m.flag, Name: m.name, Linkname: m.text, Mode: 0o755, ModTime: time.Unix(int64(1e9+i), 0)}
		content := ""
		if m.flag == tar.TypeReg {
			h.Linkname, h.Size, content = "", int64(len(m.text)), m.text
		}
		must(t, w.WriteHeader(&h))
		_, err := io.WriteString(w, content)
		must(t, err)
	}
	must(t, w.Close())
	return out.Bytes()
}

func gzipped(t testing.TB, data []byte) []byte {
	t.Helper()
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := w.Write(data)
	must(t, errors.Join(err, w.Close()))
	return out.Bytes()
}

func asPipe(data []byte) io.Reader { return struct{ io.Reader }{bytes.NewReader(data)} }

// outcome is all that a conversion gives.
type outcome struct {
	output  []byte
	result  convert.Result
	notices []convert.Notice
}

// incomplete returns the paths of the notices that say that something is missing.
func (o outcome) incomplete() (paths []string) {
	for _, n := range o.notices {
		if n.Incomplete {
			paths = append(paths, n.Path)
		}
	}
	return paths
}

func convertTo(t testing.TB, dst io.Writer, src io.Reader) (outcome, error) {
	return convertWith(t, dst, src, convert.Options{})
}

func convertWith(t testing.TB, dst io.Writer, src io.Reader, opts convert.Options) (o outcome, err error) {
	opts.Notice = func(n convert.Notice) { o.notices = append(o.notices, n) }
	o.result, err = convert.Convert(t.Context(), dst, src, opts)
	return o, err
}

// convertOnce converts in memory.
func convertOnce(t testing.TB, source []byte, opts convert.Options) outcome {
	t.Helper()
	var out bytes.Buffer
	o, err := convertWith(t, &out, bytes.NewReader(source), opts)
	must(t, err)
	o.output = out.Bytes()
	return o
}

func convertAll(t testing.TB, source []byte) outcome {
	t.Helper()
	return convertAllWith(t, source, convert.Options{})
}

// convertAllWith converts from a file and a pipe to a file and a pipe, and checks that
// all four agree.
func convertAllWith(t testing.TB, source []byte, opts convert.Options) outcome {
	t.Helper()
	var first outcome
	for i := range 4 {
		src := []io.Reader{bytes.NewReader(source), asPipe(source)}[i%2]
		f, err := os.Create(filepath.Join(t.TempDir(), "output"))
		must(t, err)
		o, err := convertWith(t, []io.Writer{f, struct{ io.Writer }{f}}[i/2], src, opts)
		must(t, errors.Join(err, f.Close()))
		o.output, err = os.ReadFile(f.Name())
		must(t, err)
		if i == 0 {
			first = o
		} else if !bytes.Equal(o.output, first.output) || o.result != first.result || fmt.Sprint(o.notices) != fmt.Sprint(first.notices) {
			t.Fatalf("way %d gives %d bytes, %+v, %v; way 0 gives %d bytes, %+v, %v",
				i, len(o.output), o.result, o.notices, len(first.output), first.result, first.notices)
		}
	}
	return first
}

// entry is a header with its file's content, in which a hole stands as its length in brackets.
type entry struct {
	archive.Header
	content bytes.Buffer
}

func (e *entry) Write(p []byte) (int, error) { return e.content.Write(p) }

func (e *entry) WriteHole(length int64) error {
	_, err := fmt.Fprintf(&e.content, "[%d]", length)
	return err
}

func readHarc(t testing.TB, data []byte) map[string]*entry {
	t.Helper()
	r := archive.NewStreamReader(t.Context(), bytes.NewReader(data), archive.ReaderOptions{})
	defer func() { must(t, r.Close()) }()
	entries := map[string]*entry{}
	for {
		h, err := r.Next()
		if errors.Is(err, io.EOF) {
			return entries
		}
		must(t, err)
		e := &entry{Header: *h}
		_, err = r.WriteTo(e)
		must(t, err)
		entries[h.Path] = e
	}
}

var marks = map[archive.Type]string{archive.TypeDir: "/", archive.TypeFile: "=", archive.TypeSymlink: "->", archive.TypeHardLink: "=>"}

// summarize describes each entry in a word: "dir/", "file=content", "symlink->target"
// or "link=>target".
func summarize(t testing.TB, data []byte) (words []string) {
	t.Helper()
	entries := readHarc(t, data)
	for _, path := range slices.Sorted(maps.Keys(entries)) {
		e := entries[path]
		words = append(words, path+marks[e.Type]+e.Target+e.content.String())
	}
	return words
}

func noise(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}
