//go:build unix

package edit_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path"
	"strings"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
)

// randomName returns one of few names, so that edits meet.
func randomName(random *rand.Rand) (name string) {
	for range 1 + random.IntN(3) {
		name = path.Join(name, string(rune('a'+random.IntN(4))))
	}
	return name
}

// makeRoom removes what stands at a name, and makes directories above it.
func (f *folder) makeRoom(name string) {
	for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
		if info, err := os.Lstat(f.path(dir)); err == nil && !info.IsDir() {
			check(f.tb, os.Remove(f.path(dir)))
		}
	}
	check(f.tb, os.MkdirAll(f.path(path.Dir(name)), 0o755))
	check(f.tb, os.RemoveAll(f.path(name)))
}

func (f *folder) regularFiles() (names []string) {
	check(f.tb, fs.WalkDir(os.DirFS(f.dir), ".", func(name string, d fs.DirEntry, err error) error {
		if err == nil && d.Type().IsRegular() {
			names = append(names, name)
		}
		return err
	}))
	return names
}

// editAtRandom makes one change. Large files span frames, and their content repeats.
func (f *folder) editAtRandom(random *rand.Rand, large bool) {
	data := noise(byte(random.IntN(3)), random.IntN(3000))
	if large && random.IntN(3) == 0 {
		data = noise(byte(random.IntN(2)), random.IntN(frameSize*3/2))
	}
	name, kind := randomName(random), random.IntN(10)
	if kind < 7 {
		f.makeRoom(name)
	}
	files := f.regularFiles()
	switch {
	case kind < 2 || len(files) == 0:
		f.makeRoom(name)
		f.write(name, data)
	case kind == 2:
		check(f.tb, os.Symlink("nowhere", f.path(name)))
	case kind == 3:
		check(f.tb, os.Mkdir(f.path(name), 0o750))
	case kind < 6:
		check(f.tb, os.Link(f.path(files[random.IntN(len(files))]), f.path(name)))
	case kind == 6: // it is gone
	case kind == 7:
		f.write(files[random.IntN(len(files))], data) // under all its names
	case kind == 8:
		name = files[random.IntN(len(files))]
		check(f.tb, os.Truncate(f.path(name), must(os.Stat(f.path(name))).Size()+1<<16))
		f.touch(name)
	default: // a copy with the same time takes the place of one name
		name = files[random.IntN(len(files))]
		info, data := must(os.Stat(f.path(name))), must(os.ReadFile(f.path(name)))
		if bytes.HasSuffix(data, make([]byte, 100)) {
			return // only --checksum sees that a hole has been filled
		}
		check(f.tb, os.Remove(f.path(name)))
		f.write(name, data)
		check(f.tb, os.Chtimes(f.path(name), info.ModTime(), info.ModTime()))
	}
}

func TestAnUpdateEqualsAFreshArchive(t *testing.T) {
	for seed := range uint64(32) {
		options := []archive.WriterOptions{{}, {Dedup: true}, {Independent: true, Parity: 10}, {Dedup: true, Independent: true}}[seed%4]
		if testing.Short() && seed >= 8 {
			break
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random, f, large := rand.New(rand.NewPCG(seed, 0)), newFolder(t), seed < 2
			for range 20 {
				f.editAtRandom(random, large)
			}
			data := f.create(options)
			for range 6 {
				for range 1 + random.IntN(6) {
					f.editAtRandom(random, large)
				}
				update := edit.UpdateOptions{Delete: true, Checksum: random.IntN(2) == 0}
				plan, problems := f.plan(data, update)
				data = write(t, plan)
				expectSameTree(t, data, f.create(archive.WriterOptions{}))
				if again, _ := f.plan(data, update); !again.IsEmpty() || len(*problems) > 0 {
					t.Fatalf("a second update has more to do, or there were problems with %v", *problems)
				}
			}
		})
	}
}

