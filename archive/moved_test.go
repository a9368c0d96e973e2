package archive_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/parity"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// An edit replaces bytes at an offset of the original by others.
type edit struct {
	offset            int64
	deleted, inserted int
}

// edited applies edits, which are in the order of their offsets.
func edited(data []byte, edits ...edit) []byte {
	for _, e := range slices.Backward(edits) {
		data = slices.Concat(data[:e.offset], noise(9, e.inserted), data[int(e.offset)+e.deleted:])
	}
	return data
}

func noiseFiles(count, size int) (entries []entry) {
	for i := range count {
		entries = append(entries, file(fmt.Sprintf("%03d", i), noise(byte(i), size)))
	}
	return entries
}

func checkRepair(t *testing.T, damaged, intact []byte) {
	t.Helper()
	var out bytes.Buffer
	report, err := parity.Repair(t.Context(), &out, bytes.NewReader(damaged), int64(len(damaged)))
	if err != nil || !bytes.Equal(out.Bytes(), intact) || len(report.Damaged) == 0 {
		t.Fatalf("repair gives %d of %d bytes, %+v, %v", out.Len(), len(intact), report, err)
	}
}

// checkMoved requires that only the files of the frames that were hit are lost, and that repair undoes the edits.
func checkMoved(t *testing.T, intact []byte, entries []entry, edits ...edit) {
	t.Helper()
	damaged := edited(intact, edits...)
	for name, as := range sources {
		report := checkDamage(t, as(damaged), damaged, entries)
		if report.Unnamed || report.Size != int64(len(damaged)) || report.Repairable != (name == "file") {
			t.Fatalf("after %v, the report on a %s is %+v", edits, name, report)
		}
		for _, path := range report.Lost {
			if !isHit(t, intact, path, edits) {
				t.Fatalf("after %v, %s is lost too: %+v", edits, path, report)
			}
		}
	}
	checkRepair(t, damaged, intact)
}

func isHit(t *testing.T, intact []byte, path string, edits []edit) bool {
	blocks := must(archive.InspectFile(t.Context(), bytes.NewReader(intact), path)).Blocks
	last := must(format.ParseRecord(intact[blocks[len(blocks)-1].Frame:], blocks[len(blocks)-1].Frame))
	return slices.ContainsFunc(edits, func(e edit) bool { return e.offset+int64(e.deleted) > blocks[0].Frame && e.offset < last.End() })
}

func TestBytesMovedInLargeFrames(t *testing.T) {
	entries := noiseFiles(40, 300_000)
	intact := pack(t, archive.WriterOptions{Parity: 5, Method: codec.Store}, entries...)
	frames, parities := recordsOf(intact, format.KindFrame), recordsOf(intact, format.KindParity)
	second := frames[1].Offset
	for name, edits := range map[string][]edit{
		"a sector left out":      {{1 << 20, 4096, 0}},
		"a byte inserted":        {{second + 5000, 0, 1}},
		"in front of the header": {{0, 0, 777}},
		"the first sector":       {{0, 4096, 0}},
		"with a record header":   {{second - 1000, 100_001, 0}},
		"between two records":    {{second, 0, 5 << 20}},
		"in the last frame":      {{frames[len(frames)-1].Offset + 500, 200_000, 0}},
		"among the parity":       {{1 << 20, 1, 0}, {parities[3].Offset - 9, 4096, 0}},
		"three in one frame":     {{second + 100_000, 512, 0}, {second + 900_000, 333, 0}, {second + 2_000_000, 0, 7}},
		"two that cancel":        {{second + 100_000, 100, 0}, {second + 3_000_000, 0, 100}},
		"in neighbouring frames": {{100_000, 4096, 0}, {second + 100_000, 4096, 0}, {frames[2].Offset + 100_000, 4096, 0}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			checkMoved(t, intact, entries, edits...)
		})
	}
}

