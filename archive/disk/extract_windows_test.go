package disk_test

import (
	"io/fs"
	"os"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
)

func TestReadOnlyFilesAreReplaced(t *testing.T) {
	dir := tree{"archive": "old", "file": "old", "twin": "=> file"}.create(t)
	for _, name := range []string{"archive", "file"} {
		check(t, os.Chmod(dir+"/"+name, 0o444))
	}
	extractInto(t, dir, pipe(tree{"file": "new"}.pack(t, archive.WriterOptions{})), overwrite).expect(t)
	check(t, startOutput(t, dir+"/archive", true).Commit())
	expectTree(t, dir, tree{"archive": "new", "file": "new", "twin": "old"})
	for name, want := range map[string]fs.FileMode{"archive": 0o444, "file": 0o666} {
		if mode := stat(t, dir+"/"+name).Mode(); mode != want {
			t.Errorf("%s has the mode %v, want %v", name, mode, want)
		}
	}
}

func TestClashesOnWindows(t *testing.T) { testClashes(t, t.TempDir()) }

func TestNamesThatWindowsReserves(t *testing.T) {
	dir, data := t.TempDir(), tree{"a:b": "", "aux.txt": "", "fine": "", `up\..\x`: ""}.pack(t, archive.WriterOptions{})
	extractInto(t, dir, pipe(data), disk.ExtractOptions{}).expect(t, "incomplete a:b", "incomplete aux.txt", "incomplete up")
	expectTree(t, dir, tree{"fine": ""})
}
