package disk_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/testenv"
)

// These tests mount real file systems, which takes root.

// runTool returns the output of a program that the test needs.
func runTool(t *testing.T, name string, args ...string) string {
	t.Helper()
	out, err := exec.Command(testenv.Tool(t, name), args...).CombinedOutput()
	if err != nil {
		testenv.Need(t, fmt.Errorf("%s: %w: %s", name, err, out))
	}
	return strings.TrimSpace(string(out))
}

func unmountAtEnd(t *testing.T, dir string) {
	t.Cleanup(func() { check(t, unix.Unmount(dir, unix.MNT_DETACH)) })
}

// mountExFAT mounts exFAT through FUSE, which gives each spelling of a name its own inode number.
func mountExFAT(t *testing.T) string {
	t.Helper()
	image, dir := tree{"image": ""}.create(t)+"/image", t.TempDir()
	check(t, os.Truncate(image, 64<<20))
	runTool(t, "mkfs.exfat", image)
	device := runTool(t, "losetup", "--find", "--show", image)
	t.Cleanup(func() { runTool(t, "losetup", "--detach", device) })
	runTool(t, "mount.exfat-fuse", device, dir)
	unmountAtEnd(t, dir)
	return dir
}

// mountBind shows a new directory through bindfs, which is built on libfuse 2.
func mountBind(t *testing.T, options ...string) (mounted, behind string) {
	t.Helper()
	mounted, behind = t.TempDir(), t.TempDir()
	runTool(t, "bindfs", append(options, behind, mounted)...)
	unmountAtEnd(t, mounted)
	return mounted, behind
}

func TestExFAT(t *testing.T) {
	top := mountExFAT(t)
	t.Run("clashes", func(t *testing.T) { testClashes(t, top) })
	t.Run("names that only other file systems fold", func(t *testing.T) {
		files := tree{"e\u0301": "1", "ss": "2", "ß": "3", "é": "4"}
		for range 2 {
			extractInto(t, top+"/distinct", pipe(files.pack(t, archive.WriterOptions{})), overwrite).expect(t)
			expectTree(t, top+"/distinct", files)
		}
	})
	t.Run("a file from before", func(t *testing.T) {
		extractInto(t, top+"/old", pipe(tree{"name": "old"}.pack(t, archive.WriterOptions{})), overwrite).expect(t)
		extractInto(t, top+"/old", pipe(tree{"NAME": "first", "name": "second"}.pack(t, archive.WriterOptions{})), overwrite).
			expect(t, "incomplete name: left out")
		if got, err := os.ReadFile(top + "/old/NAME"); string(got) != "first" {
			t.Errorf("got %q, %v", got, err)
		}
	})
	t.Run("hard links", func(t *testing.T) {
		data := tree{"a": "12345", "b": "=> a", "c": "=> a"}.pack(t, archive.WriterOptions{})
		extractInto(t, top+"/links", pipe(data), disk.ExtractOptions{}).expect(t, "notice b: hard links")
		expectTree(t, top+"/links", tree{"a": "12345", "b": "12345", "c": "12345"})
		err := disk.Extract(t.Context(), pipe(data), top+"/limited", disk.ExtractOptions{Reader: archive.ReaderOptions{MaxSize: 14}})
		if !errors.Is(err, archive.ErrLimit) {
			t.Errorf("copies beyond the limit gave %v", err)
		}
	})
}

func TestSpellingsStayApartWhereCaseCounts(t *testing.T) {
	files := tree{"A/x": "1", "D": "2", "E/": "", "a/X": "3", "a/x": "4", "big": noise(spanningSize), "BIG": "5", "d/x": "6", "e": "7", "z": "=> a/x"}
	dir, data := t.TempDir(), files.pack(t, archive.WriterOptions{})
	for _, existing := range []disk.Existing{disk.RefuseExisting, disk.OverwriteExisting, disk.SkipExisting} {
		extractInto(t, dir, bytes.NewReader(data), disk.ExtractOptions{Existing: existing}).expect(t)
		expectTree(t, dir, files)
	}
}

func TestTimesOnLibfuse2(t *testing.T) {
	mounted, behind := mountBind(t)
	files := tree{"big": noise(spanningSize), "d/": "", "d/file": "x"}
	extractInto(t, mounted, pipe(files.pack(t, archive.WriterOptions{})), disk.ExtractOptions{}).expect(t)
	for name := range files {
		if got := stat(t, behind+"/"+name).ModTime(); !got.Equal(someTime) {
			t.Errorf("%s has the time %v", name, got)
		}
	}
}

func TestModesWhereChmodFails(t *testing.T) {
	defer unix.Umask(unix.Umask(0o022))
	entries := []archive.Header{
		{Path: "d", Type: archive.TypeDir, Mode: 0o755, UID: 7},
		{Path: "d/attributes", Mode: 0o644, Xattrs: map[string]string{"user.note": "x"}},
		{Path: "d/fifo", Type: archive.TypeFIFO, Mode: 0o644},
		{Path: "d/plain", Mode: 0o755},
		{Path: "d/secret", Mode: 0o600},
		{Path: "d/theirs", Mode: 0o640, UID: 7},
	}
	for _, option := range []string{"--chmod-deny", "--chmod-ignore"} {
		mounted, behind := mountBind(t, option)
		extractInto(t, mounted, pipe(packHeaders(t, entries...)), disk.ExtractOptions{}).expect(t)
		check(t, startOutput(t, mounted+"/archive", false).Commit())
		for _, h := range append(entries, archive.Header{Path: "archive", Mode: 0o644}) {
			if mode := stat(t, behind+"/"+h.Path).Mode().Perm(); mode != fs.FileMode(h.Mode) {
				t.Errorf("%s: %s has the mode %v", option, h.Path, mode)
			}
		}
	}
}

func TestReadOnlyMount(t *testing.T) {
	dir := tree{"m/": ""}.create(t)
	testenv.Need(t, unix.Mount("none", dir+"/m", "tmpfs", unix.MS_RDONLY, "size=64k"))
	unmountAtEnd(t, dir+"/m")
	data := tree{"a": "1", "m/big": noise(spanningSize), "m/d/": "", "m/file": "", "m/twin": "=> a", "z": "2"}.pack(t, archive.WriterOptions{})
	extractInto(t, dir, pipe(data), disk.ExtractOptions{}).
		expect(t, "incomplete m/big", "incomplete m/d", "incomplete m/file", "incomplete m/twin")
	expectTree(t, dir, tree{"a": "1", "m/": "", "z": "2"})

	if err := disk.Extract(t.Context(), pipe(data), dir+"/m", disk.ExtractOptions{}); !errors.Is(err, unix.EROFS) {
		t.Errorf("a read-only destination gave %v", err)
	}
}
