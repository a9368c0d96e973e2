package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/format"
)

// meteredArchive counts the bytes that are read from it.
type meteredArchive struct {
	data []byte
	read atomic.Int64
}

func (m *meteredArchive) ReadAt(p []byte, offset int64) (int, error) {
	m.read.Add(int64(len(p)))
	return bytes.NewReader(m.data).ReadAt(p, offset)
}

// shuffledArchive has 24 MB of files of all kinds in random order, and hard links to them.
func shuffledArchive(t *testing.T) (data []byte, contents map[string][]byte, paths []string) {
	random := rand.New(rand.NewPCG(1, 2))
	entries := []entry{
		file("empty", nil), file("large", noise(1, 5<<20)), special(archive.TypeDir, "dir", ""),
		sparseFile("sparse", part{data: []byte("a")}, part{hole: 1 << 20}, part{data: []byte("b")}),
	}
	for i := range 190 {
		entries = append(entries, file(fmt.Sprint("file", i), noise(byte(2+i), 100_000)))
	}
	random.Shuffle(len(entries), func(i, j int) { entries[i], entries[j] = entries[j], entries[i] })
	contents = map[string][]byte{}
	for _, e := range entries {
		contents[e.Path] = e.content()
	}
	for i := range 100 {
		link := special(archive.TypeHardLink, fmt.Sprint("link", i), fmt.Sprint("file", random.IntN(190)))
		entries, contents[link.Path] = append(entries, link), contents[link.Target]
	}
	for _, e := range entries {
		paths = append(paths, e.Path)
	}
	slices.Sort(paths)
	return pack(t, archive.WriterOptions{Level: 1}, entries...), contents, paths
}

// readEach checks the files that OpenEach yields, and returns how many there were.
func readEach(t *testing.T, r *archive.Reader, paths []string, contents map[string][]byte) (count int, err error) {
	for f, err := range r.OpenEach(slices.Values(paths)) {
		var got []byte
		if err == nil {
			got, err = io.ReadAll(f)
		}
		if err != nil {
			return count, err
		}
		if f.Name() != paths[count] || !bytes.Equal(got, contents[f.Name()]) {
			t.Fatalf("in place of %s came %s, with %d bytes", paths[count], f.Name(), len(got))
		}
		count++
	}
	return count, nil
}

func TestOpenEachReadsEachFrameAboutOnce(t *testing.T) {
	data, contents, paths := shuffledArchive(t)
	for _, test := range []struct {
		name         string
		memory       int64
		hasTemporary bool
		passes       float64
	}{
		{"in memory", 0, true, 1.1},
		{"through the spool", 6 << 20, true, 1.1},
		{"without a temporary directory", 6 << 20, false, 8},
	} {
		t.Run(test.name, func(t *testing.T) {
			if !test.hasTemporary {
				t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "missing"))
			}
			src := &meteredArchive{data: data}
			r := must(archive.NewReader(src, int64(len(data)), archive.ReaderOptions{CacheSize: test.memory}))
			count, err := readEach(t, r, paths, contents)
			if passes := float64(src.read.Load()) / float64(len(data)); err != nil || count != len(paths) || passes > test.passes {
				t.Errorf("%d of %d files in %.1f passes: %v", count, len(paths), passes, err)
			}
		})
	}
}

func TestOpenEachFailsAtTheFileConcerned(t *testing.T) {
	first, second := file("first", noise(1, 3<<20)), file("second", noise(2, 3<<20))
	data := pack(t, archive.WriterOptions{}, first, second, file("third", []byte("3")), file("fourth", []byte("4")))
	contents := map[string][]byte{"third": []byte("3"), "fourth": []byte("4")}
	if count, err := readEach(t, open(data), []string{"third", "fourth", "absent", "first"}, contents); count != 2 || !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("with a missing file: %d files, and %v", count, err)
	}
	data[recordsOf(data, format.KindFrame)[0].Offset+1<<20] ^= 1
	if count, err := readEach(t, open(data), []string{"fourth", "third", "first"}, contents); count != 2 || !errors.Is(err, archive.ErrDamaged) {
		t.Errorf("with damage: %d files, and %v", count, err)
	}
}
