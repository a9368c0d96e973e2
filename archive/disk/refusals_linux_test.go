package disk_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/testenv"
)

// withInjection reports whether the test should go on. At first it does not: it has run again under strace, which
// tampers with system calls as each rule says. A rule is the calls, a colon, and the rest of an expression for inject.
func withInjection(t *testing.T, rules ...string) bool {
	t.Helper()
	if testenv.HasOwnProcess() {
		return true
	}
	t.Parallel()
	var calls []string
	strace, log := testenv.Tool(t, "strace"), t.TempDir()+"/log"
	args := []string{strace, "-f", "--seccomp-bpf", "-o", log}
	for _, rule := range rules {
		names, _, _ := strings.Cut(rule, ":")
		calls, args = append(calls, names), append(args, "-e", "inject="+rule)
	}
	args = append(args, "-e", "trace="+strings.Join(calls, ","))
	testenv.OwnProcess(t, func(cmd *exec.Cmd) { cmd.Path, cmd.Args = strace, append(args, cmd.Args...) })
	if trace, _ := os.ReadFile(log); !bytes.Contains(trace, []byte("(INJECTED)")) && !bytes.Contains(trace, []byte("(DELAYED)")) {
		t.Error("no call was tampered with")
	}
	return false
}

// roundTrip writes an archive file of a tree, extracts that twice, and checks the result.
func roundTrip(t *testing.T) {
	dir := tree{"big": noise(5 << 20), "d/file": "x", "d/link": "-> file", "holes": "start"}.create(t)
	testenv.Need(t, uninterrupted(func() error { return setXattr(dir+"/d/file", "user.note", "x") }))
	check(t, os.Truncate(dir+"/holes", 1<<30))
	data, found := add(t, disk.AddOptions{Dir: dir}, ".")
	found.expect(t)

	path := t.TempDir() + "/archive"
	out, err := disk.CreateOutput(path, disk.OutputOptions{})
	check(t, err)
	_, err = out.Write(data)
	check(t, errors.Join(err, out.Commit()))
	data, err = os.ReadFile(path)
	check(t, err)

	restored := extract(t, data, disk.ExtractOptions{})
	extractInto(t, restored, pipe(data), overwrite).expect(t)
	again, found := add(t, disk.AddOptions{Dir: restored}, ".")
	if found.expect(t); !bytes.Equal(again, data) || len(data) > 6<<20 {
		t.Errorf("got %v\nwant %v", headers(t, again), headers(t, data))
	}
	compare(t, data, restored).expect(t)
}

func uninterrupted(call func() error) error {
	for {
		if err := call(); !errors.Is(err, syscall.EINTR) {
			return err
		}
	}
}

func TestRefusedCalls(t *testing.T) {
	// A question mark lets strace pass over a call that the architecture lacks.
	const everyCall = "mkdirat,linkat,symlinkat,readlinkat,unlinkat,?renameat,renameat2,fchmod,fchown,utimensat,ftruncate,fsync," +
		"lseek,pwrite64,flistxattr,llistxattr,fgetxattr,lgetxattr,fsetxattr,lsetxattr,getdents64"
	for name, rules := range map[string][]string{
		"interrupted":          {everyCall + ":error=EINTR:when=1+3"},
		"no links":             {"linkat:error=EPERM", "renameat2:error=EINVAL", "fsync:error=EINVAL"},
		"sandbox":              {"linkat,renameat2,fsync:error=EACCES"},
		"old kernel":           {"renameat2,fsync:error=ENOSYS"},
		"no privilege to link": {"linkat:error=ENOENT", "renameat2:error=EPERM", "fsync:error=EOPNOTSUPP"},
	} {
		t.Run(strings.ReplaceAll(name, " ", "-"), func(t *testing.T) {
			if withInjection(t, rules...) {
				roundTrip(t)
			}
		})
	}
}

func TestFailedSyncIsAnError(t *testing.T) {
	if !withInjection(t, "fsync:error=EIO") {
		return
	}
	dir := t.TempDir()
	if err := startOutput(t, dir+"/a", false).Commit(); !errors.Is(err, syscall.EIO) {
		t.Errorf("got %v", err)
	}
	expectTree(t, dir, tree{})
}

func TestCopiesKeepTheirMetadata(t *testing.T) {
	if !withInjection(t, "linkat:error=EMLINK") {
		return
	}
	dir := t.TempDir()
	extractInto(t, dir, pipe(packHeaders(t,
		archive.Header{Path: "file", Mode: 0o640, UID: 7, Xattrs: map[string]string{"user.note": "x"}},
		archive.Header{Path: "file2", Type: archive.TypeHardLink, Target: "file"},
		archive.Header{Path: "link", Type: archive.TypeSymlink, Target: "file"},
		archive.Header{Path: "link2", Type: archive.TypeHardLink, Target: "link"},
	)), disk.ExtractOptions{}).expect(t, "notice file2: hard links")
	if got := metadata(t, dir); got["/file"] != got["/file2"] || got["/link"] != got["/link2"] || !strings.Contains(got["/file"], "user.note") {
		t.Errorf("got %q", got)
	}
}

// Slow opens bring in all the spare goroutines, which must fit within the limit on open files and leave the order alone.
func TestSlowFileSystem(t *testing.T) {
	if !withInjection(t, "openat:delay_exit=500") {
		return
	}
	files := tree{}
	for i := range 240 {
		dir := fmt.Sprintf("%d/%d/%d/%d/", i/120, i/40, i/20, i/10)
		files[dir], files[fmt.Sprint(dir, i)] = "", noise(i*400)
	}
	var reported []string
	opts := disk.ExtractOptions{Reader: archive.ReaderOptions{Jobs: 2}}
	opts.Entry = func(h *archive.Header) { reported = append(reported, h.Path) }
	data := files.pack(t, archive.WriterOptions{})
	testenv.Limit(t, syscall.RLIMIT_NOFILE, 64)
	compare(t, data, extract(t, data, opts)).expect(t)
	expectStrings(t, "reports", reported, entryNames(t, data)...)
}
