package disk_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
)

var overwrite = disk.ExtractOptions{Existing: disk.OverwriteExisting}

func TestExtractFromFileAndPipeWithAnyJobs(t *testing.T) {
	files := tree{"big1": noise(spanningSize), "big2": noise(spanningSize + 1), "empty": "", "hollow/": "", "z": "=> big1"}
	for i := range 40 {
		files[fmt.Sprintf("d%d/f%d", i%7, i)] = noise(i * 2000)
	}
	for _, independent := range []bool{false, true} {
		data := files.pack(t, archive.WriterOptions{Independent: independent})
		for jobs, src := range map[int]io.Reader{1: bytes.NewReader(data), 8: pipe(data)} {
			dir := t.TempDir() + "/new/place"
			extractInto(t, dir, src, disk.ExtractOptions{Reader: archive.ReaderOptions{Jobs: jobs}}).expect(t)
			expectTree(t, dir, files)
		}
	}
}

func TestFilesInTheWay(t *testing.T) {
	big := noise(spanningSize)
	data := tree{"big": big, "dir/": "", "dir/new": "new", "empty": "new", "file": "new", "full": "new", "link": linkTo("new"), "was-file/": ""}.
		pack(t, archive.WriterOptions{})
	before := tree{"big": "old", "dir/other": "old", "empty/": "", "file": "old", "full/x": "old", "link": "old", "twin": "=> file", "was-file": "old"}
	kept := tree{"dir/new": "new"}
	for name, content := range before {
		kept[name] = content
	}

	dir := before.create(t)
	found := extractInto(t, dir, pipe(data), disk.ExtractOptions{})
	found.expect(t, "refused big: already exists", "refused empty", "refused file", "refused full", "refused link", "refused was-file")
	expectTree(t, dir, kept)

	dir = before.create(t)
	extractInto(t, dir, pipe(data), disk.ExtractOptions{Existing: disk.SkipExisting}).expect(t)
	expectTree(t, dir, kept)
	if stat(t, dir+"/dir").ModTime().Equal(someTime) {
		t.Error("a directory that was skipped got the archive's time")
	}

	dir = before.create(t)
	extractInto(t, dir, pipe(data), overwrite).expect(t, "refused full: a directory that is not empty")
	expectTree(t, dir, tree{
		"big": big, "dir/new": "new", "dir/other": "old", "empty": "new", "file": "new", "full/x": "old", "link": linkTo("new"),
		"twin": "old", "was-file/": "",
	})
}

func TestStripComponents(t *testing.T) {
	data := tree{"1/": "", "1/d/": "", "1/d/a": "a", "1/same": "first", "2/d/": "", "2/d/b": "b", "2/same": "second", "2/z": "=> 2/same", "top": "t", "x/y": "=> top"}.
		pack(t, archive.WriterOptions{Independent: true})
	dir := t.TempDir()
	found := extractInto(t, dir, bytes.NewReader(data), disk.ExtractOptions{StripComponents: 1, Existing: disk.OverwriteExisting})
	found.expect(t, "incomplete 2/same: left out: on disk it collides")
	expectTree(t, dir, tree{"d/a": "a", "d/b": "b", "same": "first", "y": "t", "z": "second"})
}

// A file system that makes up aliases gives one file two names. Renaming a file between two frames has the same effect.
func TestCollisionsAreFoundByIdentity(t *testing.T) {
	data := tree{"NAME": "first", "filler": noise(spanningSize), "name": "second"}.pack(t, archive.WriterOptions{})
	for _, existing := range []disk.Existing{disk.RefuseExisting, disk.SkipExisting, disk.OverwriteExisting} {
		dir := t.TempDir()
		opts := disk.ExtractOptions{Existing: existing, Reader: archive.ReaderOptions{Jobs: 1}}
		opts.Entry = func(h *archive.Header) {
			if h.Path == "NAME" {
				check(t, os.Rename(dir+"/NAME", dir+"/name"))
			}
		}
		extractInto(t, dir, pipe(data), opts).expect(t, "incomplete name: left out: on disk it collides")
		if got, err := os.ReadFile(dir + "/name"); string(got) != "first" {
			t.Errorf("the file holds %q, %v", got, err)
		}
	}
}

