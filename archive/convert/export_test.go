package convert_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/codec"
)

// makeHarc takes a path and then the parts of its file: bytes, or the length of a hole.
func makeHarc(t testing.TB, files ...[]any) []byte {
	t.Helper()
	var out bytes.Buffer
	w, err := archive.NewWriter(t.Context(), &out, archive.WriterOptions{})
	must(t, err)
	for _, parts := range files {
		must(t, w.WriteHeader(&archive.Header{Path: parts[0].(string), Mode: 0o644, ModTime: time.Unix(1e9, 1)}))
		for _, part := range parts[1:] {
			if data, ok := part.([]byte); ok {
				_, err = w.Write(data)
			} else {
				err = w.WriteHole(part.(int64))
			}
			must(t, err)
		}
	}
	must(t, w.Close())
	return out.Bytes()
}

// sparseHarc has holes that do not line up with tar's blocks.
func sparseHarc(t testing.TB) []byte {
	return makeHarc(t,
		[]any{"inner", []byte("a"), int64(3), []byte("b"), int64(10_000), []byte("c")},
		[]any{strings.Repeat("outer", 30), int64(10_000), []byte("d"), int64(10_000)},
		[]any{"void", int64(10_000)},
	)
}

func TestStandardLibraryReadsTheExport(t *testing.T) {
	zeros := func(n int) []byte { return make([]byte, n) }
	large := noise(9 << 20) // longer than a frame, and than a spool holds in memory
	for _, c := range []struct {
		source []byte
		want   [][]byte
	}{
		{sparseHarc(t), [][]byte{
			slices.Concat([]byte("a"), zeros(3), []byte("b"), zeros(10_000), []byte("c")),
			slices.Concat(zeros(10_000), []byte("d"), zeros(10_000)),
			zeros(10_000),
		}},
		{makeHarc(t, []any{"a", large}, []any{"b"}, []any{"c", large[1:], int64(5000)}), [][]byte{large, nil, append(large[1:], zeros(5000)...)}},
	} {
		r := tar.NewReader(bytes.NewReader(convertAll(t, c.source).output))
		for _, want := range c.want {
			h, err := r.Next()
			must(t, err)
			got, err := io.ReadAll(r)
			if err != nil || !bytes.Equal(got, want) || !h.ModTime.Equal(time.Unix(1e9, 1)) {
				t.Errorf("%s: %d bytes of %d, time %v, error %v", h.Name, len(got), len(want), h.ModTime, err)
			}
		}
		if _, err := r.Next(); !errors.Is(err, io.EOF) {
			t.Error(err)
		}
	}
}

func TestHugeHolesCostNothing(t *testing.T) {
	asTar := convertAll(t, makeHarc(t, []any{"a", int64(1 << 60), []byte("end")})).output
	if got := summarize(t, convertAll(t, asTar).output); !slices.Equal(got, []string{"a=[1152921504606846976]end"}) {
		t.Error(got)
	}
}

func TestDamagedHarc(t *testing.T) {
	source := makeHarc(t, []any{"a", noise(2000)})
	mustFail(t, flipped(source, 1000), archive.ErrChecksum)
	mustFail(t, source[:len(source)-1], archive.ErrTruncated)
	for _, to := range []convert.Format{convert.Harc, convert.TarGzip, convert.TarZstd, convert.Zip} {
		for _, bad := range [][]byte{flipped(source, 1000), flipped(source, len(source)-70), source[:len(source)-1]} {
			if _, err := convertWith(t, io.Discard, bytes.NewReader(bad), convert.Options{To: to}); !errors.Is(err, archive.ErrDamaged) {
				t.Errorf("to %s: %v", to, err)
			}
		}
	}
}