func TestBytesMovedAmongSmallFrames(t *testing.T) {
	entries := noiseFiles(60, 3000)
	intact := pack(t, archive.WriterOptions{Parity: 20, Independent: true}, entries...)
	random, framesEnd := rand.New(rand.NewPCG(3, 4)), recordsOf(intact, format.KindPage)[0].Offset
	for range 40 {
		var edits []edit
		for third := range int64(3) {
			e := edit{offset: third*framesEnd/3 + random.Int64N(framesEnd/4), deleted: 1 + random.IntN(4096)}
			if random.IntN(2) == 0 {
				e.deleted, e.inserted = 0, e.deleted
			}
			edits = append(edits, e)
		}
		checkMoved(t, intact, entries, edits...)
	}
}

func TestTheReportSaysWhatHasMoved(t *testing.T) {
	entries := noiseFiles(3, 1000)
	intact := pack(t, archive.WriterOptions{Independent: true}, entries...)
	for want, e := range map[string]edit{
		"extra: 9 bytes stand before the header": {0, 0, 9},
		"frame: 9 bytes are missing":             {500, 9, 0},
		"extra: 9 bytes were inserted":           {500, 0, 9},
	} {
		data := edited(intact, e)
		damage := checkDamage(t, pipe(data), data, entries).Damage
		last := damage[len(damage)-1]
		if got := strings.Replace(fmt.Sprint(last.Part, ": ", last.Err), "damaged archive: ", "", 1); !strings.HasPrefix(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// The salvage in checkDamage fails if it delivers an entry of the inner archive.
func TestAnArchiveInsideIsNeverTakenForMovedRecords(t *testing.T) {
	options := archive.WriterOptions{Method: codec.Store, Independent: true}
	twins := []entry{file("first", noise(1, 500)), file("second", noise(2, 500))}
	for name, inner := range map[string][]byte{
		"small":             pack(t, options, smallTree()...),
		"of the same files": pack(t, options, append(slices.Clip(twins), smallTree()...)...),
		"many small frames": pack(t, options, noiseFiles(250, 20_000)...),
		"with parity":       pack(t, archive.WriterOptions{Parity: 50}, noiseFiles(2, 300_000)...),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for _, before := range [][]entry{nil, twins} {
				entries := append(slices.Clip(before), file("inner.harc", inner), file("later", prose(1, 100)))
				intact := pack(t, options, entries...)
				frames := recordsOf(intact, format.KindFrame)
				for _, f := range frames[len(before) : len(frames)-1] {
					start := max(0, f.Offset-30)
					for _, e := range []edit{{start, 60, 60}, {start, 60, 0}, {start, 400, 0}, {start, 400, 401}, {f.Offset + 100, 1, 0}} {
						data := edited(intact, e)
						if report := checkDamage(t, pipe(data), data, entries); slices.Contains(report.Lost, "later") || report.Unnamed {
							t.Errorf("after %v, the report is %+v", e, report)
						}
					}
				}
			}
		})
	}
}

// With so little parity, no run of records is long enough to show by itself that it is not stored inside a frame.
func TestAnInsertionInASmallArchiveWhoseEndIsDamagedToo(t *testing.T) {
	intact := pack(t, archive.WriterOptions{Parity: 10, Method: codec.Store}, noiseFiles(2, 300_000)...)
	end := int64(len(intact))
	for _, atEnd := range []edit{{end - 100, 100, 0}, {end, 0, 100}, {end - 2000, 1, 0}} {
		checkRepair(t, edited(intact, edit{5000, 0, 512}, atEnd), intact)
	}
}

func TestAHeaderOfAnOlderVersionHidesNoRecords(t *testing.T) {
	entries := noiseFiles(30, 10_000)
	intact := pack(t, archive.WriterOptions{Independent: true}, entries...)
	for _, size := range []int{100_000, 1_000_000} { // The older frame ends inside the archive, and beyond it.
		damaged := slices.Concat(pack(t, archive.WriterOptions{}, file("old", noise(99, size)))[:4096], intact[4096:])
		for name, as := range sources {
			if report := checkDamage(t, as(damaged), damaged, entries); !slices.Equal(report.Lost, []string{"000", "old"}) {
				t.Errorf("%s, an older frame of %d bytes: %+v", name, size, report)
			}
		}
	}
}
