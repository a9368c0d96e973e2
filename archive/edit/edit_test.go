package edit_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/codec"
)

func TestWhatIsRemovedAndWhatStays(t *testing.T) {
	f := newFolder(t, "a/gone", "a/kept.o", "a/was-dir/x", "b/gone", "c/missing")
	old := f.create(archive.WriterOptions{})
	for _, name := range []string{"a/gone", "a/was-dir", "b/gone", "c"} {
		check(t, os.RemoveAll(f.path(name)))
	}
	f.write("a/was-dir", nil)
	f.write("a/new", nil)

	plan, _ := f.plan(old, edit.UpdateOptions{}, "a")
	f.expectChanges(plan, "added a/new", "replaced a/was-dir", "removed a/was-dir/x")
	plan, problems := f.plan(old, edit.UpdateOptions{Delete: true, AddOptions: disk.AddOptions{Exclude: []string{"*.o"}}}, "a", "c")
	f.expectChanges(plan, "added a/new", "replaced a/was-dir", "removed a/gone", "removed a/was-dir/x")
	if data := write(t, plan); !slices.Equal(*problems, []string{"c"}) || content(data, "c/missing") != "content of c/missing" {
		t.Errorf("the problems are with %v", *problems)
	}
	plan, problems = f.plan(old, edit.UpdateOptions{Delete: true}, ".", "c", "")
	f.expectChanges(plan, "added a/new", "replaced a/was-dir", "removed a/gone", "removed a/was-dir/x", "removed b/gone")
	if len(*problems) != 2 {
		t.Errorf("the problems are with %q", *problems)
	}
}

func TestAPathBelowAnOldFileIsLeftOut(t *testing.T) {
	f := newFolder(t, "a")
	old := f.create(archive.WriterOptions{})
	check(t, os.Remove(f.path("a")))
	f.write("a/b", nil)
	if plan, problems := f.plan(old, edit.UpdateOptions{}, "a/b"); !plan.IsEmpty() || len(*problems) != 1 {
		t.Errorf("the problems are with %v", *problems)
	}
}

func TestAFileThatGoesAfterThePlanKeepsItsEntry(t *testing.T) {
	f := newFolder(t, "changed", "other")
	old := f.create(archive.WriterOptions{})
	for _, name := range []string{"changed", "new", "other"} {
		f.write(name, []byte("new"))
	}
	plan, problems := f.plan(old, edit.UpdateOptions{})
	check(t, os.Remove(f.path("new")))
	write(t, plan)
	f.expectChanges(plan, "replaced changed", "replaced other")

	check(t, os.Remove(f.path("changed")))
	if err := plan.Write(t.Context(), io.Discard, plan.WriterOptions()); !errors.Is(err, edit.ErrRetry) {
		t.Fatalf("got %v", err)
	}
	data := write(t, plan)
	if content(data, "changed") != "content of changed" || content(data, "other") != "new" || !slices.Equal(*problems, []string{"new", "changed"}) {
		t.Errorf("the problems are with %v", *problems)
	}
}

// Frames that are stored without compression would shrink if they were encoded again.
func TestOnlyTouchedFramesAreEncodedAgain(t *testing.T) {
	f := newFolder(t, "1", "3", "5")
	f.write("2", make([]byte, 3*frameSize))
	f.write("4", make([]byte, 3*frameSize))
	old := f.create(archive.WriterOptions{Method: codec.Store})
	f.write("3", []byte("between two files that span frames"))
	plan, _ := f.plan(old, edit.UpdateOptions{})
	data := write(t, plan)
	if expectSameTree(t, data, f.create(archive.WriterOptions{})); len(data) < 5*frameSize-100_000 || len(data) > 5*frameSize+100_000 {
		t.Errorf("%d bytes are left of six frames", len(data))
	}
}

