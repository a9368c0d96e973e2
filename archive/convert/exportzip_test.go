package convert_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/codec"
)

const zipDescriptorFlag = 1 << 3

func TestZipStoresWhatDoesNotShrinkWithoutADescriptor(t *testing.T) {
	large := noise(9 << 20)
	contents := [][]byte{[]byte("x"), large[:5000], make([]byte, 5000), large, slices.Concat(large, make([]byte, 50_000)), nil}
	var files [][]any
	for i, content := range contents {
		files = append(files, []any{fmt.Sprint(i), content})
	}
	source := makeHarc(t, files...)
	for method, deflated := range map[codec.Method][]int{codec.Store: nil, archive.WriterOptions{}.Method: {2, 4}} {
		out := convertOnce(t, source, convert.Options{To: convert.Zip, Writer: archive.WriterOptions{Method: method, Level: 1}}).output
		r, err := zip.NewReader(bytes.NewReader(out), int64(len(out)))
		must(t, err)
		for i, f := range r.File {
			content, err := f.Open()
			must(t, err)
			got, err := io.ReadAll(content)
			if err != nil || !bytes.Equal(got, contents[i]) || (f.Method == zip.Deflate) != slices.Contains(deflated, i) {
				t.Errorf("%v: member %d has method %d and %d bytes: %v", method, i, f.Method, len(got), err)
			}
			start, err := f.DataOffset()
			must(t, err)
			local := out[bytes.LastIndex(out[:start], []byte("PK\x03\x04")):]
			want := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, f.CRC32), uint32(len(got)))
			if f.Method == zip.Store && (local[6]&zipDescriptorFlag != 0 || !bytes.HasPrefix(local[14:], want)) {
				t.Errorf("%v: the local header of member %d is %x", method, i, local[:30])
			}
		}
	}
}

// hollow keeps the start and the end of what is written, and reads as zeros in between.
type hollow struct {
	start, end []byte
	size       int64
}

func (h *hollow) Write(p []byte) (int, error) {
	const kept = 1000
	h.start = append(h.start, p[:min(len(p), kept-len(h.start))]...)
	h.end = append(h.end, p[max(0, len(p)-kept):]...)
	h.end, h.size = h.end[max(0, len(h.end)-kept):], h.size+int64(len(p))
	return len(p), nil
}

func (h *hollow) ReadAt(p []byte, offset int64) (int, error) {
	clear(p)
	copy(p, h.start[min(offset, int64(len(h.start))):])
	if inEnd := offset - (h.size - int64(len(h.end))); inEnd >= 0 {
		copy(p, h.end[inEnd:])
	} else if -inEnd < int64(len(p)) {
		copy(p[-inEnd:], h.end)
	}
	return len(p), nil
}

func TestALargeZipMemberHasALocalZip64Field(t *testing.T) {
	var out hollow
	source := makeHarc(t, []any{"a", int64(math.MaxUint32)}, []any{"b", []byte("after")})
	_, err := convertWith(t, &out, bytes.NewReader(source), convert.Options{To: convert.Zip, Writer: archive.WriterOptions{Method: codec.Store}})
	must(t, err)
	const size = "\xff\xff\xff\xff\x00\x00\x00\x00"
	if !bytes.HasPrefix(out.start[31:], []byte("\x01\x00\x10\x00"+size+size)) {
		t.Errorf("the local header is %x", out.start[:60])
	}
	r, err := zip.NewReader(&out, out.size)
	must(t, err)
	content, err := r.File[1].Open()
	must(t, err)
	if got, err := io.ReadAll(content); string(got) != "after" || err != nil || r.File[0].UncompressedSize64 != math.MaxUint32 {
		t.Errorf("%q follows %d bytes: %v", got, r.File[0].UncompressedSize64, err)
	}
}

// meteredFile counts the bytes that are read from it.
type meteredFile struct {
	*bytes.Reader
	read atomic.Int64
}

func (m *meteredFile) ReadAt(p []byte, offset int64) (int, error) {
	m.read.Add(int64(len(p)))
	return m.Reader.ReadAt(p, offset)
}

func TestHardLinksToZipCostOneMorePass(t *testing.T) {
	const files, size = 30, 4 << 20 // more than a reader's cache holds
	var source bytes.Buffer
	w, err := archive.NewWriter(t.Context(), &source, archive.WriterOptions{Method: codec.Store})
	must(t, err)
	filler := make([]byte, size)
	for i := range files {
		must(t, w.WriteHeader(&archive.Header{Path: fmt.Sprint("small", i)}))
		_, err := fmt.Fprint(w, i)
		must(t, errors.Join(err, w.WriteHeader(&archive.Header{Path: fmt.Sprint("filler", i)})))
		_, err = w.Write(filler)
		must(t, err)
	}
	for i := range 10 * files {
		must(t, w.WriteHeader(&archive.Header{Path: fmt.Sprint("link", i), Type: archive.TypeHardLink, Target: fmt.Sprint("small", i*7%files)}))
	}
	must(t, w.Close())
	src := &meteredFile{Reader: bytes.NewReader(source.Bytes())}
	o, err := convertWith(t, io.Discard, src, convert.Options{To: convert.Zip, Writer: archive.WriterOptions{Method: codec.Store}})
	if passes := float64(src.read.Load()) / float64(source.Len()); err != nil || o.result.Entries != 12*files || passes > 2.2 {
		t.Errorf("%d entries in %.1f passes: %v", o.result.Entries, passes, err)
	}
}