func TestHardLinksWithoutTheirTarget(t *testing.T) {
	big := noise(spanningSize)
	data := tree{"a": "small", "b": big, "l/a1": "=> a", "l/a2": "=> a", "l/b": "=> b"}.pack(t, archive.WriterOptions{})
	links := tree{"l/a1": "small", "l/a2": "=> l/a1", "l/b": big}
	for _, opts := range []disk.ExtractOptions{
		{Selection: selection(t, []string{"l"})},
		{Selection: selection(t, nil, "/a", "/b")},
		{Selection: selection(t, []string{"l"}), Salvage: true},
	} {
		expectTree(t, extract(t, data, opts), links)
	}

	dir := t.TempDir()
	extractInto(t, dir, pipe(data), disk.ExtractOptions{Selection: selection(t, []string{"l/b"})}).
		expect(t, "incomplete l/b: it is a hard link to b, which was not extracted, and a pipe")

	// The file that has the target's name is not the archive's, and must not be linked to.
	dir = tree{"a": "secret", "b": "secret"}.create(t)
	extractInto(t, dir, bytes.NewReader(data), disk.ExtractOptions{Existing: disk.SkipExisting}).expect(t)
	links["a"], links["b"] = "secret", "secret"
	expectTree(t, dir, links)
}

func TestDamage(t *testing.T) {
	files := tree{"a": "first", "big": noise(spanningSize), "link": "=> big", "z": "last"}
	data := files.pack(t, archive.WriterOptions{})
	flipped := bytes.Clone(data)
	flipped[len(data)/2] ^= 1

	for name, broken := range map[string][]byte{"flipped": flipped, "truncated": data[:len(data)/2]} {
		dir := tree{"big": "old"}.create(t)
		if err := disk.Extract(t.Context(), pipe(broken), dir, overwrite); !errors.Is(err, archive.ErrDamaged) {
			t.Errorf("%s: got %v", name, err)
		}
		got := readTree(t, dir)
		if delete(got, "z"); len(got) != 2 || got["a"] != "first" || got["big"] != "old" { // a worker may have got to z
			t.Errorf("%s: got the tree %.20q", name, got)
		}
	}

	dir := t.TempDir()
	var found problems
	err := disk.Extract(t.Context(), bytes.NewReader(flipped), dir, disk.ExtractOptions{Salvage: true, Monitor: disk.Monitor{Problem: found.add}})
	if !errors.Is(err, archive.ErrDamaged) {
		t.Errorf("salvage: got %v", err)
	}
	found.expect(t, "damaged big: lost", "damaged link: lost")
	expectTree(t, dir, tree{"a": "first", "z": "last"})

	// A selection does not read the damaged frame.
	expectTree(t, extract(t, flipped, disk.ExtractOptions{Selection: selection(t, []string{"z"})}), tree{"z": "last"})
}

func TestInterruptionLeavesOnlyWholeFiles(t *testing.T) {
	data := tree{"a": "first", "big": noise(spanningSize)}.pack(t, archive.WriterOptions{})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	dir := t.TempDir()
	err := disk.Extract(ctx, pipe(data), dir, disk.ExtractOptions{Monitor: disk.Monitor{Entry: func(*archive.Header) { cancel() }}})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	expectTree(t, dir, tree{"a": "first"})
}

func TestRefusalsLeaveNoTrace(t *testing.T) {
	data := tree{"a": "12345", "b": "12345"}.pack(t, archive.WriterOptions{})
	tests := []struct {
		src    io.Reader
		limits archive.ReaderOptions
		want   error
	}{
		{bytes.NewReader(data), archive.ReaderOptions{MaxSize: 9}, archive.ErrLimit},
		{pipe(data), archive.ReaderOptions{MaxEntries: 1}, archive.ErrLimit},
		{strings.NewReader(noise(100)), archive.ReaderOptions{}, archive.ErrNotArchive},
	}
	for _, test := range tests {
		dir := t.TempDir()
		if err := disk.Extract(t.Context(), test.src, dir+"/out", disk.ExtractOptions{Reader: test.limits}); !errors.Is(err, test.want) {
			t.Errorf("got %v, want %v", err, test.want)
		}
		expectTree(t, dir, tree{})
	}
}

func TestSizeLimitCountsContentFetchedForHardLinks(t *testing.T) {
	data := tree{"a": "12345", "l/b": "12345", "l/c": "=> a"}.pack(t, archive.WriterOptions{})
	opts := disk.ExtractOptions{Selection: selection(t, []string{"l"}), Reader: archive.ReaderOptions{MaxSize: 9}}
	if err := disk.Extract(t.Context(), bytes.NewReader(data), t.TempDir(), opts); !errors.Is(err, archive.ErrLimit) {
		t.Errorf("got %v, want ErrLimit", err)
	}
}
