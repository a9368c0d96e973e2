package restore

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestFold(t *testing.T) {
	// Each group has names that some file system takes for one.
	groups := [][]string{
		{"readme", "README", "ReadMe. .", "read\u200cme", "ｒｅａｄｍｅ"},
		{"é", "e\u0301", "É"},
		{"straße", "STRASSE", "STRAẞE", "ſtrasse"},
		{"kilo", "\u212ailo", "kılo", "KİLO"},
		{"σ", "ς", "Σ"},
		{"ᾳ", "αι"},
		{"한", "\u1112\u1161\u11ab"},
		{"ﬁle", "FILE"},
		{"a\xe9", "A\xe9"},
		{"a\xe8"},
		{"日本"},
		{"中国"},
	}
	seen := map[string]bool{}
	for _, group := range groups {
		want := fold(group[0])
		if seen[want] {
			t.Errorf("%q folds like an earlier group", group[0])
		}
		seen[want] = true
		for _, name := range group {
			if got := fold(name); got != want {
				t.Errorf("%q folds to %q, want %q", name, got, want)
			}
		}
	}
}

func TestOnlyPossibleClashesWait(t *testing.T) {
	s := newScheduler()
	add := func(path string) schedule {
		if dir, isDir := strings.CutSuffix(path, "/"); isDir {
			return s.add(dir, new(directory))
		}
		return s.add(path, nil)
	}
	expect := func(paths string, want ...string) {
		t.Helper()
		waiting := slices.DeleteFunc(strings.Fields(paths), func(path string) bool { return !add(path).inOrder })
		if !slices.Equal(waiting, want) {
			t.Errorf("%q wait, want %q", waiting, want)
		}
	}
	expect("A/ A/x B c/d/x A/y a/ a/z b/x C other c/d/", "a/", "a/z", "b/x", "C", "c/d/")
	if add("A/w").parent == nil {
		t.Error("an entry does not wait for its directory")
	}
	s.commit(s.scheduled)
	expect("a/v b/y a/X", "a/X")
}

func TestJournal(t *testing.T) {
	for _, temporary := range []string{t.TempDir(), t.TempDir() + "/missing"} {
		t.Setenv("TMPDIR", temporary)
		var j journal
		var offsets []int64
		text := func(i int) string { return fmt.Sprint(i, strings.Repeat("x", i*300)) }
		for i := range 200 { // more than a spool keeps in memory
			offsets = append(offsets, j.add([]int64{-int64(i)}, "", text(i)))
		}
		i := 0
		for next, err := range j.from(0) {
			same, atErr := j.at(offsets[i])
			if err != nil || atErr != nil || next.offset != offsets[i] || next.numbers[0] != -int64(i) || next.texts[1] != text(i) || same.texts[1] != text(i) {
				t.Fatalf("record %d is wrong: %v, %v", i, err, atErr)
			}
			i++
		}
		if j.close(); i != len(offsets) {
			t.Errorf("read %d records", i)
		}
	}
}

func TestFingerprints(t *testing.T) {
	var s fingerprints
	for _, want := range []bool{false, true} {
		for i := range uint32(1000) {
			if got := s.add(i * 48); got != want {
				t.Fatalf("%d: got %v", i*48, got)
			}
		}
	}
}
