package disk_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/testenv"
)

const nobody = 65534

// readOnlyACL lets the owner and the user 1 read, and nobody write.
const readOnlyACL = "\x02\x00\x00\x00" + "\x01\x00\x04\x00\xff\xff\xff\xff" + "\x02\x00\x04\x00\x01\x00\x00\x00" +
	"\x04\x00\x00\x00\xff\xff\xff\xff" + "\x10\x00\x04\x00\xff\xff\xff\xff" + "\x20\x00\x00\x00\xff\xff\xff\xff"

// rawSocketCapability is a value of security.capability.
var rawSocketCapability = "\x01\x00\x00\x02\x00\x20" + strings.Repeat("\x00", 14)

// becomeOrdinaryUser reports whether the test should go on. For root it does not: it has run again as another user.
func becomeOrdinaryUser(t *testing.T) bool {
	t.Helper()
	return os.Geteuid() != 0 || testenv.OwnProcess(t, func(cmd *exec.Cmd) {
		cmd.Path, cmd.Dir, cmd.Env = "/proc/self/exe", "/", append(cmd.Env, "TMPDIR=")
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	})
}

func setXattr(path, name, value string) error { return unix.Lsetxattr(path, name, []byte(value), 0) }

func setTime(path string, t time.Time) error {
	ts, err := unix.TimeToTimespec(t)
	return errors.Join(err, unix.UtimesNanoAt(unix.AT_FDCWD, path, []unix.Timespec{ts, ts}, unix.AT_SYMLINK_NOFOLLOW))
}

// metadata describes all that an archive keeps of each file besides its content.
func metadata(t *testing.T, dir string) tree {
	t.Helper()
	all := tree{}
	check(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err != nil || path == dir {
			return err
		}
		st := info.Sys().(*syscall.Stat_t)
		xattrs, buffer := tree{}, make([]byte, 4096)
		n, _ := unix.Llistxattr(path, buffer)
		for name := range strings.SplitSeq(string(buffer[:max(n, 0)]), "\x00") {
			if n, err := unix.Lgetxattr(path, name, buffer); err == nil {
				xattrs[name] = string(buffer[:n])
			}
		}
		all[path[len(dir):]] = fmt.Sprintf("%v %d:%d %d %d %v %q", info.Mode(), st.Uid, st.Gid, st.Nlink, st.Rdev, st.Mtim, xattrs)
		return nil
	}))
	return all
}

func expectSameMetadata(t *testing.T, source, restored string) {
	t.Helper()
	if got, want := metadata(t, restored), metadata(t, source); !maps.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}
}

func TestNamesAreBytes(t *testing.T) {
	files := tree{}
	for _, name := range []string{"caf\xe9", "é", "e\u0301", "-rf", "a\nb\x1b[31m", "*?[{", `back\slash`, " ", "CON:", strings.Repeat("n", 255)} {
		files[name+"/"+name] = name
	}
	data, found := add(t, disk.AddOptions{Dir: files.create(t)}, ".")
	found.expect(t)
	expectTree(t, extract(t, data, disk.ExtractOptions{}), files)
}

