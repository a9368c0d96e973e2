package convert_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/testenv"
)

// run runs a tool in a directory, and returns its standard output.
func run(t *testing.T, dir string, stdin []byte, tool string, args ...string) ([]byte, error) {
	t.Helper()
	var messages strings.Builder
	cmd := exec.CommandContext(t.Context(), testenv.Tool(t, tool), args...)
	cmd.Dir, cmd.Stdin, cmd.Stderr = dir, bytes.NewReader(stdin), &messages
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s %q: %w: %s", tool, args, err, messages.String())
	}
	return out, err
}

func mustRun(t *testing.T, dir string, stdin []byte, tool string, args ...string) []byte {
	t.Helper()
	out, err := run(t, dir, stdin, tool, args...)
	must(t, err)
	return out
}

func needGNUTar(t *testing.T) {
	t.Helper()
	if version, _ := run(t, ".", nil, "tar", "--version"); !bytes.Contains(version, []byte("GNU tar")) {
		testenv.Need(t, errors.New("tar is not GNU tar"))
	}
}

var untar = []string{"-xpf", "-", "--xattrs", "--xattrs-include=*", "--delay-directory-restore"}

// sampleTree makes a tree with all that an ordinary user can have.
func sampleTree(t *testing.T) string {
	t.Helper()
	root := t.TempDir()
	at := func(name string) string { return filepath.Join(root, name) }
	deep := strings.Repeat("directory/", 12)
	must(t, os.MkdirAll(at(deep+"empty"), 0o750))
	for i, name := range []string{"text", "café", "latin\xe9", "-dash [x]", deep + "file"} {
		must(t, os.WriteFile(at(name), noise((4-i)*700), 0o640|fs.FileMode(i%2*0o111)))
	}
	must(t, os.Link(at("text"), at("hard")))
	must(t, os.Symlink("text", at("soft")))
	must(t, unix.Mkfifo(at("fifo"), 0o600))
	_ = unix.Setxattr(at("café"), "user.a=b", []byte("\x00value"), 0) // not every file system has them
	if _, err := exec.LookPath("setfacl"); err == nil {
		_, _ = run(t, root, nil, "setfacl", "-m", "u:root:r,g:4321:rw,d:u:4321:x", deep+"empty")
	}
	sparse, err := os.Create(at("sparse"))
	must(t, err)
	for i := range int64(30) { // more regions than a GNU header and one more block hold
		_, err := sparse.WriteAt([]byte("data"), 20_000+i*20_000)
		must(t, err)
	}
	must(t, sparse.Truncate(1<<20))
	must(t, sparse.Close())
	must(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, _ error) error {
		stamp := unix.NsecToTimespec(1e18 + int64(len(path))*2_000_000_123)
		return unix.UtimesNanoAt(unix.AT_FDCWD, path, []unix.Timespec{stamp, stamp}, unix.AT_SYMLINK_NOFOLLOW)
	}))
	return root
}

// snapshot describes each file below root. It leaves out the times and modes of those
// that the extraction had to make up.
func snapshot(t *testing.T, root string) (lines []string) {
	t.Helper()
	firstName := map[uint64]string{}
	must(t, filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
		if err != nil || path == root {
			return err
		}
		stat, name := info.Sys().(*syscall.Stat_t), path[len(root):]
		if firstName[stat.Ino] == "" {
			firstName[stat.Ino] = name
		}
		line := fmt.Sprintf("%q is %q, %v %d:%d", name, firstName[stat.Ino], info.Mode().Type(), stat.Uid, stat.Gid)
		if time.Since(info.ModTime()) > time.Hour {
			line += fmt.Sprint(" ", info.Mode(), " ", info.ModTime().UTC())
		}
		if target, err := os.Readlink(path); err == nil {
			line += " to " + target
		} else if info.Mode().IsRegular() {
			content, err := os.ReadFile(path)
			must(t, err)
			line += fmt.Sprintf(" %.8x sparse:%v", sha256.Sum256(content), stat.Blocks*512 < stat.Size/2)
		}
		for _, attribute := range []string{"user.a=b", "system.posix_acl_access", "system.posix_acl_default"} {
			value := make([]byte, 256)
			if n, err := unix.Lgetxattr(path, attribute, value); err == nil {
				line += fmt.Sprintf(" %s=%x", attribute, value[:n])
			}
		}
		lines = append(lines, line)
		return nil
	}))
	return lines
}

