package disk_test

import (
	"bytes"
	"errors"
	"reflect"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
)

func TestTheMonitorGetsWhatTheIndexSays(t *testing.T) {
	var out bytes.Buffer
	w, err := archive.NewWriter(t.Context(), &out, archive.WriterOptions{})
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range []struct {
		path       string
		size, hole int64
	}{{"plain", 10, 0}, {"sparse", 10, 8192}, {"vast", 5 << 20, 8192}} {
		headerErr := w.WriteHeader(&archive.Header{Path: f.path, Mode: 0o644})
		_, writeErr := w.Write(make([]byte, f.size))
		err = errors.Join(err, headerErr, writeErr, w.WriteHole(f.hole))
	}
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	var want, got []archive.Header
	for h, err := range archive.List(t.Context(), bytes.NewReader(out.Bytes())) {
		if want = append(want, h); err != nil {
			t.Fatal(err)
		}
	}
	dir, monitor := t.TempDir(), disk.Monitor{Entry: func(h *archive.Header) { got = append(got, *h) }}
	err = errors.Join(
		disk.Extract(t.Context(), bytes.NewReader(out.Bytes()), dir, disk.ExtractOptions{Monitor: monitor}),
		disk.Compare(t.Context(), bytes.NewReader(out.Bytes()), dir, disk.CompareOptions{Monitor: monitor}))
	if err != nil || !reflect.DeepEqual(got, append(want, want...)) {
		t.Errorf("got %+v, %v\nwant %+v twice", got, err, want)
	}
}
