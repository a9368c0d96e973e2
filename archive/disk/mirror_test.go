package disk_test

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
)

// mirror returns the changes, sorted and without the adjustments, which most tests do not care about.
func mirror(tb testing.TB, dir string, src io.Reader, opts disk.ExtractOptions) (changes []string, found problems) {
	tb.Helper()
	options := new(disk.MirrorOptions)
	if opts.Mirror != nil {
		*options = *opts.Mirror
	}
	options.Changed = func(path string, c disk.Change) {
		if c != disk.Adjusted {
			changes = append(changes, c.String()+" "+path)
		}
	}
	opts.Mirror = options
	found = extractInto(tb, dir, src, opts)
	slices.Sort(changes)
	return changes, found
}

// snapshot describes all that a change to any file would alter.
func snapshot(tb testing.TB, dir string) map[string]os.FileInfo {
	tb.Helper()
	infos := map[string]os.FileInfo{}
	check(tb, filepath.Walk(dir, func(path string, _ os.FileInfo, err error) error {
		infos[path] = stat(tb, path)
		return err
	}))
	return infos
}

func expectUntouched(tb testing.TB, dir string, before map[string]os.FileInfo) {
	tb.Helper()
	if !maps.EqualFunc(before, snapshot(tb, dir), func(a, b os.FileInfo) bool {
		return os.SameFile(a, b) && a.ModTime().Equal(b.ModTime()) && a.Mode() == b.Mode()
	}) {
		tb.Error("the tree has changed")
	}
}

// drawTree draws a tree below "top" from few names, so that two trees often have different types under one.
func drawTree(t *rapid.T, label string) tree {
	files := tree{}
	var regular []string
	var fill func(dir string)
	fill = func(dir string) {
		files[dir] = ""
		for _, name := range []string{"a", "b", "c"} {
			switch kind := rapid.IntRange(0, 6).Draw(t, label+dir+name); {
			case kind == 1 || kind == 2:
				files[dir+name], regular = strings.Repeat("x", kind), append(regular, dir+name)
			case kind == 3:
				files[dir+name] = linkTo("b")
			case kind == 4 && len(regular) > 0:
				files[dir+name] = "=> " + regular[0]
			case kind >= 5 && len(dir) < len("top/a/a/"):
				fill(dir + name + "/")
			}
		}
	}
	fill("top/")
	return files
}

func TestMirrorTurnsAnyTreeIntoTheArchives(t *testing.T) {
	for seed := range 60 {
		pair := rapid.Custom(func(t *rapid.T) [2]tree { return [2]tree{drawTree(t, "old "), drawTree(t, "new ")} }).Example(seed)
		pair[0]["beside"] = "stays"
		dir, data := pair[0].create(t), pair[1].pack(t, archive.WriterOptions{})
		pair[1]["beside"] = "stays"

		if seed%2 == 0 { // Files whose content is right then need no adjusting.
			for path := range snapshot(t, dir) {
				_ = os.Chtimes(path, time.Time{}, someTime) // It fails for a link that leads nowhere.
			}
		}
		before := snapshot(t, dir)
		predicted, found := mirror(t, dir, pipe(data), disk.ExtractOptions{Mirror: &disk.MirrorOptions{DryRun: true}})
		found.expect(t)
		expectUntouched(t, dir, before)

		changes, found := mirror(t, dir, pipe(data), disk.ExtractOptions{})
		found.expect(t)
		expectTree(t, dir, readTree(t, pair[1].create(t)))
		// Whether a file with surplus names is kept depends on which of them goes first.
		onlyReplaced := func(change string) bool { return strings.HasPrefix(change, "replaced") }
		expectStrings(t, "the dry run", slices.DeleteFunc(predicted, onlyReplaced), slices.DeleteFunc(changes, onlyReplaced)...)

		before = snapshot(t, dir)
		again := &disk.MirrorOptions{Changed: func(path string, c disk.Change) { t.Errorf("the second time: %v %s", c, path) }}
		extractInto(t, dir, bytes.NewReader(data), disk.ExtractOptions{Mirror: again}).expect(t)
		expectUntouched(t, dir, before)
		if t.Failed() {
			t.Fatalf("from %q to %q", pair[0], pair[1])
		}
	}
}

