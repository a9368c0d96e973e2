package format_test

import (
	"bytes"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/harc-format/harc/format"
)

const frameOffset, pageOffset = 100, 1 << 40

func frameItems() []format.Item {
	owner := format.Attributes{Mode: format.MaxMode, UID: math.MaxUint32, GID: 1, User: "user", Group: "group"}
	items := []format.Item{
		{Path: "a/big", Continued: true, Position: 1 << 50, Size: 3, Stored: 4, Checksum: math.MaxUint64},
		{Path: "a", Type: format.TypeDir, Attributes: owner, Seconds: math.MinInt64, Xattrs: []format.Xattr{{Name: "a"}, {Name: "b", Value: "\x00"}}},
		{Path: "a/link", Type: format.TypeSymlink, Attributes: owner, Seconds: math.MaxInt64, Nanoseconds: 999999999, Target: "/x"},
		{Path: "a/link2", Type: format.TypeHardLink, Target: "a/big"},
		{Path: "dev", Type: format.TypeBlockDevice, DevMajor: 8, DevMinor: math.MaxUint32},
		{Path: "holes", Unfinished: true, Sparse: true, Size: 2, Stored: 6, Holes: []format.Hole{{Length: 1}, {Data: 2, Length: 1 << 60}}},
	}
	for i := range items {
		items[i].Frame = frameOffset
	}
	return items
}

func pageItems() []format.Item {
	return []format.Item{
		{Path: "a/b", Size: 1 << 40, Stored: 9, Sparse: true, Frame: 500, SeekPoints: []format.SeekPoint{{Frame: 600, Position: 1}, {Frame: 900, Position: 1 << 40}}},
		{Path: "a.b", Type: format.TypeFIFO, Frame: format.HeaderSize},
	}
}

func recordFor(kind format.Kind) format.Record {
	if kind == format.KindFrame {
		return format.Record{Kind: kind, Offset: frameOffset, BodySize: 10}
	}
	return format.Record{Kind: kind, Offset: pageOffset}
}

// headOf returns a head whose columns are stored as they are.
func headOf(kind format.Kind, items []format.Item) []byte {
	window, table := format.AppendColumns(nil, kind, items)
	for i := range table.Columns {
		table.Columns[i].Stored = table.Columns[i].Size
	}
	return append(table.Append(nil), window...)
}

func parseHead(kind format.Kind, head []byte) ([]format.Item, error) {
	table, window, err := format.ParseTable(head, 0)
	if err != nil {
		return nil, err
	}
	return table.ParseItems(nil, recordFor(kind), window)
}

func TestTablesRoundTrip(t *testing.T) {
	for kind, want := range map[format.Kind][]format.Item{format.KindFrame: frameItems(), format.KindPage: pageItems()} {
		if got, err := parseHead(kind, headOf(kind, want)); !reflect.DeepEqual(got, want) {
			t.Errorf("%v: %v\ngot  %+v\nwant %+v", kind, err, got, want)
		}
	}
}

func TestBrokenItemsAreNamedWithTheirRule(t *testing.T) {
	for rule, spoil := range map[string]func(*format.Item){
		"T5":  func(it *format.Item) { it.Type = format.TypeFIFO },
		"T8":  func(it *format.Item) { it.Path += "/.." },
		"T9":  func(it *format.Item) { it.Mode = format.MaxMode + 1 },
		"T10": func(it *format.Item) { it.User = "\x00" },
		"T11": func(it *format.Item) { it.Nanoseconds = 1e9 },
		"F1":  func(it *format.Item) { it.Size = format.MaxWindowSize },
		"F2":  func(it *format.Item) { it.Stored++ },
		"F5":  func(it *format.Item) { it.Size, it.Sparse = 0, false },
		"F6":  func(it *format.Item) { it.Holes[1].Data = 0 },
		"F7":  func(it *format.Item) { it.Holes[0].Length = math.MaxInt64 - 3 },
		"F8":  func(it *format.Item) { it.Xattrs = []format.Xattr{{Name: "b"}, {Name: "a"}} },
	} {
		items := frameItems()
		spoil(&items[len(items)-1])
		if _, err := parseHead(format.KindFrame, headOf(format.KindFrame, items)); ruleOf(err) != rule || !strings.Contains(err.Error(), "holes") {
			t.Errorf("want %s, got %v", rule, err)
		}
	}
}

// FuzzTable requires whatever is parsed to survive another round trip.
func FuzzTable(f *testing.F) {
	for kind, items := range map[format.Kind][]format.Item{format.KindFrame: frameItems(), format.KindPage: pageItems()} {
		head := headOf(kind, items)
		f.Add(kind == format.KindPage, head)
		for i := range head {
			changed := bytes.Clone(head)
			changed[i] ^= 0x81
			f.Add(kind == format.KindPage, changed)
		}
	}
	f.Fuzz(func(t *testing.T, isPage bool, head []byte) {
		kind := format.KindFrame
		if isPage {
			kind = format.KindPage
		}
		items, err := parseHead(kind, head)
		if err != nil {
			if ruleOf(err) == "" {
				t.Fatalf("%v names no rule", err)
			}
			return
		}
		if again, err := parseHead(kind, headOf(kind, items)); !reflect.DeepEqual(again, items) {
			t.Fatalf("%v\ngot  %+v\nwant %+v", err, again, items)
		}
	})
}