func TestDeletedBytesAreGoneAndCopiesSurvive(t *testing.T) {
	f, shared := newFolder(t), noise(1, frameSize/2)
	f.write("1-secret", slices.Concat([]byte("the secret itself"), shared, noise(2, frameSize/2)[17:]))
	f.write("2-copy", slices.Concat(shared, noise(3, frameSize/2)))
	f.write("3-apart", noise(4, frameSize))
	f.write("4-copy", noise(4, frameSize))
	old := f.create(archive.WriterOptions{Dedup: true, Method: codec.Store})
	data := write(t, must(edit.Delete(t.Context(), bytes.NewReader(old), must(disk.NewSelection([]string{"*secret"}, nil)))))
	check(t, os.Remove(f.path("1-secret")))
	expectSameTree(t, data, f.create(archive.WriterOptions{}))
	if !bytes.Contains(old, []byte("secret itself")) || bytes.Contains(data, []byte("secret")) || len(data) > 2*frameSize+1000 {
		t.Errorf("%d bytes, perhaps with the secret", len(data))
	}

	f.write("0-new", noise(4, frameSize))
	plan, _ := f.plan(data, edit.UpdateOptions{})
	if grown := len(write(t, plan)) - len(data); grown > 1000 {
		t.Errorf("a repeat of a frame that is only copied takes %d bytes", grown)
	}
}

func TestOptionsCarryOver(t *testing.T) {
	f := newFolder(t, "a")
	f.write("b", noise(1, 3<<20))
	for _, want := range []archive.WriterOptions{{}, {Parity: 1}, {Parity: 5, Dedup: true}, {Parity: 33, Independent: true, Numbers: true}, {Parity: 100}} {
		if plan, _ := f.plan(f.create(want), edit.UpdateOptions{}); plan.WriterOptions() != want {
			t.Errorf("got %+v, want %+v", plan.WriterOptions(), want)
		}
	}
}

func TestDroppingNumbersEncodesEveryFrameAgain(t *testing.T) {
	f := newFolder(t, "gone")
	ramp := noise(1, 100_000)
	for i := 1; i < len(ramp); i++ {
		ramp[i] = ramp[i-1] + ramp[i]%4
	}
	f.write("ramp", ramp)
	old := f.create(archive.WriterOptions{Numbers: true, Independent: true})
	plan := must(edit.Delete(t.Context(), bytes.NewReader(old), must(disk.NewSelection([]string{"gone"}, nil))))
	var plain bytes.Buffer
	check(t, plan.Write(t.Context(), &plain, archive.WriterOptions{Independent: true}))
	before, after := must(archive.Inspect(t.Context(), bytes.NewReader(old))), must(archive.Inspect(t.Context(), bytes.NewReader(plain.Bytes())))
	if before.NumbersSize == 0 || after.Numbers || content(plain.Bytes(), "ramp") != string(ramp) {
		t.Errorf("%d bytes were numbers, the feature stays: %t, or the file differs", before.NumbersSize, after.Numbers)
	}
}

func TestAnyDamageIsAnError(t *testing.T) {
	f := newFolder(t, "a", "b", "c")
	intact := f.create(archive.WriterOptions{Independent: true, Parity: 5})
	for offset := range intact {
		old := bytes.Clone(intact)
		old[offset] ^= 1
		plan, err := edit.Delete(t.Context(), bytes.NewReader(old), must(disk.NewSelection([]string{"b"}, nil)))
		if err == nil {
			err = plan.Write(t.Context(), io.Discard, archive.WriterOptions{Jobs: 1})
		}
		if !errors.Is(err, archive.ErrDamaged) && !errors.Is(err, archive.ErrNotArchive) {
			t.Fatalf("damage at %d gives %v", offset, err)
		}
	}
}

func TestAStreamIsAlwaysStored(t *testing.T) {
	f := newFolder(t, "log")
	old := f.create(archive.WriterOptions{})
	plan, _ := f.plan(old, edit.UpdateOptions{AddOptions: disk.AddOptions{Stream: strings.NewReader("new"), StreamName: "log"}}, []string{}...)
	if got := content(write(t, plan), "log"); got != "new" {
		t.Errorf("got %q", got)
	}
}

func TestANameThatLooksLikeAGlobDeletesOnlyItself(t *testing.T) {
	f := newFolder(t, "a1", "a[1]", "b1")
	selection := must(disk.NewSelection([]string{"a[1]", "b[1]"}, nil))
	plan := must(edit.Delete(t.Context(), bytes.NewReader(f.create(archive.WriterOptions{})), selection))
	f.expectChanges(plan, "removed a[1]", "removed b1")
}