func TestMirrorMovesAllLinksToTheCopyOfASharedFile(t *testing.T) {
	dir := tree{"d/a": "text", "d/b/inside": "", "d/surplus": "=> d/a"}.create(t)
	_, found := mirror(t, dir, pipe(tree{"d/": "", "d/a": "text", "d/b": "=> d/a", "d/c": "=> d/a"}.pack(t, archive.WriterOptions{})), disk.ExtractOptions{})
	found.expect(t)
	expectTree(t, dir, tree{"d/a": "text", "d/b": "=> d/a", "d/c": "=> d/a"})
}

func TestMirrorComparesFilesInSeveralFrames(t *testing.T) {
	content := noise(spanningSize)
	data := tree{"f": content}.pack(t, archive.WriterOptions{Level: 1})
	for name, old := range map[string]string{
		"equal": content, "first piece": "?" + content[1:], "last piece": content[:spanningSize-1] + "?",
		"shorter": content[:spanningSize/2], "longer": content + "?",
	} {
		dir := tree{"f": old}.create(t)
		path := filepath.Join(dir, "f")
		before := stat(t, path)
		os.SameFile(before, before) // On Windows, this loads the id while the file still has the name.
		changes, found := mirror(t, dir, bytes.NewReader(data), disk.ExtractOptions{})
		found.expect(t)
		expectTree(t, dir, tree{"f": content})
		after := stat(t, path)
		if kept := name == "equal"; os.SameFile(before, after) != kept || (len(changes) == 0) != kept || !after.ModTime().Equal(someTime) {
			t.Errorf("%s: changes %q, time %v", name, changes, after.ModTime())
		}
	}
}

func TestMirrorRemovesOnlyBelowChosenDirectories(t *testing.T) {
	old := tree{"x": "", "p/x": "", "p/d/x": "", "p/d/keep.o": "", "p/d/gone/keep.o": "", "p/d/gone/x": "", "p/d/e/x": ""}
	data := tree{"p/d/": "", "p/d/f": "", "p/d/e/": ""}.pack(t, archive.WriterOptions{})
	for name, c := range map[string]struct {
		paths, exclude []string
		removed        string
	}{
		"everything":          {nil, nil, "p/d/e/x p/d/gone p/d/gone/keep.o p/d/gone/x p/d/keep.o p/d/x"},
		"exclusions":          {nil, []string{"*.o", "p/d/e"}, "p/d/gone/x p/d/x"},
		"a directory":         {[]string{"p/d/e"}, nil, "p/d/e/x"},
		"a file":              {[]string{"p/d/f"}, nil, ""},
		"a glob":              {[]string{"p/d/*"}, nil, "p/d/e/x"},
		"an implied parent":   {[]string{"p"}, []string{"p/d/*"}, "p/x"},
		"the top, by its dot": {[]string{"."}, []string{"p/d/*"}, "p/x x"},
	} {
		dir := old.create(t)
		changes, found := mirror(t, dir, bytes.NewReader(data), disk.ExtractOptions{Selection: selection(t, c.paths, c.exclude...)})
		found.expect(t)
		var removed []string
		for _, change := range changes {
			if path, ok := strings.CutPrefix(change, "removed "); ok {
				removed = append(removed, path)
			}
		}
		left := readTree(t, dir)
		for path := range old {
			if _, stays := left[path]; stays == slices.Contains(removed, path) {
				t.Errorf("%s: %s stays: %v", name, path, stays)
			}
		}
		expectStrings(t, name, removed, strings.Fields(c.removed)...)
	}

	dir := tree{"x": "", "keep": "", "f": ""}.create(t)
	_, found := mirror(t, dir, bytes.NewReader(data), disk.ExtractOptions{StripComponents: 2, Selection: selection(t, nil, "p/d/keep")})
	found.expect(t)
	expectTree(t, dir, tree{"keep": "", "f": "", "e/": ""})
}