func extractHarc(t *testing.T, data []byte) string {
	t.Helper()
	root := t.TempDir()
	must(t, disk.Extract(t.Context(), bytes.NewReader(data), root, disk.ExtractOptions{}))
	return root
}

func mustMatch(t *testing.T, got, want []string) {
	t.Helper()
	for _, line := range slices.Concat(got, want) {
		if isWanted := slices.Contains(want, line); isWanted != slices.Contains(got, line) {
			t.Errorf("wanted: %v, but found: %v: %s", isWanted, !isWanted, line)
		}
	}
}

func TestArchivesFromGNUTar(t *testing.T) {
	needGNUTar(t)
	tree := sampleTree(t)
	for _, flags := range []string{
		"--format=v7 --exclude=directory --exclude=fifo",
		"--format=ustar",
		"--format=oldgnu --sparse",
		"--format=gnu --sparse --label=volume --incremental",
		"--format=pax --sparse-version=0.0 --acls",
		"--format=pax --sparse-version=0.1 --xattrs",
		"--format=pax --sparse-version=1.0 --xattrs --acls",
	} {
		t.Run(flags, func(t *testing.T) {
			source := mustRun(t, tree, nil, "tar", append(strings.Fields(flags), "-cf", "-", ".")...)
			want, untar := t.TempDir(), untar
			if strings.Contains(flags, "--acls") { // otherwise it would remove those that came as attributes
				untar = append(untar, "--acls")
			}
			mustRun(t, want, source, "tar", untar...)
			o := convertAll(t, source)
			if o.notices != nil {
				t.Error(o.notices)
			}
			mustMatch(t, snapshot(t, extractHarc(t, o.output)), snapshot(t, want))

			back := t.TempDir()
			mustRun(t, back, convertAll(t, o.output).output, "tar", untar...)
			mustMatch(t, snapshot(t, back), snapshot(t, want))
		})
	}
}

func TestOddTarsMatchGNUTar(t *testing.T) {
	needGNUTar(t)
	for _, c := range oddTars {
		t.Run(c.name, func(t *testing.T) {
			source, want := makeTar(t, c.members...), t.TempDir()
			if _, err := run(t, want, source, "tar", append(untar, "--no-same-owner")...); (err != nil) != (c.left != "") {
				t.Errorf("GNU tar: %v", err)
			}
			mustMatch(t, snapshot(t, extractHarc(t, convertAll(t, source).output)), snapshot(t, want))
		})
	}
}

func TestGNUTarReadsUnalignedHoles(t *testing.T) {
	needGNUTar(t)
	source, root := sparseHarc(t), t.TempDir()
	mustRun(t, root, convertAll(t, source).output, "tar", untar...)
	mustRun(t, root, nil, "diff", "-r", ".", extractHarc(t, source))
}

func TestGitArchive(t *testing.T) {
	needGNUTar(t)
	t.Setenv("GIT_CONFIG_GLOBAL", os.DevNull)
	t.Setenv("GIT_COMMITTER_DATE", "2020-01-01T00:00:00Z")
	tree := sampleTree(t)
	for _, args := range []string{"init", "add .", "-c user.name=test -c user.email=test@example.invalid commit -m test"} {
		mustRun(t, tree, nil, "git", strings.Fields(args)...)
	}
	source, want := mustRun(t, tree, nil, "git", "archive", "--prefix=v1/", "HEAD"), t.TempDir()
	mustRun(t, want, source, "tar", untar...)
	mustMatch(t, snapshot(t, extractHarc(t, convertAll(t, source).output)), snapshot(t, want))
}

func TestArchivesFromZip(t *testing.T) {
	t.Setenv("LC_ALL", "C.UTF-8")
	tree := sampleTree(t)
	for _, flags := range []string{"-y", "-0 -D", "-X", "-fz", "-fd", "-Z bzip2"} {
		t.Run(flags, func(t *testing.T) {
			name, want := filepath.Join(t.TempDir(), "a.zip"), t.TempDir()
			mustRun(t, tree, nil, "zip", append(strings.Fields(flags), "-r", name, ".", "-x", "fifo")...)
			mustRun(t, want, nil, "unzip", name)
			source, err := os.ReadFile(name)
			must(t, err)
			got := extractHarc(t, convertAll(t, source).output)
			if flags == "-y" { // unzip gives a symbolic link no time
				must(t, unix.Lutimes(filepath.Join(got, "soft"), nil))
			}
			mustMatch(t, snapshot(t, got), snapshot(t, want))
		})
	}
}
