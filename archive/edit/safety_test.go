//go:build unix

package edit_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/codec"

	"filippo.io/age"
)

func TestALinkDoesNotDisplaceATree(t *testing.T) {
	for name, test := range map[string]struct {
		target, path    string
		delete, removes bool
	}{
		"it leads to the tree":             {"../disk", "top", true, false},
		"it is an operand":                 {"unmounted", "top/data", true, false},
		"nothing is to be deleted":         {"unmounted", "top", false, false},
		"deleting, and it is no directory": {"unmounted", "top", true, true},
	} {
		f := newFolder(t, "top/data/photos/f")
		old := f.create(archive.WriterOptions{})
		check(t, errors.Join(os.Rename(f.path("top/data"), f.path("disk")), os.Symlink(test.target, f.path("top/data"))))
		plan, problems := f.plan(old, edit.UpdateOptions{Delete: test.delete}, test.path)
		if kept := content(write(t, plan), "top/data/photos/f") != "missing"; kept == test.removes || kept != slices.Contains(*problems, "top/data") {
			t.Errorf("%s: kept is %v, and the problems are with %v", name, kept, *problems)
		}
	}
}

func TestAStreamDoesNotReplaceAnImpliedDirectory(t *testing.T) {
	f := newFolder(t, "logs/old")
	empty := newFolder(t).create(archive.WriterOptions{})
	plan, _ := f.plan(empty, edit.UpdateOptions{}, "logs/old")
	stream := disk.AddOptions{Stream: strings.NewReader("new"), StreamName: "logs"}
	plan, problems := f.plan(write(t, plan), edit.UpdateOptions{AddOptions: stream}, []string{}...)
	if !plan.IsEmpty() || !slices.Equal(*problems, []string{"logs"}) {
		t.Errorf("the problems are with %v", *problems)
	}
}

func TestWhatIsExcludedStaysWhenItHasVanished(t *testing.T) {
	f := newFolder(t, "usb/a", "gone/x.o", "gone/x.c", "was-dir/y.o", "ignored/z", ".git/HEAD")
	old := f.create(archive.WriterOptions{})
	for _, name := range []string{"usb", "gone", "was-dir", "ignored"} {
		check(t, os.RemoveAll(f.path(name)))
	}
	f.write("was-dir", nil)
	f.write(".gitignore", []byte("ignored/\n"))
	choosing := disk.AddOptions{Exclude: []string{"usb", "*.o"}, GitIgnore: true}
	plan, problems := f.plan(old, edit.UpdateOptions{Delete: true, AddOptions: choosing})
	f.expectChanges(plan, "added .gitignore", "removed gone/x.c")
	if plan.Removals() != 1 || !slices.Equal(*problems, []string{"was-dir"}) {
		t.Errorf("%d removals, and the problems are with %v", plan.Removals(), *problems)
	}
}

func TestAPathThatHasBecomeEmptyGetsANotice(t *testing.T) {
	f := newFolder(t, "mount/a", "dump", "full/a", "full/b")
	check(t, os.Mkdir(f.path("never"), 0o755))
	old := f.create(archive.WriterOptions{})
	check(t, errors.Join(os.Remove(f.path("mount/a")), os.Remove(f.path("full/a")), os.Truncate(f.path("dump"), 0)))
	if _, problems := f.plan(old, edit.UpdateOptions{}, "dump", "full", "mount", "never"); !slices.Equal(*problems, []string{"dump", "mount"}) {
		t.Errorf("the notices are about %v", *problems)
	}
}

// meddler calls a function when the first bytes are written to it.
type meddler struct {
	bytes.Buffer
	meddle func()
}

func (m *meddler) Write(p []byte) (int, error) {
	if m.Len() == 0 {
		m.meddle()
	}
	return m.Buffer.Write(p)
}

func TestAFileThatChangesWhileItIsReadIsNeverTorn(t *testing.T) {
	planned := noise(1, 3*frameSize)
	overwrite := func(f *folder, data string, offset int) {
		file := must(os.OpenFile(f.path("f"), os.O_WRONLY, 0))
		must(file.WriteAt([]byte(data), int64(offset)))
		check(t, file.Close())
	}
	for name, test := range map[string]struct {
		change func(*folder)
		want   string
	}{
		"it shrinks": {func(f *folder) { check(t, os.Truncate(f.path("f"), 0)) }, "content of f"},
		"it is rewritten under its time": {func(f *folder) {
			info := must(os.Stat(f.path("f")))
			overwrite(f, "new", len(planned)-3)
			check(t, os.Chtimes(f.path("f"), info.ModTime(), info.ModTime()))
		}, "content of f"},
		"it is rewritten and grows": {func(f *folder) { overwrite(f, "new", 0); overwrite(f, "more", len(planned)) }, "content of f"},
		"it only grows":             {func(f *folder) { overwrite(f, "more", len(planned)) }, string(planned)},
	} {
		f := newFolder(t, "f")
		old := f.create(archive.WriterOptions{})
		f.write("f", planned)
		time.Sleep(20 * time.Millisecond) // so that the change gets a later time
		plan, problems := f.plan(old, edit.UpdateOptions{})
		out := meddler{meddle: func() { test.change(f) }}
		err := plan.Write(t.Context(), &out, archive.WriterOptions{Jobs: 1, Method: codec.Store})
		data := out.Bytes()
		if errors.Is(err, edit.ErrRetry) {
			data, err = write(t, plan), nil
		}
		check(t, err)
		if content(data, "f") != test.want || !slices.Equal(*problems, []string{"f"}) {
			t.Errorf("%s: %d bytes are stored, and the problems are with %v", name, len(content(data, "f")), *problems)
		}
	}
}

