package index_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"path"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/source"
)

// TestCountsMatchAModel uses a random tree in which some directories span many pages and most have no entry.
func TestCountsMatchAModel(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var packed bytes.Buffer
	w, err := archive.NewWriter(t.Context(), &packed, archive.WriterOptions{Level: 1})
	if err != nil {
		t.Fatal(err)
	}
	subdirectories, links := map[string]int64{".": 0}, map[string]int{}
	var noteDirectory func(string)
	noteDirectory = func(dir string) {
		if _, known := subdirectories[dir]; !known {
			subdirectories[dir] = 0
			noteDirectory(path.Dir(dir))
			subdirectories[path.Dir(dir)]++
		}
	}
	var files []string
	for i := range 20_000 {
		dir := "."
		for range random.IntN(4) {
			dir = path.Join(dir, []string{"a", "a", "a", "a.b", "ab", fmt.Sprint("d", random.IntN(20))}[random.IntN(6)])
		}
		h := archive.Header{Path: path.Join(dir, fmt.Sprint(string("0ez"[i%3]), i))}
		switch noteDirectory(dir); {
		case i%700 == 1:
			h.Type = archive.TypeDir
			noteDirectory(h.Path)
		case i%900 == 2:
			h.Type, h.Target = archive.TypeHardLink, files[random.IntN(min(len(files), 10))]
			links[h.Target]++
		default:
			files = append(files, h.Path)
		}
		if err := w.WriteHeader(&h); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	x, err := index.Open(source.New(t.Context(), bytes.NewReader(packed.Bytes())))
	if err != nil {
		t.Fatal(err)
	}
	numbered := index.Number(x)
	subdirectories[""] = subdirectories["."]
	delete(subdirectories, ".")
	for dir, want := range subdirectories {
		if got, err := numbered.Subdirectories(dir); got != want || err != nil {
			t.Errorf("%q has %d subdirectories (%v), want %d", dir, got, err, want)
		}
	}
	hardLinks := index.NewHardLinks(numbered, func(err error) { t.Error(err) })
	for _, file := range files {
		if got, err := hardLinks.To(file); got != links[file] || err != nil {
			t.Errorf("%s has %d hard links (%v), want %d", file, got, err, links[file])
		}
	}
}
