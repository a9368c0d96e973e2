// Package testtree changes a directory at random and remembers all that it has held, for the model tests.
package testtree

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive"
)

// Directory is the version that all directories have.
const Directory = "directory"

// A Snapshot has the version of each path: its type and its content.
type Snapshot map[string]string

// Tree is a directory whose names are few, so that changes meet.
type Tree struct {
	Dir string
	// Large is the most bytes that a large file has, or 0 for no such files.
	Large int

	tb     testing.TB
	random *rand.Rand
	ever   map[[2]string]bool // each path with each version that it has had
}

// New returns an empty tree.
func New(tb testing.TB, random *rand.Rand) *Tree {
	return &Tree{Dir: tb.TempDir(), tb: tb, random: random, ever: map[[2]string]bool{}}
}

func (t *Tree) check(err error) {
	t.tb.Helper()
	if err != nil {
		t.tb.Fatal(err)
	}
}

// Name returns a path that may or may not exist.
func (t *Tree) Name() (name string) {
	for range 1 + t.random.IntN(3) {
		name = path.Join(name, string(rune('a'+t.random.IntN(3))))
	}
	return name
}

func (t *Tree) path(name string) string { return filepath.Join(t.Dir, name) }

// content returns bytes of which many have been seen before.
func (t *Tree) content() []byte {
	size := t.random.IntN(40_000)
	if t.Large > 0 && t.random.IntN(4) == 0 {
		size = t.random.IntN(t.Large)
	}
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(t.random.IntN(4))}).Read(data) // never fails
	return data
}

// clear removes what stands at a name, and makes directories above it.
func (t *Tree) clear(name string) {
	for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
		if info, err := os.Lstat(t.path(dir)); err == nil && !info.IsDir() {
			t.check(os.Remove(t.path(dir)))
		}
	}
	t.check(errors.Join(os.MkdirAll(t.path(path.Dir(name)), 0o755), os.RemoveAll(t.path(name))))
}

// Change makes one change, and returns what the tree then holds.
func (t *Tree) Change() Snapshot {
	name, kind := t.Name(), t.random.IntN(12)
	if kind < 8 {
		t.clear(name)
	}
	before := t.Snapshot()
	files := slices.DeleteFunc(slices.Sorted(maps.Keys(before)), func(name string) bool { return before[name][0] != 'f' })
	switch {
	case kind < 3 || len(files) == 0:
		t.clear(name)
		t.check(os.WriteFile(t.path(name), t.content(), 0o644))
	case kind == 3:
		t.check(os.Symlink("nowhere", t.path(name)))
	case kind == 4:
		t.check(os.Mkdir(t.path(name), 0o750))
	case kind == 5:
		t.check(os.Link(t.path(files[t.random.IntN(len(files))]), t.path(name)))
	case kind == 6:
		_ = os.Rename(t.path(path.Dir(t.Name())), t.path(name)) // the source may be missing, or lie above the name
	case kind == 7: // it is gone
	default:
		t.rewrite(files[t.random.IntN(len(files))], kind)
	}
	return t.Snapshot()
}

// rewrite changes a file in place, in one system call.
func (t *Tree) rewrite(name string, kind int) {
	file, err := os.OpenFile(t.path(name), os.O_WRONLY, 0)
	t.check(err)
	info, err := file.Stat()
	t.check(err)
	switch size := info.Size(); kind {
	case 8:
		_, err = file.WriteAt(t.content(), size)
	case 9:
		err = file.Truncate(t.random.Int64N(2*size + 1)) // which may leave a hole
	default:
		_, err = file.WriteAt([]byte{byte(t.random.Uint32())}[:min(size, 1)], t.random.Int64N(max(size, 1)))
		if kind == 10 {
			err = errors.Join(err, os.Chtimes(t.path(name), time.Time{}, info.ModTime()))
		}
	}
	t.check(errors.Join(err, file.Close()))
}

// Snapshot returns what the tree holds now.
func (t *Tree) Snapshot() Snapshot {
	now := Snapshot{}
	t.check(fs.WalkDir(os.DirFS(t.Dir), ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case d.IsDir():
			now[name] = Directory
		case d.Type() == fs.ModeSymlink:
			now[name] = "link"
		default:
			data, err := os.ReadFile(t.path(name))
			t.check(err)
			now[name] = fileVersion(data)
		}
		t.ever[[2]string{name, now[name]}] = true
		return nil
	}))
	return now
}

func fileVersion(data []byte) string {
	return fmt.Sprintf("file of %d bytes, %x", len(data), xxhash.Sum64(data))
}

// Read returns what an archive holds. It fails the test if an entry is not a version that its path has had.
func (t *Tree) Read(r *archive.Reader) Snapshot {
	t.tb.Helper()
	held := Snapshot{}
	for h, err := range r.Entries("") {
		t.check(err)
		switch h.Type {
		case archive.TypeDir:
			held[h.Path] = Directory
		case archive.TypeSymlink:
			held[h.Path] = "link"
		default:
			file, err := r.OpenEntry(h.Path)
			t.check(err)
			data, err := io.ReadAll(file)
			t.check(errors.Join(err, file.Close()))
			held[h.Path] = fileVersion(data)
		}
		if !t.ever[[2]string{h.Path, held[h.Path]}] {
			t.tb.Fatalf("%s is a %s, which it has never been on the disk", h.Path, held[h.Path])
		}
	}
	return held
}
