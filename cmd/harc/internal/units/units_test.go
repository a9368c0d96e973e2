package units

import (
	"math"
	"testing"
	"time"
)

func TestParseSize(t *testing.T) {
	for in, want := range map[string]int64{
		"0": 0, "4096": 4096, "010": 10, "7B": 7, "1k": 1024, "1KiB": 1024, "1kB": 1000, "1.5G": 3 << 29, ".5 MiB": 1 << 19,
		"2TB": 2e12, "7E": 7 << 60, "9223372036854775807": math.MaxInt64,
	} {
		if got, err := ParseSize(in); got != want || err != nil {
			t.Errorf("ParseSize(%q) = %d, %v; want %d", in, got, err, want)
		}
	}
	for _, in := range []string{"", "G", "-1", "1X", "1iB", "1GG", "1,5G", "1.2.3", "1e3", "8E", "9223372036854775808"} {
		if got, err := ParseSize(in); err == nil {
			t.Errorf("ParseSize(%q) = %d, want an error", in, got)
		}
	}
}

func TestFormats(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{Size(1023), "1023 B"},
		{Size(1536), "1.5 KiB"},
		{Size(1<<20 - 1), "1.0 MiB"},
		{Size(math.MaxInt64), "8.0 EiB"},
		{Count(1, "entry", "entries"), "1 entry"},
		{Count(1234567, "entry", "entries"), "1,234,567 entries"},
		{Number(224000), "224,000"},
		{Number(1234.5678), "1,234.57"},
		{Number(0.1 + 0.2), "0.3"},
		{Number(1e30), "1e+30"},
		{Percent(1, 3), "33.3%"},
		{Percent(3, 1), "300.0%"},
		{Percent(1, 0), "-"},
		{Duration(1234 * time.Millisecond), "1.23s"},
		{Duration(61400 * time.Millisecond), "1m1s"},
	} {
		if c.got != c.want {
			t.Errorf("got %s, want %s", c.got, c.want)
		}
	}
}
