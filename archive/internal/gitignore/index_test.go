package gitignore

import (
	"io/fs"
	"slices"
	"strings"
	"testing"
)

// The tests of package disk read indexes that git has written. These have what git cannot be made to write.
var (
	status   = strings.Repeat("\x00", 60)
	checksum = strings.Repeat("c", sha1Size)
	entries  = "DIRC\x00\x00\x00\x04\x00\x00\x00\x02" + status + "\x00\x03\x00a/b\x00" + status + "\x00\x03\x01c\x00"
	// This index deletes the second path of the shared one.
	split = "DIRC\x00\x00\x00\x02\x00\x00\x00\x00link\x00\x00\x00\x30" + checksum + "\x00\x00\x00\x02\x00\x00\x00\x02" +
		"\x00\x00\x00\x02\x00\x00\x00\x00" + "\x00\x00\x00\x00\x00\x00\x00\x02" + "\x00\x00\x00\x00" + checksum
)

func readIndex(index, shared string) (Tracked, error) {
	return ReadIndex(func(name string) ([]byte, error) {
		switch {
		case name == "index":
			return []byte(index), nil
		case name == "sharedindex."+strings.Repeat("63", sha1Size) && shared != "":
			return []byte(shared), nil
		}
		return nil, fs.ErrNotExist
	})
}

func TestReadIndex(t *testing.T) {
	both, long := Tracked{"a/b", "a/c"}, strings.Repeat("n", 5000)
	tests := []struct {
		name, index, shared string
		want                Tracked
		problem             string
	}{
		{"optional extension", entries + "ABCD\x00\x00\x00\x01x" + checksum, "", both, ""},
		{"required extension", entries + "abcd\x00\x00\x00\x01x" + checksum, "", both, `unknown extension "abcd"`},
		{"long path", "DIRC\x00\x00\x00\x04\x00\x00\x00\x01" + status + "\x0f\xff\x00" + long + "\x00" + checksum, "", Tracked{long}, ""},
		{"future version", "DIRC\x00\x00\x00\x05\x00\x00\x00\x00" + checksum, "", nil, "unknown version 5"},
		{"truncated", entries, "", nil, "damaged"},
		{"empty", "", "", nil, "damaged"},
		{"split", split, entries + checksum, Tracked{"a/b"}, ""},
		{"split without its shared index", split, "", nil, "sharedindex.6363"},
		{"split with a damaged shared index", split, entries, nil, "damaged"},
	}
	for _, test := range tests {
		got, err := readIndex(test.index, test.shared)
		if !slices.Equal(got, test.want) || (err == nil) != (test.problem == "") || err != nil && !strings.Contains(err.Error(), test.problem) {
			t.Errorf("%s: got %.20q, %v", test.name, got, err)
		}
	}
}

func FuzzReadIndex(f *testing.F) {
	for size := range len(entries) + 1 {
		f.Add(entries[:size]+checksum, "")
	}
	for at := range len(split) {
		f.Add(split[:at]+"\xff"+split[at+1:], entries+checksum)
	}
	f.Fuzz(func(t *testing.T, index, shared string) {
		tracked, _ := readIndex(index, shared)
		for _, path := range tracked {
			if !tracked.Holds([]string{path}) {
				t.Errorf("%q is not found in %q", path, tracked)
			}
		}
	})
}