func TestMetadataComesBack(t *testing.T) {
	defer unix.Umask(unix.Umask(0o077))
	dir := tree{"d/old": "1", "d/twin": "=> d/old", "dangling": "-> none", "empty/": "", "future": "2", "program": "3"}.create(t)
	check(t, errors.Join(mkfifo(dir+"/fifo"), os.Link(dir+"/fifo", dir+"/fifo2"), unix.Chmod(dir+"/fifo", 0o666), unix.Chmod(dir+"/empty", 0o1777),
		setTime(dir+"/d/old", time.Unix(-1e9, 1)), setTime(dir+"/dangling", someTime), setTime(dir+"/d", someTime)))
	if strconv.IntSize == 64 {
		check(t, setTime(dir+"/future", time.Date(2400, 1, 1, 0, 0, 0, 999_999_999, time.UTC)))
	}
	if os.Geteuid() == 0 && os.Lchown(dir+"/program", 12345, 54321) == nil {
		check(t, errors.Join(unix.Chmod(dir+"/program", 0o6755), os.Lchown(dir+"/dangling", 1, 2), unix.Chmod(dir+"/d", 0o2750)))
	}
	// What this user or file system cannot have is absent on both sides.
	t.Log(unix.Mknod(dir+"/null", unix.S_IFCHR|0o660, int(unix.Mkdev(1, 3))),
		setXattr(dir+"/program", "security.capability", rawSocketCapability), setXattr(dir+"/dangling", "trusted.note", "link"),
		setXattr(dir+"/d", "user.empty", ""), setXattr(dir+"/future", "user.binary", "\x00\xff"),
		setXattr(dir+"/d", "system.posix_acl_default", readOnlyACL), setXattr(dir+"/future", "system.posix_acl_access", readOnlyACL))

	data, found := add(t, disk.AddOptions{Dir: dir}, ".")
	found.expect(t)
	expectSameMetadata(t, dir, extract(t, data, disk.ExtractOptions{}))
	compare(t, data, dir).expect(t)

	bare, _ := add(t, disk.AddOptions{Dir: dir, NoXattrs: true}, ".")
	for _, restored := range []string{extract(t, bare, disk.ExtractOptions{}), extract(t, data, disk.ExtractOptions{NoXattrs: true})} {
		if got := metadata(t, restored)["/future"]; strings.Contains(got, "user.binary") {
			t.Errorf("without extended attributes, got %s", got)
		}
	}
}

func TestDefaultACLOfTheDestination(t *testing.T) {
	dir := tree{"big": noise(spanningSize), "d/file": "", "link": "-> d"}.create(t)
	check(t, mkfifo(dir+"/fifo"))
	data, _ := add(t, disk.AddOptions{Dir: dir}, ".")
	shared := t.TempDir()
	testenv.Need(t, setXattr(shared, "system.posix_acl_default", strings.Replace(readOnlyACL, "\x01\x00\x04", "\x01\x00\x07", 1)))
	extractInto(t, shared+"/exact", pipe(data), disk.ExtractOptions{}).expect(t)
	expectSameMetadata(t, dir, shared+"/exact")

	// Without extended attributes the ACL is handed down, and a directory that exists then keeps it.
	extractInto(t, shared+"/loose", pipe(data), disk.ExtractOptions{NoXattrs: true}).expect(t)
	extractInto(t, shared+"/loose", pipe(data), overwrite).expect(t)
	if got := metadata(t, shared+"/loose"); !strings.Contains(got["/d"], "acl_default") || strings.Contains(got["/d/file"], "acl") {
		t.Errorf("got %q", got)
	}
}

func TestOwnersAndSetIDBits(t *testing.T) {
	data := write(t, archive.WriterOptions{}, func(w *archive.Writer) {
		check(t, w.WriteHeader(&archive.Header{Path: "f", Mode: 0o6755, UID: 777, User: "root", GID: 888, Group: "no such group", ModTime: someTime}))
	})
	describe := func(opts disk.ExtractOptions) string { return metadata(t, extract(t, data, opts))["/f"] }
	mine := fmt.Sprintf("-rwxr-xr-x %d:%d ", os.Geteuid(), os.Getegid())
	if got := describe(disk.ExtractOptions{NoSameOwner: true}); !strings.HasPrefix(got, mine) {
		t.Errorf("got %s, want %s", got, mine)
	}
	want := mine
	if os.Geteuid() == 0 {
		want = "ugrwxr-xr-x 0:888 " // the name comes before the id
	}
	if got := describe(disk.ExtractOptions{}); !strings.HasPrefix(got, want) {
		t.Errorf("got %s, want %s", got, want)
	}
	becomeOrdinaryUser(t)
}

