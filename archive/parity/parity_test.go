package parity_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	harc "github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/parity"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

const sector = 4096

// A file is an entry for pack.
type file struct {
	path string
	data []byte
}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func pack(t testing.TB, options harc.WriterOptions, files ...file) []byte {
	t.Helper()
	var out bytes.Buffer
	options.Method = codec.Store
	w, err := harc.NewWriter(t.Context(), &out, options)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range files {
		out.Grow(len(f.data) / 100 * (110 + options.Parity))
		err = errors.Join(err, w.WriteHeader(&harc.Header{Path: f.path, Mode: 0o644}))
		_, writeErr := w.Write(f.data)
		err = errors.Join(err, writeErr)
	}
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// build returns an archive of size random bytes.
func build(t testing.TB, size, percent int) []byte {
	t.Helper()
	return pack(t, harc.WriterOptions{Parity: percent}, file{"f", noise(0, size)})
}

// parityRecords returns the parity records of an intact archive.
func parityRecords(archive []byte) (found []format.Record) {
	for offset := int64(format.HeaderSize); offset < int64(len(archive)); {
		r, _ := format.ParseRecord(archive[offset:], offset)
		if r.Kind == format.KindParity {
			found = append(found, r)
		}
		offset = r.End()
	}
	return found
}

// zeroed returns a copy of archive with size zeros at each offset.
func zeroed(archive []byte, size int, offsets ...int) []byte {
	archive = slices.Clone(archive)
	for _, offset := range offsets {
		clear(archive[offset:min(offset+size, len(archive))])
	}
	return archive
}

// comparer checks what is written to it without keeping it.
type comparer struct{ rest []byte }

func (c *comparer) Write(p []byte) (int, error) {
	var ok bool
	if c.rest, ok = bytes.CutPrefix(c.rest, p); !ok {
		return 0, errors.New("wrong output")
	}
	return len(p), nil
}

func mustRepair(t *testing.T, what string, damaged, original []byte) parity.Report {
	t.Helper()
	out := comparer{original}
	report, err := parity.Repair(t.Context(), &out, bytes.NewReader(damaged), int64(len(damaged)))
	if err != nil || len(out.rest) > 0 || report.Size != int64(len(original)) {
		t.Fatalf("%s, in %d bytes: error %v, %d bytes missing, size %d", what, len(original), err, len(out.rest), report.Size)
	}
	return report
}

func mustRefuse(t *testing.T, what string, damaged []byte, classes ...error) parity.Report {
	t.Helper()
	var out bytes.Buffer
	report, err := parity.Repair(t.Context(), &out, bytes.NewReader(damaged), int64(len(damaged)))
	for _, class := range classes {
		if !errors.Is(err, class) || out.Len() > 0 {
			t.Fatalf("%s: %d bytes written and error %v, want %v", what, out.Len(), err, class)
		}
	}
	return report
}

func TestIntactArchivesAreCopied(t *testing.T) {
	for _, percent := range []int{0, 5} {
		archive := build(t, 5000, percent)
		if report := mustRepair(t, "intact", archive, archive); report.HasParity != (percent > 0) || report.Damaged != nil {
			t.Errorf("%d%%: %+v", percent, report)
		}
	}
}

func TestEveryByteIsProtectedAndLocated(t *testing.T) {
	archive := build(t, 500, 5)
	for i := range archive {
		damaged := slices.Clone(archive)
		damaged[i] ^= 1 << (i % 8)
		report := mustRepair(t, fmt.Sprint("byte ", i), damaged, archive)
		if want := []parity.Range{{Offset: int64(i), Size: 1}}; !slices.Equal(report.Damaged, want) {
			t.Fatalf("damage at %v, want %v", report.Damaged, want)
		}
	}
}

func TestEveryTruncationIsRepairedOrRefused(t *testing.T) {
	archive := build(t, 500, 5)
	records := parityRecords(archive)
	for size := range archive {
		// The trailer lies in one cell if there are three parity records, and in two if there are four.
		if int64(size) >= records[len(records)-3].End() {
			mustRepair(t, fmt.Sprint("cut to ", size), archive[:size], archive)
		} else {
			mustRefuse(t, fmt.Sprint("cut to ", size), archive[:size], format.ErrDamaged)
		}
	}
}

func TestAppendedBytesAreDropped(t *testing.T) {
	archive, older := build(t, 50_000, 5), build(t, 300_000, 5)
	report := mustRepair(t, "appended", append(slices.Clone(archive), 0, 1), archive)
	if want := []parity.Range{{Offset: int64(len(archive)), Size: 2}}; !slices.Equal(report.Damaged, want) {
		t.Errorf("damage at %v, want %v", report.Damaged, want)
	}
	copy(older, zeroed(archive, 100, 0, len(archive)-100))
	mustRepair(t, "written over a longer archive", older, archive)
}

func TestSmallArchivesOutliveLostSectors(t *testing.T) {
	sizes := []int{sector, 2*sector - 100, 100*sector - 100, 200*sector - 100}
	for size := 5000; size < 3_000_000; size *= 3 {
		sizes = append(sizes, size)
	}
	for _, size := range sizes {
		for _, percent := range []int{1, 5, 100} {
			if percent == 100 && size > 200_000 {
				continue
			}
			archive := build(t, size, percent)
			mustRepair(t, "both ends", zeroed(archive, sector, 0, len(archive)-sector), archive)
			mustRepair(t, "cut", archive[:len(archive)-sector], archive)
			for _, offset := range []int{size / 2, size - sector/2, size + 100} {
				mustRepair(t, fmt.Sprint("a sector at ", offset), zeroed(archive, sector, offset), archive)
			}
		}
	}
}

func TestFivePercentOfThirtyMegabytes(t *testing.T) {
	const content = 30_000_000
	archive := build(t, content, 5)
	size := len(archive)
	random := rand.New(rand.NewPCG(1, 2))
	var scattered, even []int
	for i := range 30 {
		scattered = append(scattered, random.IntN(size))
		even = append(even, i<<20)
	}
	mustRepair(t, "scattered sectors", zeroed(archive, sector, scattered...), archive)
	mustRepair(t, "evenly spaced sectors", zeroed(archive, sector, even...), archive)
	mustRepair(t, "a burst into the parity", zeroed(archive, size*3/100, content-size/100), archive)
	mustRepair(t, "both ends", zeroed(archive, sector, 0, size-sector), archive)
	mustRepair(t, "cut", archive[:size/100*98], archive)

	report := mustRefuse(t, "a long burst", zeroed(archive, 3<<20, 1<<20), parity.ErrTooMuchDamage, format.ErrDamaged)
	if want := []parity.Range{{Offset: 1 << 20, Size: 3 << 20}}; !slices.Equal(report.Damaged, want) {
		t.Errorf("damage at %v, want %v", report.Damaged, want)
	}
}

func TestLaterGroupsRestoreTheParityOfEarlierOnes(t *testing.T) {
	archive := build(t, 90<<20, 5)
	first, last := -1, 0
	for offset := format.HeaderSize; first < 0 || offset == last; {
		r, err := format.ParseRecord(archive[offset:], int64(offset))
		if err != nil {
			t.Fatal(err)
		}
		if offset = int(r.End()); r.Kind == format.KindParity {
			if last = offset; first < 0 {
				first = int(r.Offset)
			}
		}
	}
	damaged := zeroed(archive, 100_000, 0, 32<<20-50_000)
	clear(damaged[first:last])
	mustRepair(t, "a group and all its parity", damaged, archive)
	mustRefuse(t, "the last group without its parity", archive[:80<<20], parity.ErrTooMuchDamage, format.ErrTruncated)
}

func TestRefusals(t *testing.T) {
	plain := build(t, 10_000, 0)
	mustRefuse(t, "no parity", zeroed(plain, 10, 5000), parity.ErrNoParity, format.ErrDamaged)
	mustRefuse(t, "no parity and no header", zeroed(plain, 10, 0), parity.ErrNoParity, format.ErrDamaged)
	mustRefuse(t, "empty", nil, format.ErrTruncated)
	mustRefuse(t, "text", bytes.Repeat([]byte("text "), 100), format.ErrNotArchive)
}

// brokenOutput takes nothing, and answers with its error.
type brokenOutput struct{ err error }

func (b brokenOutput) Write([]byte) (int, error) { return 0, b.err }

// A closed SSH channel fails with io.EOF.
func TestAFailingOutputIsNeitherMissedNorCalledDamage(t *testing.T) {
	original := build(t, 1000, 5)
	for answer, want := range map[error]error{nil: io.ErrShortWrite, io.EOF: io.EOF, context.Canceled: context.Canceled} {
		_, err := parity.Repair(t.Context(), brokenOutput{answer}, bytes.NewReader(original), int64(len(original)))
		if !errors.Is(err, want) || errors.Is(err, format.ErrDamaged) {
			t.Errorf("after %v: %v", answer, err)
		}
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	damaged := zeroed(build(t, 10_000, 5), 10, 0)
	if _, err := parity.Diagnose(ctx, bytes.NewReader(damaged), int64(len(damaged))); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
}

// reseal gives each record the checksums of what it now holds.
func reseal(archive []byte) {
	for offset := int64(format.HeaderSize); offset < int64(len(archive)); {
		r, err := format.ParseRecord(archive[offset:], offset)
		if err != nil {
			return
		}
		parts := archive[offset+format.RecordHeaderSize : r.End()]
		r = format.NewRecord(r.Kind, parts[:r.HeadSize], parts[r.HeadSize:])
		r.Offset = offset
		r.Append(archive[:offset])
		offset = r.End()
	}
}

// FuzzRepair changes bytes under the checksums, and then damages the archive.
func FuzzRepair(f *testing.F) {
	archive := build(f, 500, 5)
	firstHead := int(parityRecords(archive)[0].Offset) + format.RecordHeaderSize
	for field := range 28 {
		f.Add(uint16(firstHead+field), []byte{1}, uint16(100), uint16(0))
		f.Add(uint16(firstHead+field), []byte{0x40}, uint16(0), uint16(300))
	}
	f.Fuzz(func(t *testing.T, at uint16, change []byte, hit, cut uint16) {
		damaged := slices.Clone(archive)
		for i, b := range change {
			damaged[(int(at)+i)%len(damaged)] ^= b
		}
		reseal(damaged)
		damaged[int(hit)%len(damaged)]++
		damaged = damaged[:len(damaged)-int(cut)%len(damaged)]

		var out bytes.Buffer
		if _, err := parity.Repair(t.Context(), &out, bytes.NewReader(damaged), int64(len(damaged))); err != nil {
			if !errors.Is(err, format.ErrDamaged) && !errors.Is(err, format.ErrNotArchive) || out.Len() > 0 {
				t.Fatalf("%d bytes written, and error %v", out.Len(), err)
			}
		} else if report := mustRepair(t, "the result", out.Bytes(), out.Bytes()); report.Damaged != nil {
			t.Fatalf("the result is damaged at %v", report.Damaged)
		}
	})
}

func BenchmarkRepair(b *testing.B) {
	damaged := zeroed(build(b, 30_000_000, 5), 900_000, 10_000_000)
	b.SetBytes(int64(len(damaged)))
	for b.Loop() {
		if _, err := parity.Repair(b.Context(), io.Discard, bytes.NewReader(damaged), int64(len(damaged))); err != nil {
			b.Fatal(err)
		}
	}
}
