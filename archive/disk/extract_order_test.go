package disk_test

import (
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
)

// testClashes expects a directory that ignores case. The first of two entries must win, however they are extracted.
func testClashes(t *testing.T, top string) {
	big := noise(5 << 20)
	winners := tree{
		"BIG": big, "Dir/Same": "1", "Dir/one": "2", "Empty/": "", "File": "3", "Implied/x": "4", "Large": "5", "README": "6", "Ärger": "7",
	}
	files := tree{
		"Dir/": "", "big": "-", "dir/": "", "dir/same": "-", "dir/two": "8", "empty": "-", "file/": "", "file/x": "-", "implied": "-",
		"large": big, "readme": "-", "ärger": "-",
	}
	maps.Copy(files, winners)
	winners["Dir/two"] = "8"
	data := files.pack(t, archive.WriterOptions{Independent: true})
	const collides = ": left out: on disk it collides"
	want := []string{
		"incomplete big" + collides, "incomplete dir/same" + collides, "incomplete empty" + collides, "incomplete file" + collides,
		"incomplete file/x", "incomplete implied" + collides, "incomplete large" + collides, "incomplete readme" + collides,
		"incomplete ärger" + collides,
	}
	for i, existing := range []disk.Existing{disk.RefuseExisting, disk.SkipExisting, disk.OverwriteExisting} {
		dir := fmt.Sprint(top, "/", i)
		opts := disk.ExtractOptions{Existing: existing, Reader: archive.ReaderOptions{Jobs: 1 + 3*i}}
		extractInto(t, dir, pipe(data), opts).expect(t, want...)
		expectTree(t, dir, winners)
		if existing == disk.OverwriteExisting { // now every name is taken from the start
			want[5] = "refused implied: a directory that is not empty"
			extractInto(t, dir, pipe(data), opts).expect(t, want...)
			expectTree(t, dir, winners)
		}
		check(t, os.RemoveAll(dir))
	}
}

func TestEntriesInAnyOrder(t *testing.T) {
	files := tree{}
	for i := range 60 {
		dir := fmt.Sprintf("d%d/e%d/", i%3, i%12)
		files[dir[:3]], files[dir], files[fmt.Sprint(dir, i)] = "", "", noise(i*1000)
	}
	paths := files.paths()
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(paths), func(i, j int) { paths[i], paths[j] = paths[j], paths[i] })
	var names []string
	data := write(t, archive.WriterOptions{Independent: true}, func(w *archive.Writer) {
		for _, path := range paths {
			h := archive.Header{Path: strings.TrimSuffix(path, "/"), Mode: 0o750, ModTime: someTime}
			if h.Path != path {
				h.Type = archive.TypeDir
			}
			check(t, w.WriteHeader(&h))
			if names = append(names, h.Path); h.Type == archive.TypeFile {
				_, err := io.WriteString(w, files[path])
				check(t, err)
			}
		}
	})
	for _, existing := range []disk.Existing{disk.RefuseExisting, disk.SkipExisting} {
		var reported []string
		opts := disk.ExtractOptions{Existing: existing, Reader: archive.ReaderOptions{Jobs: 4}}
		opts.Entry = func(h *archive.Header) { reported = append(reported, h.Path) }
		dir := extract(t, data, opts)
		if !slices.Equal(reported, names) {
			t.Errorf("reported %q\nwant %q", reported, names)
		}
		compare(t, data, dir).expect(t)
		for _, name := range names {
			if got := stat(t, dir+"/"+name).ModTime(); !got.Equal(someTime) {
				t.Errorf("%s has the time %v", name, got)
			}
		}
	}
}
