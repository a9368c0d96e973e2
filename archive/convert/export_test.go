package convert_test

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/harc-format/harc/archive"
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
}