func TestADeletionLeavesTheRest(t *testing.T) {
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random, f := rand.New(rand.NewPCG(seed, 1)), newFolder(t)
			for range 30 {
				f.editAtRandom(random, seed < 2)
			}
			old, files := f.create(archive.WriterOptions{Dedup: seed%2 == 0}), f.regularFiles()
			gone := files[random.IntN(len(files))][:1]
			data := write(t, must(edit.Delete(t.Context(), bytes.NewReader(old), must(disk.NewSelection([]string{gone}, nil)))))
			check(t, os.RemoveAll(f.path(gone)))
			expectSameTree(t, data, f.create(archive.WriterOptions{}))
		})
	}
}

func TestManyUpdatesDoNotSwellAnArchive(t *testing.T) {
	random, f := rand.New(rand.NewPCG(1, 2)), newFolder(t)
	// The files of a directory share their phrases, and so compress well only side by side.
	text := func(dir int) []byte {
		var b strings.Builder
		phrases := hex.EncodeToString(noise(byte(dir), 40*50))
		for range 100 + random.IntN(400) {
			b.WriteString(phrases[random.IntN(50)*80:][:80])
		}
		return []byte(b.String())
	}
	change := func() {
		dir := random.IntN(40)
		f.write(fmt.Sprintf("%02d/%02d", dir, random.IntN(20)), text(dir))
	}
	for range 400 {
		change()
	}
	data, updates := f.create(archive.WriterOptions{}), 30
	if testing.Short() {
		updates = 10
	}
	for range updates {
		change()
		plan, _ := f.plan(data, edit.UpdateOptions{})
		var out bytes.Buffer
		check(t, plan.Write(t.Context(), &out, plan.WriterOptions()))
		data = out.Bytes()
	}
	if fresh := f.create(archive.WriterOptions{}); len(data)*100 > len(fresh)*105 {
		t.Errorf("%d bytes, and a fresh archive has %d", len(data), len(fresh))
	}
}

func TestChecksumSeesContentAndHoles(t *testing.T) {
	f, block := newFolder(t, "same", "other"), noise(1, 1<<16)
	sparse := func(at int64) {
		file := must(os.Create(f.path("sparse")))
		must(file.WriteAt(block, at))
		check(t, errors.Join(file.Truncate(2<<16), file.Close()))
	}
	sparse(0)
	old, before := f.create(archive.WriterOptions{}), map[string]fs.FileInfo{}
	for _, name := range []string{"other", "sparse"} {
		before[name] = must(os.Stat(f.path(name)))
	}
	f.write("other", []byte("CONTENT of other"))
	sparse(1 << 16)
	for name, info := range before {
		check(t, os.Chtimes(f.path(name), info.ModTime(), info.ModTime()))
	}
	plan, _ := f.plan(old, edit.UpdateOptions{})
	f.expectChanges(plan)
	plan, _ = f.plan(old, edit.UpdateOptions{Checksum: true})
	f.expectChanges(plan, "replaced other", "replaced sparse")
}

func TestHardLinksAcrossThePaths(t *testing.T) {
	f := newFolder(t, "a/file", "b/other")
	check(t, os.Link(f.path("a/file"), f.path("b/link")))
	old := f.create(archive.WriterOptions{})
	plan, _ := f.plan(old, edit.UpdateOptions{Delete: true}, "b")
	f.expectChanges(plan)

	f.write("a/file", []byte("new"))
	plan, _ = f.plan(old, edit.UpdateOptions{}, "a")
	if data := write(t, plan); content(data, "a/file") != "new" || content(data, "b/link") != "content of a/file" {
		t.Error("the link outside the paths has not kept what it had")
	}
}

func TestALockExcludesAnother(t *testing.T) {
	f := newFolder(t, "a.harc", "new")
	lock := must(edit.NewLock(f.path("a.harc")))
	if _, err := edit.NewLock(f.path("a.harc")); !errors.Is(err, edit.ErrBusy) {
		t.Errorf("a second lock gives %v", err)
	}
	check(t, errors.Join(lock.Check(), os.Rename(f.path("new"), f.path("a.harc"))))
	if err := lock.Check(); !errors.Is(err, edit.ErrBusy) {
		t.Errorf("after a replacement, the check gives %v", err)
	}
	lock.Release()
	must(edit.NewLock(f.path("a.harc"))).Release()
}
