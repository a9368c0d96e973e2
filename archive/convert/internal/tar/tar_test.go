package tar

import (
	"bytes"
	"errors"
	"io"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/harc-format/harc/archive"
)

func TestNumbers(t *testing.T) {
	for _, n := range []int64{0, 1, 1<<33 - 1, 1 << 33, -1, math.MaxInt64, math.MinInt64} {
		var b block
		octal := b.setNumber(fieldSize, n)
		if got, ok := b.number(fieldSize); !ok || got != n || octal != (n >= 0 && n < 1<<33) {
			t.Errorf("%d comes back as %d, valid: %v, octal: %v", n, got, ok, octal)
		}
	}
	for _, digits := range []string{"8", "-1", "\x80\x01"} {
		var b block
		copy(b.bytes(fieldSize), digits)
		if n, ok := b.number(fieldSize); ok {
			t.Errorf("%q passes as %d", digits, n)
		}
	}
}

func TestTimes(t *testing.T) {
	for text, want := range map[string]time.Time{
		"1":            time.Unix(1, 0),
		"1.000000001":  time.Unix(1, 1),
		"-0.250000000": time.Unix(-1, 750_000_000),
		"-1.250000000": time.Unix(-2, 750_000_000),
	} {
		if got, ok := parseTime(text); !ok || !got.Equal(want) || formatTime(want) != text {
			t.Errorf("%s is read as %v, and written as %s", text, got, formatTime(want))
		}
	}
}

func TestFloatTimes(t *testing.T) {
	for text, want := range map[string]time.Time{
		"1e-05": time.Unix(0, 10_000), "-2.5E-1": time.Unix(0, -250_000_000), "1.5e+9": time.Unix(1.5e9, 0), ".5": time.Unix(0, 5e8),
	} {
		if got, ok := parseTime(text); !ok || !got.Equal(want) {
			t.Errorf("%s is read as %v", text, got)
		}
	}
	for _, text := range []string{"nan", "inf", "1e30", "1,5", "-", "9223372036854775808"} {
		if got, ok := parseTime(text); ok {
			t.Errorf("%s passes as %v", text, got)
		}
	}
}

func TestRecordsCountTheirOwnLength(t *testing.T) {
	for size := range 1100 {
		value := strings.Repeat("=", size)
		if records, err := parseRecords(string(appendRecord(nil, "k", value))); err != nil || records["k"] != value {
			t.Fatalf("a value of %d bytes does not come back", size)
		}
	}
	for _, text := range []string{"6 k=v", "7 k=v\n", "5 k=v\n", "6 kxv\n", "0 \n", "k=v\n", "99999999999999999999 k=v\n"} {
		if _, err := parseRecords(text); err == nil {
			t.Errorf("%q passes", text)
		}
	}
}

// firstMember reads a file with the given data, after pax records of the form "key=value".
func firstMember(t *testing.T, data string, pairs ...string) (*Member, error) {
	t.Helper()
	var records []byte
	for _, pair := range pairs {
		key, value, _ := strings.Cut(pair, "=")
		records = appendRecord(records, key, value)
	}
	var out bytes.Buffer
	w := NewWriter(&out)
	err := w.writeHeader(&archive.Header{Path: "a", Mode: 0o4755, ModTime: time.Unix(0, 0)}, "a", int64(len(data)), records)
	if err == nil {
		_, err = io.WriteString(w, data)
	}
	if err = errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return NewReader(&out).Next()
}

func TestMalformedMembers(t *testing.T) {
	const size, list = keySparseSize + "=10", keySparseMap + "="
	if m, err := firstMember(t, "xx", size, list+"0,1,9,1"); err != nil || m.Unusable != nil {
		t.Fatal(m, err)
	}
	for name, c := range map[string]struct {
		data    string
		records []string
	}{
		"regions out of order": {"xx", []string{size, list + "9,1,0,1"}},
		"regions overlap":      {"xxx", []string{size, list + "0,2,1,1"}},
		"past the end":         {"xx", []string{size, list + "9,2"}},
		"overflowing":          {"xx", []string{size, list + "9223372036854775807,2"}},
		"more than stored":     {"x", []string{size, list + "0,2"}},
		"less than stored":     {"xxx", []string{size, list + "0,2"}},
		"half a region":        {"", []string{size, list + "0"}},
		"endless map":          {"999999999999\n", []string{size, keySparseMajor + "=1"}},
		"negative size":        {"", []string{"size=-1"}},
	} {
		if m, err := firstMember(t, c.data, c.records...); err != nil || m.Unusable == nil {
			t.Errorf("%s: %+v, %v", name, m, err)
		}
	}
	if _, err := firstMember(t, "", "size=9223372036854775807"); !errors.Is(err, archive.ErrDamaged) {
		t.Errorf("overflowing size: %v", err)
	}
}

func TestSetIDBitsDoNotPassToAnotherOwner(t *testing.T) {
	m, err := firstMember(t, "", "uid=4294967296")
	if err != nil || m.Lost == nil || m.Mode != 0o755 {
		t.Errorf("%+v, %v", m, err)
	}
}