func TestMirrorRemovesNothingAfterTrouble(t *testing.T) {
	old := tree{"d/extra": "1", "d/file/inside": "2"}
	data := tree{"d/": "", "d/file": "new", "d/z": noise(1000)}.pack(t, archive.WriterOptions{Independent: true})
	damaged := bytes.Clone(data)
	damaged[len(damaged)-70]++
	one := int64(1)
	for name, c := range map[string]struct {
		src  io.Reader
		opts disk.ExtractOptions
		err  error
	}{
		"a damaged index":         {pipe(damaged), disk.ExtractOptions{}, archive.ErrDamaged},
		"a salvage":               {pipe(damaged), disk.ExtractOptions{Salvage: true}, archive.ErrDamaged},
		"a path without entries":  {pipe(data), disk.ExtractOptions{Selection: selection(t, []string{"d", "typo"})}, nil},
		"a directory that stays":  {pipe(data), disk.ExtractOptions{Selection: selection(t, nil, "inside")}, nil},
		"no confirmation":         {pipe(data), disk.ExtractOptions{Mirror: &disk.MirrorOptions{Confirm: func() bool { return false }}}, nil},
		"too many, from a stream": {pipe(data), disk.ExtractOptions{Mirror: &disk.MirrorOptions{MaxRemovals: &one}}, disk.ErrTooManyRemovals},
	} {
		var found problems
		if c.opts.Mirror == nil {
			c.opts.Mirror = new(disk.MirrorOptions)
		}
		c.opts.Problem = found.add
		dir := old.create(t)
		if err := disk.Extract(t.Context(), c.src, dir, c.opts); !errors.Is(err, c.err) || len(found) == 0 {
			t.Errorf("%s: %v, problems %v", name, err, found)
		}
		expectTree(t, dir, tree{"d/extra": "1", "d/file/inside": "2", "d/z": noise(1000)})
	}

	dir := old.create(t)
	before := snapshot(t, dir)
	options := disk.ExtractOptions{Mirror: &disk.MirrorOptions{MaxRemovals: &one}}
	if err := disk.Extract(t.Context(), bytes.NewReader(data), dir, options); !errors.Is(err, disk.ErrTooManyRemovals) {
		t.Errorf("too many, from a file: %v", err)
	}
	expectUntouched(t, dir, before)
	one++
	extractInto(t, dir, bytes.NewReader(data), options).expect(t)
	expectTree(t, dir, tree{"d/file": "new", "d/z": noise(1000)})
}

func TestMirrorChangesNothingOutside(t *testing.T) {
	root := tree{"out/d/same": "text", "out/d/a.harc": "", "out/d/link": linkTo("../../outside"), "out/d/twin": "=> out/d/same", "outside/same": "=> out/d/same"}.create(t)
	before := snapshot(t, filepath.Join(root, "outside"))
	dir := filepath.Join(root, "out")
	options := disk.ExtractOptions{Mirror: &disk.MirrorOptions{Keep: []string{filepath.Join(dir, "d", "a.harc")}}}
	_, found := mirror(t, dir, bytes.NewReader(tree{"d/": "", "d/same": "text", "d/twin": "=> d/same"}.pack(t, archive.WriterOptions{})), options)
	found.expect(t, "notice d/a.harc: kept")
	expectTree(t, root, tree{"out/d/same": "text", "out/d/twin": "=> out/d/same", "out/d/a.harc": "", "outside/same": "text"})
	if got := stat(t, filepath.Join(dir, "d", "twin")).ModTime(); !got.Equal(someTime) {
		t.Errorf("the copy has the time %v", got)
	}
	expectUntouched(t, filepath.Join(root, "outside"), before)
}

func TestMirrorAdjustsMetadataInPlace(t *testing.T) {
	for _, files := range []tree{{"f": "text"}, {"f": "text", "twin": "=> f"}} {
		dir := files.create(t)
		path := filepath.Join(dir, "f")
		check(t, errors.Join(os.Chtimes(path, time.Time{}, time.Unix(1, 0)), os.Chmod(path, 0o400)))
		before := stat(t, path)
		os.SameFile(before, before) // as above
		var changes []disk.Change
		options := &disk.MirrorOptions{Changed: func(_ string, c disk.Change) { changes = append(changes, c) }}
		extractInto(t, dir, bytes.NewReader(files.pack(t, archive.WriterOptions{})), disk.ExtractOptions{Mirror: options}).expect(t)
		expectTree(t, dir, files)
		after := stat(t, path)
		if !os.SameFile(before, after) || !after.ModTime().Equal(someTime) || after.Mode()&0o200 == 0 || !slices.Equal(changes, []disk.Change{disk.Adjusted}) {
			t.Errorf("time %v, mode %v, changes %v", after.ModTime(), after.Mode(), changes)
		}
	}
}
