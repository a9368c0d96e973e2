package disk_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/harc-format/harc/archive"
)

func TestSelection(t *testing.T) {
	data := tree{"a/": "", "a/x.go": "", "a/y/z.go": "", "a.go": "", "ab": "", "n1": "", "n[1]": "", "o[": "", "\xe8": "", "\xe9": ""}.
		pack(t, archive.WriterOptions{})
	r, err := archive.NewReader(bytes.NewReader(data), int64(len(data)), archive.ReaderOptions{})
	check(t, err)
	tests := []struct{ paths, exclude, want, unmatched string }{
		{"a", "", "a a/x.go a/y/z.go", ""},
		{"./a/y/ /ab a/y/z.go", "", "a/y/z.go ab", ""},
		{"*.go", "", "a.go", ""},
		{"**/*.go", "y", "a/x.go a.go", ""},
		{"a/? {ab,none}", "", "a/y/z.go ab", ""},
		{"n[1] o[", "", "n[1] o[", ""},
		{"n[0-9]", "", "n1", ""},
		{"\xe9*", "", "\xe9", ""},
		{"a/x b* ab [", "", "ab", "a/x b* ["},
		{"", "a* n* o? ?", "", ""},
		{". ab", "[^a]* a/", "a.go ab", ""},
	}
	for _, test := range tests {
		s := selection(t, strings.Fields(test.paths), strings.Fields(test.exclude)...)
		var got []string
		for h, err := range s.Entries(r) {
			check(t, err)
			got = append(got, h.Path)
		}
		expectStrings(t, test.paths, got, strings.Fields(test.want)...)
		expectStrings(t, test.paths+" unmatched", s.Unmatched(), strings.Fields(test.unmatched)...)
	}
}

func TestWithoutAnIndexANameEndsItsGlob(t *testing.T) {
	s := selection(t, []string{"a?", ""})
	var got []string
	for _, path := range []string{"a0", "a?", "a?/x", "az"} {
		if s.Match(&archive.Header{Path: path}) {
			got = append(got, path)
		}
	}
	expectStrings(t, "chosen", got, "a0", "a?", "a?/x")
	expectStrings(t, "unmatched", s.Unmatched(), "")
}

func TestAnotherUnicodeFormIsChosenOnlyWithoutTheVeryName(t *testing.T) {
	data := tree{"both/e\u0301": "", "both/\u00e9": "", "one/e\u0301/[1]": "", "two/\u00e9": ""}.pack(t, archive.WriterOptions{})
	r, err := archive.NewReader(bytes.NewReader(data), int64(len(data)), archive.ReaderOptions{})
	check(t, err)
	for path, want := range map[string]string{
		"both/\u00e9": "both/\u00e9", "both/e\u0301": "both/e\u0301", "two/e\u0301": "two/\u00e9",
		"one/\u00e9": "one/e\u0301/[1]", "one/\u00e9/[1]": "one/e\u0301/[1]", "one/\u00e9/*": "one/e\u0301/[1]",
	} {
		var got []string
		for h, err := range selection(t, []string{path}).Entries(r) {
			check(t, err)
			got = append(got, h.Path)
		}
		expectStrings(t, path, got, want)
	}
}