// richHarc has every type of entry and every field, and is not in path order.
func richHarc(t testing.TB, options archive.WriterOptions) []byte {
	t.Helper()
	var out bytes.Buffer
	w, err := archive.NewWriter(t.Context(), &out, options)
	must(t, err)
	for i, h := range []archive.Header{
		{Path: "z/sparse", Mode: 0o4750, Xattrs: map[string]string{"user.a": "\x00", "user.b": ""}},
		{Path: "z", Type: archive.TypeDir, Mode: 0o1770},
		{Path: "hard", Type: archive.TypeHardLink, Target: "z/sparse", Mode: 0o4750},
		{Path: "語", Type: archive.TypeSymlink, Target: "../\xff", Mode: 0o777},
		{Path: "fifo", Type: archive.TypeFIFO, Mode: 0o600},
		{Path: "device", Type: archive.TypeBlockDevice, DevMajor: 8, DevMinor: 1},
		{Path: "a\xff\\", Mode: 0o444},
	} {
		h.UID, h.GID, h.User, h.Group, h.ModTime = 1<<31, uint32(i), "ann", "staff", time.Unix(1e9+int64(i), 7)
		must(t, w.WriteHeader(&h))
		if i == 0 {
			_, err := io.WriteString(w, "data")
			must(t, errors.Join(err, w.WriteHole(3)))
		}
	}
	must(t, w.Close())
	return out.Bytes()
}

func TestHarcToHarcKeepsEverything(t *testing.T) {
	source := richHarc(t, archive.WriterOptions{Method: codec.Store})
	for _, options := range []archive.WriterOptions{{}, {Level: 5, Parity: 10}, {Independent: true}} {
		o := convertAllWith(t, source, convert.Options{To: convert.Harc, Writer: options})
		if !bytes.Equal(o.output, richHarc(t, options)) || o.notices != nil || o.result != (convert.Result{From: convert.Harc, Entries: 7, Bytes: 7}) {
			t.Errorf("%+v: the result is not what a writer makes; %+v, notices %v", options, o.result, o.notices)
		}
	}
	long := makeHarc(t, []any{"a", noise(5 << 20), int64(1 << 50), []byte("end")})
	if !bytes.Equal(convertOnce(t, long, convert.Options{To: convert.Harc}).output, long) {
		t.Error("a file that spans frames has changed")
	}
}

func TestProgressReachesTheEndOfAHarc(t *testing.T) {
	source := sparseHarc(t)
	for _, to := range []convert.Format{convert.Harc, convert.Tar, convert.Zip} {
		for _, src := range []io.Reader{bytes.NewReader(source), asPipe(source)} {
			var done int64
			_, err := convertWith(t, io.Discard, src, convert.Options{To: to, Progress: func(n int64) { done = n }})
			if err != nil || done != int64(len(source)) {
				t.Errorf("from a %T to %s: %d of %d bytes, error %v", src, to, done, len(source), err)
			}
		}
	}
}

func TestProgressCoversBothPasses(t *testing.T) {
	source := makeTar(t, file("a", "1"), file("b", string(noise(16<<20))))
	var done, atFirstEntry int64
	_, err := convertWith(t, io.Discard, bytes.NewReader(source), convert.Options{
		To: convert.Tar, Writer: archive.WriterOptions{Jobs: 1},
		Progress: func(n int64) { done = n },
		Entry:    func(*archive.Header) { atFirstEntry = cmp.Or(atFirstEntry, done) },
	})
	if size := int64(len(source)); err != nil || done < size*99/100 || atFirstEntry < size/3 || atFirstEntry > size*2/3 {
		t.Errorf("of %d bytes, %d are done when writing starts and %d at the end; error %v", size, atFirstEntry, done, err)
	}
}

func TestCompressedTarHoldsTheSameAsPlain(t *testing.T) {
	source := richHarc(t, archive.WriterOptions{})
	want := readHarc(t, convertAll(t, convertAll(t, source).output).output)
	for to, magic := range map[convert.Format]string{convert.TarGzip: "\x1f\x8b", convert.TarZstd: "\x28\xb5"} {
		packed := convertAllWith(t, source, convert.Options{To: to}).output
		if got := readHarc(t, convertAll(t, packed).output); string(packed[:2]) != magic || !reflect.DeepEqual(got, want) {
			t.Errorf("%s starts with %q and holds %v", to, packed[:2], got)
		}
	}
}

