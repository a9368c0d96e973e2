package disk_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/harc-format/harc/archive/disk"
)

func TestListsAsEditorsSaveThem(t *testing.T) {
	want := []string{"日本語.txt", " spaced name ", "-dash", "#hash", "😀"}
	encodings := map[string]encoding.Encoding{
		"UTF-8":              unicode.UTF8,
		"UTF-8 with a BOM":   unicode.UTF8BOM,
		"UTF-16LE":           unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":           unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE, unmarked": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE, unmarked": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE":           utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE":           utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	}
	for name, e := range encodings {
		for _, separator := range []string{"\n", "\r\n", "\r\r\n", "\r", "\n\n \t\n", "\r\n\uFEFF"} {
			for _, end := range []string{"", separator, "\x1a"} {
				data, err := e.NewEncoder().Bytes([]byte(strings.Join(want, separator) + end))
				check(t, err)
				if got, err := disk.ReadList(bytes.NewReader(data), false); err != nil || !slices.Equal(got, want) {
					t.Errorf("%s, lines ended by %q and %q: got %q, %v", name, separator, end, got, err)
				}
			}
		}
	}
}

func TestListsKeepBytes(t *testing.T) {
	tests := []struct {
		text string
		null bool
		want []string
	}{
		{"caf\xe9\na\rb\n", false, []string{"caf\xe9", "a\rb"}},
		{"\xff\xfe\x00a\r\n\x00\x00 \x00last", true, []string{"\xff\xfe", "a\r\n", " ", "last"}},
		{"", false, nil},
	}
	for _, test := range tests {
		if got, err := disk.ReadList(strings.NewReader(test.text), test.null); err != nil || !slices.Equal(got, test.want) {
			t.Errorf("%q: got %q, %v; want %q", test.text, got, err, test.want)
		}
	}
}

func TestZeroBytesInAListOfLines(t *testing.T) {
	for _, text := range []string{"one\x00two\x00", "a\x00b\x00"} {
		if got, err := disk.ReadList(strings.NewReader(text), false); !errors.Is(err, disk.ErrList) {
			t.Errorf("%q: got %q, %v; want ErrList", text, got, err)
		}
	}
}

func TestPatternLists(t *testing.T) {
	tests := []struct {
		text string
		null bool
		want []string
	}{
		{"*.o \t\r\nkept\\  \n", false, []string{"*.o", `kept\ `}},
		{"*.o\n*.a\n", true, []string{"*.o", "*.a"}},
		{"*.o \x00a\nb\x00", true, []string{"*.o ", "a\nb"}},
	}
	for _, test := range tests {
		if got, err := disk.ReadPatterns(strings.NewReader(test.text), test.null); err != nil || !slices.Equal(got, test.want) {
			t.Errorf("%q: got %q, %v; want %q", test.text, got, err, test.want)
		}
	}
}