func TestAFileThatChangesItsTypeAfterThePlanKeepsItsEntry(t *testing.T) {
	f := newFolder(t, "dir/a", "file")
	old := f.create(archive.WriterOptions{})
	f.touch("dir")
	f.touch("file")
	plan, problems := f.plan(old, edit.UpdateOptions{Delete: true})
	check(t, errors.Join(os.RemoveAll(f.path("dir")), os.Remove(f.path("file"))))
	f.write("dir", nil)
	f.write("file/a", nil)
	if err := plan.Write(t.Context(), io.Discard, archive.WriterOptions{}); !errors.Is(err, edit.ErrRetry) {
		t.Fatalf("got %v", err)
	}
	expectSameTree(t, write(t, plan), old)
	if len(*problems) < 2 {
		t.Errorf("the problems are with %v", *problems)
	}
}

func TestAChangeUnderTheSameSizeAndTimeIsFound(t *testing.T) {
	f := newFolder(t, "src/deep/er/swapped", "src/rewritten", "src/same", "src/sub/renamed", "other/er/swapped", "other/renamed")
	rewrite := func(name, like string) {
		info := must(os.Stat(f.path(like)))
		check(t, os.WriteFile(f.path(name), bytes.ToUpper([]byte("content of "+like)), 0o644))
		check(t, os.Chtimes(f.path(name), info.ModTime(), info.ModTime()))
	}
	rewrite("other/er/swapped", "src/deep/er/swapped")
	rewrite("other/renamed", "src/sub/renamed")
	time.Sleep(50 * time.Millisecond) // those two are older than the archive
	file := must(os.Create(t.TempDir() + "/a.harc"))
	defer file.Close() //nolint:errcheck // temporary
	old := f.create(archive.WriterOptions{})
	must(file.Write(old))

	rewrite("src/rewritten", "src/rewritten")
	check(t, errors.Join(os.Rename(f.path("other/renamed"), f.path("src/sub/renamed")), os.RemoveAll(f.path("src/deep"))))
	check(t, os.Rename(f.path("other"), f.path("src/deep")))
	plan, _ := f.plan(old, edit.UpdateOptions{Archive: file}, "src")
	f.expectChanges(plan, "replaced src/deep/er/swapped", "replaced src/rewritten", "replaced src/sub/renamed")
}

func TestAStaleFrameIsNotLaundered(t *testing.T) {
	for _, size := range []int{100, 3 * frameSize} {
		f, options := newFolder(t, "z"), archive.WriterOptions{Independent: true, Method: codec.Store, Parity: 50}
		f.write("a", noise(1, size))
		stale := f.create(options)
		check(t, os.WriteFile(f.path("a"), noise(2, size), 0o644))
		check(t, os.Chtimes(f.path("a"), time.Time{}, time.Unix(1e9+f.clock, 0)))
		old := f.create(options)
		copy(old, stale[:bytes.Index(stale, noise(1, min(size, frameSize))[min(size, frameSize)-50:])+50])

		plan, err := edit.Delete(t.Context(), bytes.NewReader(old), must(disk.NewSelection([]string{"z"}, nil)))
		if err == nil {
			err = plan.Write(t.Context(), io.Discard, options)
		}
		if !errors.Is(err, archive.ErrDamaged) || strings.Contains(err.Error(), "body") {
			t.Errorf("a file of %d bytes gives %v", size, err)
		}
	}
}

func TestADeletionDoesNotMakeAnArchiveIndependent(t *testing.T) {
	for _, options := range []archive.WriterOptions{{}, {Dedup: true}} {
		for _, first := range []int{10, 2_200_000} {
			f := newFolder(t)
			f.write("a", noise(1, first))
			f.write("b", noise(2, frameSize-first))
			f.write("c", noise(3, 3_000_000))
			data := write(t, must(edit.Delete(t.Context(), bytes.NewReader(f.create(options)), must(disk.NewSelection([]string{"b"}, nil)))))
			if plan, _ := f.plan(data, edit.UpdateOptions{}); plan.WriterOptions() != options || plan.MayBeIndependent() {
				t.Errorf("with a first file of %d bytes: got %+v, want %+v", first, plan.WriterOptions(), options)
			}
		}
	}
}

func TestDoubtfulOptionsAreNotGuessed(t *testing.T) {
	f := newFolder(t)
	f.write("a", make([]byte, 2_200_000))
	f.write("b", make([]byte, 3_000_000))
	plan, _ := f.plan(f.create(archive.WriterOptions{Independent: true, Parity: 30}), edit.UpdateOptions{})
	least, most := plan.ParityRange()
	if got := plan.WriterOptions(); got.Independent || !plan.MayBeIndependent() || least >= 30 || most < 30 || got.Parity != most {
		t.Errorf("got %+v, with parity of %d to %d percent", got, least, most)
	}
}

func TestACarrierIsRefused(t *testing.T) {
	var carrier bytes.Buffer
	key := must(envelope.NewKey(must(age.GenerateX25519Identity()).Recipient()))
	w := must(envelope.NewWriter(&carrier, key, envelope.WriterOptions{Parity: 5}))
	must(w.Write(newFolder(t, "a").create(archive.WriterOptions{})))
	check(t, w.Close())
	_, updateErr := edit.Update(t.Context(), bytes.NewReader(carrier.Bytes()), []string{t.TempDir()}, edit.UpdateOptions{})
	_, deleteErr := edit.Delete(t.Context(), bytes.NewReader(carrier.Bytes()), nil)
	if !errors.Is(updateErr, errors.ErrUnsupported) || !errors.Is(deleteErr, errors.ErrUnsupported) {
		t.Errorf("got %v and %v", updateErr, deleteErr)
	}
}
