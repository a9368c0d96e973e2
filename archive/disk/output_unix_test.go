//go:build unix

package disk_test

import (
	"errors"
	"io/fs"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/harc-format/harc/archive/disk"
)

func TestOutputIsPrivateUntilCommitted(t *testing.T) {
	defer unix.Umask(unix.Umask(0o027))
	dir := t.TempDir()
	out := startOutput(t, dir+"/a", false)
	if names := readTree(t, dir).paths(); len(names) != 1 || names[0] == "a" || stat(t, dir+"/"+names[0]).Mode() != 0o600 {
		t.Errorf("while writing, the directory holds %q", names)
	}
	check(t, out.Commit())
	out.Abort()
	expectTree(t, dir, tree{"a": "new"})
	if mode := stat(t, dir+"/a").Mode(); mode != 0o640 {
		t.Errorf("the mode is %v", mode)
	}
	if _, err := out.Write([]byte("late")); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("got %v, want ErrClosed", err)
	}
}

func TestOutputReplacesOnlyWhenForced(t *testing.T) {
	before := tree{"a": "old", "dangling": "-> none", "dir/": "", "link": "-> a"}
	dir := before.create(t)
	for _, name := range []string{"a", "dangling", "link"} {
		if _, err := disk.CreateOutput(dir+"/"+name, disk.OutputOptions{}); !errors.Is(err, disk.ErrExists) {
			t.Errorf("%s: got %v, want ErrExists", name, err)
		}
	}
	for _, name := range []string{"dir", "none/", "none/a"} {
		if _, err := disk.CreateOutput(dir+"/"+name, disk.OutputOptions{Force: true}); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	startOutput(t, dir+"/a", true).Abort()
	expectTree(t, dir, before)

	check(t, os.Chmod(dir+"/a", 0o600))
	check(t, startOutput(t, dir+"/link", true).Commit())
	before["a"] = "new"
	expectTree(t, dir, before)
	if mode := stat(t, dir+"/a").Mode(); mode != 0o600 {
		t.Errorf("a private archive was replaced by one with the mode %v", mode)
	}
}

func TestOutputToAFIFO(t *testing.T) {
	path := t.TempDir() + "/fifo"
	check(t, mkfifo(path))
	received := make(chan string)
	go func() {
		data, _ := os.ReadFile(path)
		received <- string(data)
	}()
	check(t, startOutput(t, path, false).Commit())
	if got := <-received; got != "new" || stat(t, path).Mode().Type() != fs.ModeNamedPipe {
		t.Errorf("received %q through %v", got, stat(t, path).Mode())
	}
}
