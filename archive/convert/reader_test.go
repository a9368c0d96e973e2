package convert_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/format"
)

func selection(t *testing.T, paths string) *disk.Selection {
	if paths == "" {
		return nil
	}
	s, err := disk.NewSelection(strings.Fields(paths), nil)
	must(t, err)
	return s
}

// readAll describes the entries of a reader in their order, as summarize does, with "!" for each notice.
func readAll(t *testing.T, src io.Reader, opts convert.ReaderOptions) (string, error) {
	var words []string
	opts.Notice = func(n convert.Notice) { words = append(words, "!"+n.Path) }
	r, err := convert.NewReader(t.Context(), src, opts)
	if err != nil {
		return "", err
	}
	defer func() { must(t, r.Close()) }()
	for {
		h, err := r.Next()
		var content strings.Builder
		if err == nil {
			_, err = r.WriteTo(&content)
		}
		if errors.Is(err, io.EOF) {
			return strings.Join(words, " "), nil
		} else if err != nil {
			return strings.Join(words, " "), err
		}
		words = append(words, h.Path+marks[h.Type]+h.Target+content.String())
	}
}

func TestReader(t *testing.T) {
	source := gzipped(t, makeTar(t, file("a", "1"), link("b", "a"), file("a", "2"), link("c", "b"), file("../x", ""), file("d", "3"), file("[d]", "4")))
	for _, c := range []struct {
		paths        string
		copies, pipe bool
		want         string
	}{
		{want: "a=1 b=>a a=2 c=>b !../x d=3 [d]=4"},
		{paths: "a", want: "a=2"},
		{paths: "c", want: "c=1"},
		{paths: "b c x", want: "!../x b=1 c=>b"},
		{paths: "[d]", want: "[d]=4"},
		{paths: "a b c", copies: true, want: "b=1 a=2 c=1"},
		{paths: "a c", copies: true, pipe: true, want: "a=1 a=2 c=>b"},
	} {
		var src io.Reader = bytes.NewReader(source)
		if c.pipe {
			src = asPipe(source)
		}
		if got, err := readAll(t, src, convert.ReaderOptions{Selection: selection(t, c.paths), CopyLinks: c.copies}); got != c.want || err != nil {
			t.Errorf("%+v: got %q, %v", c, got, err)
		}
	}
}

func TestReaderDeliversWhatPrecedesDamage(t *testing.T) {
	source := makeTar(t, file("a", "1"), file("b", "2"))[:1200]
	for _, paths := range []string{"", "a"} {
		got, err := readAll(t, bytes.NewReader(source), convert.ReaderOptions{Selection: selection(t, paths)})
		if got != "a=1" || !errors.Is(err, archive.ErrTruncated) {
			t.Errorf("%q: got %q, %v", paths, got, err)
		}
	}
}

func TestReaderReadsOnlyTheChosenMemberOfAZip(t *testing.T) {
	large := string(noise(1 << 20))
	src := &meteredFile{Reader: bytes.NewReader(makeZip(t, zipMember{name: "a", content: large}, zipMember{name: "b", content: "2"}, zipMember{name: "c", content: large}))}
	if got, err := readAll(t, src, convert.ReaderOptions{Selection: selection(t, "b")}); got != "b=2" || err != nil || src.read.Load() > 1<<19 {
		t.Errorf("got %q from %d bytes, %v", got, src.read.Load(), err)
	}
}

func TestList(t *testing.T) {
	source := makeTar(t, file("z", "1"), link("d/b", "z"), link("d/c", "z"), file("z", "22"), dir("d"), file("d.e", ""))
	for paths, want := range map[string]string{"": "d/0 d/b=1 d/c=>d/b0 d.e=0 z=2 ", "d/c": "d/c=>d/b0 "} {
		entries, err := convert.List(t.Context(), asPipe(source), convert.ReaderOptions{Selection: selection(t, paths)})
		got := ""
		for _, h := range entries {
			got += fmt.Sprint(h.Path, marks[h.Type], h.Target, h.Size, " ")
		}
		if got != want || err != nil {
			t.Errorf("%q: got %q, %v", paths, got, err)
		}
	}
}

func TestOtherFormatsAreNamed(t *testing.T) {
	for start, name := range map[string]string{"7z\xbc\xaf\x27\x1c": "7z", "Rar!\x1a\x07\x00": "rar", "LZIP": "lzip", "\x1f\x9d\x90": "compress", "\n<!DOCTYPE html>": "html"} {
		_, err := convert.NewReader(t.Context(), strings.NewReader(start), convert.ReaderOptions{})
		if foreign, ok := errors.AsType[*format.ForeignError](err); !ok || foreign.Format != name || !strings.Contains(strings.ToLower(err.Error()), name) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestWriter(t *testing.T) {
	for _, to := range []convert.Format{convert.Tar, convert.TarGzip, convert.Zip} {
		var out bytes.Buffer
		w, err := convert.NewWriter(t.Context(), &out, convert.Options{To: to})
		must(t, err)
		must(t, w.WriteHeader(&archive.Header{Path: "a"}))
		_, err = io.WriteString(w, "1")
		must(t, errors.Join(err, w.Close()))
		w.Abort()
		if got, err := readAll(t, &out, convert.ReaderOptions{}); got != "a=1" || err != nil {
			t.Errorf("%s: got %q, %v", to, got, err)
		}

		full := errors.New("disk full")
		w, err = convert.NewWriter(t.Context(), writerFunc(func([]byte) (int, error) { return 0, full }), convert.Options{To: to})
		must(t, err)
		if err := w.Close(); !errors.Is(err, full) {
			t.Errorf("%s: %v", to, err)
		}
	}
}
