package parity_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	harc "github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/parity"
	"github.com/harc-format/harc/format"
)

// withStale returns a copy of archive in which size bytes from offset on are those of older, as far as that has any.
func withStale(archive, older []byte, offset, size int) []byte {
	archive = slices.Clone(archive)
	copy(archive[offset:min(offset+size, len(archive))], older[min(offset, len(older)):])
	return archive
}

// requireVerdict requires that Verify finds damage, and says rightly whether it can be repaired.
func requireVerdict(t *testing.T, what string, damaged []byte, repairable bool) *harc.Report {
	t.Helper()
	report, err := harc.Verify(t.Context(), bytes.NewReader(damaged), harc.ReaderOptions{})
	if !errors.Is(err, format.ErrDamaged) || report.Repairable != repairable {
		t.Fatalf("%s: Verify gives %+v, %v", what, report, err)
	}
	return report
}

func TestEverySectorOfAnOlderVersionIsMended(t *testing.T) {
	options := harc.WriterOptions{Parity: 5, Independent: true}
	small, large := file{"a", []byte("two")}, file{"z", noise(1, 30_000)}
	archive := pack(t, options, small, large)
	for name, older := range map[string][]byte{
		"the same size":          pack(t, options, file{"a", []byte("one")}, large),
		"other content":          pack(t, options, small, file{"z", noise(2, 30_000)}),
		"shorter":                pack(t, options, small, file{"z", noise(2, 9_000)}),
		"a little shorter":       pack(t, options, large),
		"longer":                 pack(t, options, file{"z", noise(2, 38_000)}),
		"a frame beyond the end": pack(t, options, file{"z", noise(2, 100_000)}),
		"within one sector":      pack(t, options, small),
		"without parity":         pack(t, harc.WriterOptions{}, small),
		"another kind of file":   append([]byte("\x1f\x8b\x08"), noise(3, sector)...),
	} {
		for offset := 0; offset < min(len(archive), len(older)); offset += sector {
			damaged, what := withStale(archive, older, offset, sector), fmt.Sprint(name, ", at ", offset)
			if !bytes.Equal(damaged, archive) {
				mustRepair(t, what, damaged, archive)
				requireVerdict(t, what, damaged, true)
			}
		}
	}
}

func TestParityOfTwoVersionsIsNotMixed(t *testing.T) {
	options, content := harc.WriterOptions{Parity: 20}, noise(1, 200_000)
	older := pack(t, options, file{"f", noise(2, len(content))})
	archive := pack(t, options, file{"f", content})
	records := parityRecords(archive)
	for _, stale := range [][]format.Record{records[:2], records[len(records)-2:], records[2:]} {
		from, to := int(stale[0].Offset), int(stale[len(stale)-1].End())
		damaged := zeroed(withStale(archive, older, from, to-from), 10, 3*sector)
		mustRepair(t, fmt.Sprint(len(stale), " records from ", from), damaged, archive)
	}
}

func TestOlderRecordsWithoutParityAreRefused(t *testing.T) {
	options, large := harc.WriterOptions{Independent: true}, file{"z", noise(1, 5<<20)}
	archive := pack(t, options, file{"a", []byte("two")}, large)

	damaged := withStale(archive, pack(t, options, file{"a", []byte("one")}, large), 0, sector)
	mustRefuse(t, "a small file", damaged, parity.ErrNoParity, format.ErrDamaged)
	if report := requireVerdict(t, "a small file", damaged, false); report.Only(harc.PartIndex) {
		t.Errorf("the index alone is blamed: %+v", report)
	}

	// Only the checksum in a file's last piece shows that its first piece is old.
	large.data[0]++
	damaged = withStale(archive, pack(t, options, file{"a", []byte("two")}, large), 0, sector)
	mustRefuse(t, "a large file", damaged, parity.ErrNoParity, format.ErrChecksum)
	requireVerdict(t, "a large file", damaged, false)
}