func TestExportToZip(t *testing.T) {
	o := convertAllWith(t, richHarc(t, archive.WriterOptions{}), convert.Options{To: convert.Zip})
	if !slices.Equal(o.incomplete(), []string{"z/sparse", "fifo", "device"}) || o.result.Entries != 5 || o.result.Bytes != 14 {
		t.Errorf("%+v, notices %v", o.result, o.notices)
	}
	r, err := zip.NewReader(bytes.NewReader(o.output), int64(len(o.output)))
	must(t, err)
	var got []string
	for _, f := range r.File {
		content, err := f.Open()
		must(t, err)
		data, err := io.ReadAll(content)
		must(t, err)
		got = append(got, fmt.Sprintf("%s %v %d %v %s", f.Name, f.Mode(), f.Modified.Unix()-1e9, f.NonUTF8, data))
	}
	if want := []string{
		"z/sparse urwxr-x--- 0 false data\x00\x00\x00", "z/ dtrwxrwx--- 1 false ", "hard urwxr-x--- 0 false data\x00\x00\x00",
		"語 Lrwxrwxrwx 3 false ../\xff", "a\xff\\ -r--r--r-- 6 true ",
	}; !slices.Equal(got, want) {
		t.Errorf("%q", got)
	}
	if back := readHarc(t, convertAll(t, o.output).output)["z"]; back.UID != 1<<31 || back.GID != 1 {
		t.Errorf("%+v", back.Header)
	}
}

func TestTimesSurviveZip(t *testing.T) {
	for seconds, fits := range map[int64]bool{0: true, -1: true, 1 << 31: true, 1 << 33: true, -1 << 32: true, -1 << 40: false, 1 << 60: false} {
		var source bytes.Buffer
		w, err := archive.NewWriter(t.Context(), &source, archive.WriterOptions{})
		must(t, err)
		must(t, errors.Join(w.WriteHeader(&archive.Header{Path: "a", ModTime: time.Unix(seconds, 0)}), w.Close()))
		o := convertOnce(t, source.Bytes(), convert.Options{To: convert.Zip})
		got := readHarc(t, convertOnce(t, o.output, convert.Options{}).output)["a"].ModTime.Unix()
		if (got == seconds) != fits || (o.incomplete() == nil) != fits {
			t.Errorf("%d comes back as %d, notices %v", seconds, got, o.notices)
		}
	}
}

func TestAnEntryWithoutATimeLosesNoneInZip(t *testing.T) {
	var source bytes.Buffer
	w, err := archive.NewWriter(t.Context(), &source, archive.WriterOptions{})
	must(t, err)
	must(t, errors.Join(w.WriteHeader(&archive.Header{Path: "a"}), w.Close()))
	if o := convertOnce(t, source.Bytes(), convert.Options{To: convert.Zip}); o.notices != nil {
		t.Errorf("notices %v", o.notices)
	}
}

func TestBetweenForeignFormats(t *testing.T) {
	source := gzipped(t, makeTar(t, file("a", "1"), link("b", "a"), file("a", "2"), link("c", "a"), file("../d", "")))
	for _, to := range []convert.Format{convert.Zip, convert.TarZstd, convert.TarGzip, convert.Tar} {
		o := convertAllWith(t, source, convert.Options{To: to})
		got, want := strings.Join(summarize(t, convertOnce(t, o.output, convert.Options{}).output), " "), "a=2 b=1 c=>a"
		if to == convert.Zip {
			want = "a=2 b=1 c=2"
		}
		if got != want || o.result.From != convert.Tar || o.result.Entries != 3 || !slices.Equal(o.incomplete(), []string{"../d"}) {
			t.Errorf("to %s: entries %q, %+v, notices %v", to, got, o.result, o.notices)
		}
	}
	if _, err := convertWith(t, io.Discard, bytes.NewReader(source), convert.Options{To: "7z"}); err == nil {
		t.Error("an unknown format passes")
	}
}

// writerFunc is a destination that a test controls.
type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestWriteErrorsAreReported(t *testing.T) {
	full := errors.New("disk full")
	for _, to := range []convert.Format{convert.Harc, convert.Tar, convert.TarGzip, convert.TarZstd, convert.Zip} {
		dst := writerFunc(func([]byte) (int, error) { return 0, full })
		if _, err := convertWith(t, dst, bytes.NewReader(sparseHarc(t)), convert.Options{To: to}); !errors.Is(err, full) {
			t.Errorf("to %s: %v", to, err)
		}
	}
}

func TestALongHoleToZipCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	dst := writerFunc(func(p []byte) (int, error) { cancel(); return len(p), nil })
	source := bytes.NewReader(makeHarc(t, []any{"a", int64(1 << 60)}))
	if _, err := convert.Convert(ctx, dst, source, convert.Options{To: convert.Zip}); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}
