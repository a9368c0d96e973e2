//go:build unix

package disk_test

import (
	"strings"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
)

func TestNothingIsWrittenThroughALink(t *testing.T) {
	outside := tree{"victim": "safe"}.create(t)
	dir := tree{"file": "-> " + outside + "/victim", "inside": "-> real", "named": "-> " + outside, "real/": "", "unnamed": "-> " + outside}.create(t)
	data := tree{"file": "x", "inside/a": "x", "named/": "", "named/victim": "x", "unnamed/victim": "x"}.pack(t, archive.WriterOptions{})

	extractInto(t, dir, pipe(data), disk.ExtractOptions{}).expect(t, "refused file", "incomplete inside/a: inside is a symbolic link",
		"refused named", "incomplete named/victim", "incomplete unnamed/victim")
	extractInto(t, dir, pipe(data), overwrite).expect(t, "incomplete inside/a", "incomplete unnamed/victim")
	expectTree(t, dir, tree{"file": "x", "inside": "-> real", "named/victim": "x", "real/": "", "unnamed": "-> " + outside})

	// Stripping can put a file below a link of the archive's own.
	data = tree{"1/link": "-> " + outside, "2/link/victim": "x"}.pack(t, archive.WriterOptions{})
	extractInto(t, t.TempDir(), pipe(data), disk.ExtractOptions{StripComponents: 1, Existing: disk.OverwriteExisting}).expect(t, "incomplete")
	expectTree(t, outside, tree{"victim": "safe"})
}

func TestEntryThatTheFileSystemCannotHold(t *testing.T) {
	long := strings.Repeat("n", 2000)
	data := tree{"a": "1", long: "", long + "2/": "", long + "2/x": "", "target": "-> " + strings.Repeat(long, 10), "z": "2"}.pack(t, archive.WriterOptions{})
	dir := t.TempDir()
	extractInto(t, dir, pipe(data), disk.ExtractOptions{}).expect(t, "incomplete nnn", "incomplete nnn", "incomplete nnn", "incomplete target")
	expectTree(t, dir, tree{"a": "1", "z": "2"})
}

func TestCompareLinkTargets(t *testing.T) {
	data := tree{"link": "-> a", "same": "-> a"}.pack(t, archive.WriterOptions{})
	compare(t, data, tree{"link": "-> b", "same": "-> a"}.create(t)).
		expect(t, "incomplete link: link target differs: a in the archive, b on disk")
}