func TestLargeFilesDoNotMakeAnArchiveIndependent(t *testing.T) {
	for _, options := range []archive.WriterOptions{{}, {Dedup: true}} {
		f := newFolder(t)
		f.write("a", make([]byte, frameSize*7/4))
		data := f.create(options)
		for _, name := range []string{"b", "a"} { // the new a ends exactly with a frame
			f.write(name, make([]byte, frameSize*2))
			plan, _ := f.plan(data, edit.UpdateOptions{})
			data = write(t, plan)
			if plan, _ = f.plan(data, edit.UpdateOptions{}); plan.WriterOptions() != options {
				t.Errorf("after writing %s: got %+v, want %+v", name, plan.WriterOptions(), options)
			}
		}
	}
}

func TestOneFileInADirectoryStaysIndependent(t *testing.T) {
	f := newFolder(t, "dir/file")
	for _, want := range []archive.WriterOptions{{}, {Independent: true}} {
		if plan, _ := f.plan(f.create(want), edit.UpdateOptions{}); plan.WriterOptions() != want {
			t.Errorf("got %+v, want %+v", plan.WriterOptions(), want)
		}
	}
}

func TestVeryDeepEntriesVanish(t *testing.T) {
	var old bytes.Buffer
	w := must(archive.NewWriter(t.Context(), &old, archive.WriterOptions{}))
	for i := range 8 {
		check(t, w.WriteHeader(&archive.Header{Path: "top/" + strings.Repeat("d/", 32000) + string(rune('a'+i)) + "/file"}))
	}
	check(t, w.Close())
	plan, _ := newFolder(t, "top/new").plan(old.Bytes(), edit.UpdateOptions{Delete: true}, "top")
	if tree := extracted(t, write(t, plan)); len(tree) != 2 {
		t.Errorf("%d entries are left", len(tree))
	}
}

func TestAStreamDoesNotReplaceADirectory(t *testing.T) {
	f := newFolder(t, "logs/old")
	stream := disk.AddOptions{Stream: strings.NewReader("new"), StreamName: "logs"}
	plan, problems := f.plan(f.create(archive.WriterOptions{}), edit.UpdateOptions{AddOptions: stream}, []string{}...)
	if !plan.IsEmpty() || !slices.Equal(*problems, []string{"logs"}) {
		t.Errorf("the problems are with %v", *problems)
	}
}

func TestAStreamIsWrittenOnlyOnce(t *testing.T) {
	f, stream := newFolder(t, "log"), disk.AddOptions{Stream: strings.NewReader("new"), StreamName: "log"}
	plan, _ := f.plan(f.create(archive.WriterOptions{}), edit.UpdateOptions{AddOptions: stream}, []string{}...)
	write(t, plan)
	var again bytes.Buffer
	if err := plan.Write(t.Context(), &again, plan.WriterOptions()); err == nil {
		t.Errorf("a second archive was written, with %q for the stream", content(again.Bytes(), "log"))
	}
}

func TestTheFileThatTheOutputReplacesIsSkippedWithANotice(t *testing.T) {
	f := newFolder(t, "a")
	old := f.create(archive.WriterOptions{})
	f.write("next.harc", nil)
	out := must(disk.CreateOutput(f.path("next.harc"), disk.OutputOptions{Force: true}))
	defer out.Abort()
	plan, problems := f.plan(old, edit.UpdateOptions{AddOptions: disk.AddOptions{Output: out}})
	if !plan.IsEmpty() || !slices.Equal(*problems, []string{"next.harc"}) {
		t.Errorf("the problems are with %v", *problems)
	}
}

// progressRecorder notes the percentage of a plan's progress once so many bytes have been written.
type progressRecorder struct {
	plan    *edit.Plan
	left    int
	percent int64
}

func (r *progressRecorder) Write(p []byte) (int, error) {
	if r.left > 0 {
		done, total := r.plan.Progress()
		r.left, r.percent = r.left-len(p), 100*done/total
	}
	return len(p), nil
}

func TestProgressWeighsEncodingAboveCopying(t *testing.T) {
	f := newFolder(t, "z")
	f.write("a", noise(1, 10<<20))
	plan := must(edit.Delete(t.Context(), bytes.NewReader(f.create(archive.WriterOptions{Level: 1})), must(disk.NewSelection([]string{"**/z"}, nil))))
	recorder := &progressRecorder{plan: plan, left: 3 << 20}
	check(t, plan.Write(t.Context(), recorder, archive.WriterOptions{Level: 7, Jobs: 1}))
	if done, total := plan.Progress(); recorder.percent < 1 || recorder.percent > 20 || done != total {
		t.Errorf("%d%% after the first frame, which is copied, and %d of %d at the end", recorder.percent, done, total)
	}
}
