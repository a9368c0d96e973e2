package mount_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/internal/testenv"
	"github.com/harc-format/harc/archive/mount"
)

// describeVariable makes the test binary describe the tree that it names. A process must not use its own mount.
const describeVariable = "HARC_TEST_DESCRIBE"

func TestMain(m *testing.M) {
	if root := os.Getenv(describeVariable); root != "" {
		d := describer{root: root, tree: tree{}, firstNames: map[uint64]string{}}
		d.visit(".")
		if err := gob.NewEncoder(os.Stdout).Encode(d.tree); err != nil {
			panic(err)
		}
		return
	}
	m.Run()
}

// tree is what a program sees of each path.
type tree map[string]facts

type facts struct {
	Mode, UID, GID      uint32
	Links, Device       uint64
	Size, Blocks        int64
	Time                time.Time
	FirstName           string // the first path with the same inode number
	Content             string // a hash of a file's data, or the target of a link
	Extents, Xattrs     string
	Failure             string // the first error
	WrongTypeInListings bool
}

type describer struct {
	root       string
	tree       tree
	firstNames map[uint64]string
}

func (d *describer) visit(path string) {
	var f facts
	if errno, failed := errors.AsType[unix.Errno](d.describe(path, &f)); failed {
		f.Failure = unix.ErrnoName(errno)
	}
	d.tree[path] = f
}

func (d *describer) describe(path string, f *facts) (err error) {
	name := d.root + "/" + path
	var info unix.Stat_t
	if err := unix.Lstat(name, &info); err != nil {
		return err
	}
	if _, known := d.firstNames[info.Ino]; !known {
		d.firstNames[info.Ino] = path
	}
	*f = facts{
		Mode: info.Mode, UID: info.Uid, GID: info.Gid, FirstName: d.firstNames[info.Ino],
		Links: uint64(info.Nlink), Device: uint64(info.Rdev), //nolint:unconvert // their types vary
		Time: time.Unix(info.Mtim.Unix()).UTC(),
	}
	switch info.Mode & unix.S_IFMT {
	case unix.S_IFDIR:
		err = d.visitChildren(path, f)
	case unix.S_IFLNK:
		f.Size = info.Size
		f.Content, err = os.Readlink(name)
	case unix.S_IFREG:
		f.Size, f.Blocks = info.Size, info.Blocks
		err = describeContent(name, f)
	}
	if err == nil {
		f.Xattrs, err = describeXattrs(name)
	}
	return err
}

func (d *describer) visitChildren(dir string, f *facts) error {
	children, err := os.ReadDir(d.root + "/" + dir)
	for _, child := range children {
		path := strings.TrimPrefix(dir+"/"+child.Name(), "./")
		d.visit(path)
		if info, err := child.Info(); err == nil && info.Mode().Type() != child.Type() {
			f.WrongTypeInListings = true
		}
	}
	return err
}

func describeContent(name string, f *facts) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // it is only read
	for end := int64(0); ; {
		start, err := file.Seek(end, unix.SEEK_DATA)
		if errors.Is(err, unix.ENXIO) {
			break
		} else if err != nil {
			return err
		}
		if end, err = file.Seek(start, unix.SEEK_HOLE); err != nil {
			return err
		}
		f.Extents += fmt.Sprintf("%d-%d ", start, end)
	}
	hash := sha256.New()
	if _, err := io.Copy(hash, io.NewSectionReader(file, 0, f.Size+1)); err != nil {
		return err
	}
	f.Content = fmt.Sprintf("%x", hash.Sum(nil))
	return nil
}

func describeXattrs(name string) (string, error) {
	size, err := unix.Llistxattr(name, nil)
	if err != nil || size == 0 {
		return "", err
	}
	list := make([]byte, size)
	if _, err := unix.Llistxattr(name, list); err != nil {
		return "", err
	}
	var pairs []string
	for attribute := range strings.SplitSeq(string(list[:size-1]), "\x00") {
		value := make([]byte, 256)
		n, err := unix.Lgetxattr(name, attribute, value)
		if err != nil {
			return "", err
		}
		if attribute != "security.selinux" {
			pairs = append(pairs, fmt.Sprintf("%s=%q", attribute, value[:n]))
		}
	}
	slices.Sort(pairs)
	return strings.Join(pairs, " "), nil
}

