package format_test

import (
	"bytes"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/harc-format/harc/format"
)

// ruleOf returns the rule that err reports, or "" for nil.
func ruleOf(err error) string {
	if broken, ok := errors.AsType[*format.Error](err); ok {
		return broken.Rule
	}
	return ""
}

func TestHeader(t *testing.T) {
	header := format.AppendHeader([]byte("x"))[1:]
	if err := format.CheckHeader(header); err != nil {
		t.Fatal(err)
	}
	for i := range header {
		changed := bytes.Clone(header)
		changed[i] ^= 1
		want := "A2"
		if i < len(format.Magic) {
			want = "A1"
		}
		if got, cut := ruleOf(format.CheckHeader(changed)), ruleOf(format.CheckHeader(header[:i])); got != want || cut != "A6" {
			t.Errorf("byte %d: a change breaks %q and a cut %q", i, got, cut)
		}
	}
}

func TestForeignFormats(t *testing.T) {
	oldTar := make([]byte, format.SniffSize)
	oldTar[0] = 'a'
	copy(oldTar[148:], "000541\x00 ") // 'a' and eight spaces
	for start, want := range map[string]string{
		string(oldTar): "tar", "BZh" + strings.Repeat("\x00", 254) + "ustar": "tar", "PK\x05\x06": "zip", "\x1f\x8b\x08": "gzip",
		"BZh9": "bzip2", "\xfd7zXZ\x00": "xz", "\x28\xb5\x2f\xfd": "zstd", string(make([]byte, 1024)): "", "text": "",
	} {
		err, got := format.CheckHeader([]byte(start)), ""
		if foreign, ok := errors.AsType[*format.ForeignError](err); ok {
			got = foreign.Format
		}
		if got != want || !errors.Is(err, format.ErrNotArchive) || ruleOf(err) != "A1" {
			t.Errorf("%.8q: got %v, want %q", start, err, want)
		}
	}
}

func TestErrorClasses(t *testing.T) {
	all := []error{format.ErrNotArchive, format.ErrUnsupported, format.ErrDamaged, format.ErrTruncated, format.ErrChecksum, format.ErrLimit}
	for rule, want := range map[string][]error{
		"A1": {format.ErrNotArchive},
		"A4": {format.ErrUnsupported},
		"A6": {format.ErrDamaged, format.ErrTruncated},
		"F9": {format.ErrDamaged, format.ErrChecksum},
		"T8": {format.ErrDamaged},
		"":   {format.ErrDamaged},
	} {
		for _, class := range all {
			if got := errors.Is(format.Errorf(rule, 0, "cause"), class); got != slices.Contains(want, class) {
				t.Errorf("rule %q is of the class %q: %v", rule, class, got)
			}
		}
	}
}

func TestALongCauseKeepsBothEnds(t *testing.T) {
	message := format.Errorf("T8", 0, "start%send", strings.Repeat("x", format.MaxPathSize)).Error()
	if len(message) > 4096 || !strings.Contains(message, "startx") || !strings.Contains(message, "xend") {
		t.Errorf("the message has %d bytes: %.100s", len(message), message)
	}
}

func TestARecordPassesOnlyInItsPlace(t *testing.T) {
	want := format.NewRecord(format.KindFrame, []byte("head"), []byte("body"))
	want.Offset = 1 << 40
	junk := []byte(strings.Repeat(format.SyncMark, 5))
	b := want.Append(junk)
	if got, err := format.ParseRecord(b[len(junk):], want.Offset); got != want || err != nil {
		t.Errorf("got %+v, %v", got, err)
	}
	if _, err := format.ParseRecord(b[len(junk):], want.Offset+1); ruleOf(err) != "R2" {
		t.Errorf("at another offset: %v", err)
	}
	start := want.Offset - int64(len(junk))
	if found, moved, cut := format.FindRecord(b, start), format.FindRecord(b, 0), format.FindRecord(b[:len(b)-1], start); found != len(junk) || moved != -1 || cut != -1 {
		t.Errorf("found at %d, when moved at %d, when cut at %d", found, moved, cut)
	}
	if want.CheckHead([]byte("head")) != nil || ruleOf(want.CheckHead(nil)) != "R7" || ruleOf(want.CheckBody(nil)) != "R8" {
		t.Error("the checksums do not tell the head and body from others")
	}
}

func TestSmallHeadsRoundTrip(t *testing.T) {
	trailer := format.Trailer{PageList: 100}
	trailer.Add(math.MaxInt64)
	trailer.Add(5)
	if got, err := format.ParseTrailer(trailer.Append(nil), 200); got != (format.Trailer{PageList: 100, Entries: 2, Size: math.MaxInt64}) {
		t.Errorf("trailer %+v, %v", got, err)
	}
	pages := []format.PageRef{{Offset: 100, Items: 3, First: "a/b"}, {Offset: 1 << 40, Items: format.MaxItems, First: "a.b"}}
	if got, err := format.ParsePageList(format.AppendPageList(nil, pages), 1<<41); !slices.Equal(got, pages) {
		t.Errorf("page list %+v, %v", got, err)
	}
	parity := format.Parity{
		Group:  format.Group{Start: 7, Size: 1000, CellSize: 128, Stripes: 3, Parities: 2, Last: true},
		Stripe: 2, Index: 1, CellSums: []uint32{1, 2, 3},
	}
	if got, err := format.ParseParity(format.Record{Offset: 2000, BodySize: 128}, parity.Append(nil)); !reflect.DeepEqual(got, parity) {
		t.Errorf("parity %+v, %v", got, err)
	}
}

func TestPathOrderComparesPartByPart(t *testing.T) {
	paths := []string{""}
	for i := 0; len(paths) < 250; i++ {
		for _, more := range []string{"a", "/", ".", "\x01", "\xff", "aaaaaaaa"} {
			paths = append(paths, paths[i]+more)
		}
	}
	for _, a := range paths {
		for _, b := range paths {
			want := slices.Compare(strings.Split(a, "/"), strings.Split(b, "/"))
			if got := format.ComparePaths(a, b); got != want || format.Below(a, b) != strings.HasPrefix(a, b+"/") {
				t.Fatalf("%q and %q compare as %d, want %d; below: %v", a, b, got, want, format.Below(a, b))
			}
		}
	}
}

func TestValidPath(t *testing.T) {
	for path, want := range map[string]bool{
		"a": true, "a/b": true, "...": true, `-\:*`: true, "\xff\n": true, strings.Repeat("a", format.MaxPathSize): true,
		"": false, ".": false, "/a": false, "a/": false, "a//b": false, "a/../b": false, "a\x00": false,
		strings.Repeat("a", format.MaxPathSize+1): false,
	} {
		if it := (format.Item{Path: path}); format.ValidPath(path) != want || (it.Check() == nil) != want {
			t.Errorf("%.20q should be valid: %v", path, want)
		}
	}
}