func TestOrdinaryUserRestoresWhatIsReadOnly(t *testing.T) {
	if !becomeOrdinaryUser(t) {
		return
	}
	dir := t.TempDir()
	xattrs := map[string]string{"system.posix_acl_access": readOnlyACL, "user.note": "x", "security.capability": rawSocketCapability}
	want := []string{"notice ro/file: extended attributes that only root"}
	if setXattr(dir, "user.note", "x") != nil {
		xattrs, want = nil, nil
	}
	data := write(t, archive.WriterOptions{}, func(w *archive.Writer) {
		for _, h := range []archive.Header{
			{Path: "closed/inner", Type: archive.TypeDir, Mode: 0o500},
			{Path: "closed", Type: archive.TypeDir},
			{Path: "null", Type: archive.TypeCharDevice, DevMajor: 1, DevMinor: 3},
			{Path: "ro", Type: archive.TypeDir, Mode: 0o555},
			{Path: "ro/file", Mode: 0o440, Xattrs: xattrs},
		} {
			h.ModTime = someTime
			check(t, w.WriteHeader(&h))
		}
	})
	extractInto(t, dir, pipe(data), disk.ExtractOptions{}).expect(t, append([]string{"incomplete null: cannot create"}, want...)...)
	// Now the directory is read-only from the start.
	extractInto(t, dir, pipe(data), disk.ExtractOptions{Existing: disk.OverwriteExisting, Selection: selection(t, []string{"ro"})}).expect(t, want...)
	for _, want := range []struct {
		path string
		mode fs.FileMode
	}{{"closed", 0}, {"closed/inner", 0o500}, {"ro", 0o555}, {"ro/file", 0o440}} {
		if info := stat(t, dir+"/"+want.path); info.Mode().Perm() != want.mode || !info.ModTime().Equal(someTime) {
			t.Errorf("%s has the mode %v and the time %v", want.path, info.Mode(), info.ModTime())
		}
		check(t, os.Chmod(dir+"/"+want.path, 0o700))
	}
}

func TestUnreadableFilesAndSockets(t *testing.T) {
	if !becomeOrdinaryUser(t) {
		return
	}
	dir := tree{"closed/": "", "locked": "x", "open": "x", "unlisted/known": "x"}.create(t)
	check(t, errors.Join(os.Chmod(dir+"/closed", 0), os.Chmod(dir+"/locked", 0), os.Chmod(dir+"/unlisted", 0o100),
		unix.Mknod(dir+"/socket", unix.S_IFSOCK|0o600, 0)))
	data, found := add(t, disk.AddOptions{Dir: dir}, ".", "unlisted/known")
	check(t, os.Chmod(dir+"/unlisted", 0o700))
	found.expect(t, "incomplete closed: cannot read the directory", "incomplete locked: permission denied", "notice socket", "incomplete unlisted")
	expectStrings(t, "entries", entryNames(t, data), "closed", "open", "unlisted", "unlisted/known")
}

func TestHolesComeBackAsHoles(t *testing.T) {
	const size = 1 << 40
	dir := tree{"all-hole": "", "mixed": ""}.create(t)
	f, err := os.OpenFile(dir+"/mixed", os.O_WRONLY, 0)
	check(t, err)
	for at, content := range map[int64]string{4096: "near the start", size / 2: noise(spanningSize)} {
		_, err = f.WriteAt([]byte(content), at)
		check(t, err)
	}
	check(t, errors.Join(f.Truncate(size), f.Close(), os.Truncate(dir+"/all-hole", size)))

	data, found := add(t, disk.AddOptions{Dir: dir}, ".")
	found.expect(t)
	compare(t, data, dir).expect(t)
	restored := extract(t, data, disk.ExtractOptions{})
	compare(t, data, restored).expect(t)
	for _, name := range []string{"all-hole", "mixed"} {
		if st := stat(t, restored+"/"+name).Sys().(*syscall.Stat_t); st.Size != size || st.Blocks*512 > 2*spanningSize {
			t.Errorf("%s has %d bytes in %d blocks", name, st.Size, st.Blocks)
		}
	}
}

func TestFilesOfWrongStatedSize(t *testing.T) {
	for _, path := range []string{"/proc/version", "/sys/devices/system/cpu/online"} { // too small, and too large
		want, err := os.ReadFile(path)
		testenv.Need(t, err)
		data, found := add(t, disk.AddOptions{Dir: "/"}, path[1:])
		found.expect(t)
		expectTree(t, extract(t, data, disk.ExtractOptions{NoXattrs: true}), tree{path[1:]: string(want)})
		compare(t, data, "/").expect(t)
	}
}

