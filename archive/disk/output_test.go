package disk_test

import (
	"errors"
	"io"
	"os"
	"testing"

	"github.com/harc-format/harc/archive/disk"
)

func startOutput(t *testing.T, path string, force bool) *disk.Output {
	t.Helper()
	out, err := disk.CreateOutput(path, disk.OutputOptions{Force: force})
	check(t, err)
	t.Cleanup(out.Abort)
	_, err = io.WriteString(out, "new")
	check(t, err)
	return out
}

func TestOutputLosesARaceForItsName(t *testing.T) {
	dir := t.TempDir()
	out := startOutput(t, dir+"/a", false)
	check(t, os.WriteFile(dir+"/a", []byte("theirs"), 0o644))
	if err := out.Commit(); !errors.Is(err, disk.ErrExists) {
		t.Errorf("got %v, want ErrExists", err)
	}
	expectTree(t, dir, tree{"a": "theirs"})
}

func TestOutputCanBeReadBackAndTruncated(t *testing.T) {
	dir := t.TempDir()
	out := startOutput(t, dir+"/a", false)
	check(t, out.Truncate(1))
	_, err := io.WriteString(out, "o")
	check(t, err)
	if got, err := io.ReadAll(io.NewSectionReader(out, 0, 100)); string(got) != "no" || err != nil || out.Size() != 2 {
		t.Errorf("read %q, %v; the size is %d", got, err, out.Size())
	}
}