// describe has another process look at all that is below root.
func describe(t *testing.T, root string) (seen tree) {
	t.Helper()
	command := exec.Command(os.Args[0])
	command.Env, command.Stderr = append(os.Environ(), describeVariable+"="+root, "GORACE=atexit_sleep_ms=0"), os.Stderr
	output, err := command.Output()
	check(t, err)
	check(t, gob.NewDecoder(bytes.NewReader(output)).Decode(&seen))
	return seen
}

// failures returns the paths that could not be read.
func (seen tree) failures(t *testing.T) (paths []string) {
	for path, f := range seen {
		if f.Failure == "EIO" {
			paths = append(paths, path)
		} else if f.Failure != "" {
			t.Errorf("%s: %s", path, f.Failure)
		}
	}
	slices.Sort(paths)
	return paths
}

// shell runs a script with dir as $1, and returns its output.
func shell(t *testing.T, script, dir string) string {
	t.Helper()
	output, err := exec.Command("sh", "-ec", script, "sh", dir).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v: %s", script, err, output)
	}
	return strings.TrimSpace(string(output))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// An entry's parts are its data, where a hole stands as its length.
type entry struct {
	archive.Header
	parts []part
}

type part struct {
	data []byte
	hole int64
}

var stored = time.Unix(1_600_000_000, 123_456_789).UTC()

func special(kind archive.Type, path, target string) entry {
	return entry{Header: archive.Header{
		Path: path, Type: kind, Target: target, Mode: 0o750, ModTime: stored, UID: uint32(os.Getuid()), GID: uint32(os.Getgid()),
	}}
}

func file(path string, data []byte) entry {
	return special(archive.TypeFile, path, "").with(func(e *entry) { e.parts = []part{{data: data}} })
}

func (e entry) with(change func(*entry)) entry {
	change(&e)
	return e
}

// noise returns bytes that an archive stores as they are.
func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data) // never fails
	return data
}

func pack(t *testing.T, options archive.WriterOptions, entries ...entry) []byte {
	t.Helper()
	var packed bytes.Buffer
	w, err := archive.NewWriter(t.Context(), &packed, options)
	check(t, err)
	for _, e := range entries {
		check(t, w.WriteHeader(&e.Header))
		for _, p := range e.parts {
			if p.hole > 0 {
				err = w.WriteHole(p.hole)
			} else {
				_, err = w.Write(p.data)
			}
			check(t, err)
		}
	}
	check(t, w.Close())
	return packed.Bytes()
}

// mounted is an archive on a directory of the test's own. It is also the archive's source, which can be made to fail.
type mounted struct {
	*mount.Server
	dir  string
	data []byte

	mu       sync.Mutex
	failure  error
	read     int
	problems []fs.PathError
}

func mountBytes(t *testing.T, data []byte, cacheSize int64) *mounted {
	t.Helper()
	m := &mounted{dir: t.TempDir(), data: data}
	var err error
	m.Server, err = mount.Mount(t.Context(), m, int64(len(data)), m.dir, mount.Options{CacheSize: cacheSize, Problem: m.note})
	if errors.Is(err, mount.ErrUnavailable) {
		testenv.Need(t, err)
	}
	check(t, err)
	t.Cleanup(func() { check(t, m.Unmount()) })
	return m
}

func (m *mounted) ReadAt(p []byte, offset int64) (int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.failure != nil {
		return 0, m.failure
	}
	m.read += len(p)
	return bytes.NewReader(m.data).ReadAt(p, offset)
}

func (m *mounted) failWith(err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.failure = err
}

func (m *mounted) bytesRead() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.read
}

func (m *mounted) note(path string, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.problems = append(m.problems, fs.PathError{Path: path, Err: err})
}

// named returns the sorted paths of the problems so far, all of which must be of a class.
func (m *mounted) named(t *testing.T, class error) (paths []string) {
	t.Helper()
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, p := range m.problems {
		if paths = append(paths, p.Path); !errors.Is(p.Err, class) {
			t.Errorf("%q: %v, want %v", p.Path, p.Err, class)
		}
	}
	slices.Sort(paths)
	return paths
}

func wantPaths(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: %q, want %q", what, got, want)
	}
}