func TestReproducible(t *testing.T) {
	const size = 1 << 20
	plain := tree{"a": "a", "d/link": "-> a", "zeros": string(make([]byte, size))}.create(t)
	other := tree{"a": "a", "d/link": "-> a", "zeros": ""}.create(t)
	check(t, os.Truncate(other+"/zeros", size))
	check(t, os.Chtimes(other+"/a", someTime, someTime))
	// These two need root, and a file system that has them.
	_, _ = os.Lchown(other+"/a", 1, 1), setXattr(other+"/a", "user.note", "x")

	epoch := time.Unix(1e9, 0)
	first, _ := add(t, disk.AddOptions{Dir: plain, Reproducible: true, Epoch: epoch}, ".")
	second, _ := add(t, disk.AddOptions{Dir: other, Reproducible: true, Epoch: epoch}, "zeros", "d", "a")
	if !bytes.Equal(first, second) {
		t.Errorf("the archives differ:\n%v\n%v", headers(t, first), headers(t, second))
	}
	for _, h := range headers(t, first) {
		if !h.ModTime.Equal(epoch) || h.User != "" {
			t.Errorf("%s has the time %v and the owner %q", h.Path, h.ModTime, h.User)
		}
	}
}

func TestOneFileSystem(t *testing.T) {
	dir := tree{"here/a": "", "there": "-> /proc/sys/kernel/random"}.create(t)
	opts := disk.AddOptions{Dir: dir, Dereference: true, OneFileSystem: true, Exclude: []string{"there/[^b]*"}}
	data, found := add(t, opts, ".")
	found.expect(t, "notice there: not entered")
	expectStrings(t, "entries", entryNames(t, data), "here", "here/a", "there")

	data, _ = add(t, opts, ".", "there")
	expectStrings(t, "with the mount point named", entryNames(t, data), "here", "here/a", "there", "there/boot_id")
}

func TestDeepTreeWithFewDescriptors(t *testing.T) {
	if !testenv.OwnProcess(t) {
		return
	}
	files, path := tree{}, ""
	for range 300 {
		path += "a-directory-name-of-some-length/"
		files[path], files[path+"z"] = "", noise(40_000)
	}
	data, dir := files.pack(t, archive.WriterOptions{}), t.TempDir()
	testenv.Limit(t, unix.RLIMIT_NOFILE, 64)
	extractInto(t, dir, bytes.NewReader(data), disk.ExtractOptions{Reader: archive.ReaderOptions{Jobs: 64}}).expect(t)
	compare(t, data, dir).expect(t)

	again, found := add(t, disk.AddOptions{Dir: dir}, ".", path+"z")
	found.expect(t)
	compare(t, again, dir).expect(t)
	if got := len(headers(t, again)); got != len(files) {
		t.Errorf("%d entries, want %d", got, len(files))
	}
}

func TestFullDisk(t *testing.T) {
	if !testenv.OwnProcess(t) {
		return
	}
	for _, size := range []int{2 << 20, spanningSize} {
		data := tree{"a": "fits", "big": noise(size)}.pack(t, archive.WriterOptions{})
		dir := tree{"big": "old"}.create(t)
		t.Run(strconv.Itoa(size), func(t *testing.T) {
			testenv.Limit(t, unix.RLIMIT_FSIZE, 1<<20)
			if err := disk.Extract(t.Context(), pipe(data), dir, overwrite); !errors.Is(err, unix.EFBIG) {
				t.Errorf("extract: got %v", err)
			}
			out := startOutput(t, dir+"/big", true)
			if _, err := out.Write(data); !errors.Is(err, unix.EFBIG) {
				t.Errorf("output: got %v", err)
			}
		})
		expectTree(t, dir, tree{"a": "fits", "big": "old"})
	}
}

func TestOutputRefusesATerminal(t *testing.T) {
	terminal, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	testenv.Need(t, err)
	_, err = disk.NewOutput(terminal)
	check(t, terminal.Close())
	if !errors.Is(err, disk.ErrTerminal) {
		t.Errorf("got %v, want ErrTerminal", err)
	}
}
