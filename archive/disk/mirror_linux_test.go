package disk_test

import (
	"errors"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/testenv"
)

func TestMirrorRestoresAllMetadata(t *testing.T) {
	files := tree{"top/d/file": "1", "top/link": "-> d", "top/program": "2"}
	source, dir := files.create(t), files.create(t)
	// What this user or file system cannot have is absent on both sides.
	t.Log(setXattr(source+"/top/d/file", "user.right", "x"), os.Lchown(source+"/top/link", 1, 2), unix.Chmod(source+"/top/program", 0o4755),
		setXattr(dir+"/top/d/file", "user.right", "wrong"), setXattr(dir+"/top/d/file", "user.surplus", "x"),
		setXattr(dir+"/top/d/file", "system.posix_acl_access", readOnlyACL), setXattr(dir+"/top/d", "system.posix_acl_default", readOnlyACL),
		os.Lchown(dir+"/top/d/file", 3, 4), os.Lchown(dir+"/top/program", 3, 4))
	check(t, errors.Join(mkfifo(source+"/top/fifo"), mkfifo(dir+"/top/fifo"), unix.Mknod(dir+"/top/socket", unix.S_IFSOCK|0o600, 0)))
	data, _ := add(t, disk.AddOptions{Dir: source}, "top")
	changes, found := mirror(t, dir, pipe(data), disk.ExtractOptions{})
	found.expect(t)
	expectSameMetadata(t, source, dir)
	if os.Geteuid() == 0 {
		expectStrings(t, "changes", changes, "removed top/socket", "replaced top/program")
	}
}

func TestMirrorRemovesReadOnlyDirectories(t *testing.T) {
	if !becomeOrdinaryUser(t) {
		return
	}
	dir := tree{"top/closed/a": "", "top/ro/sub/a": "", "top/stays/a": "", "top/stays/keep": ""}.create(t)
	for path, mode := range map[string]os.FileMode{"/closed": 0, "/ro": 0o555, "/ro/sub": 0o555, "/stays": 0o555, "": 0o555} {
		check(t, os.Chmod(dir+"/top"+path, mode))
	}
	_, found := mirror(t, dir, pipe(tree{"top/": ""}.pack(t, archive.WriterOptions{})), disk.ExtractOptions{Selection: selection(t, nil, "keep")})
	found.expect(t)
	expectTree(t, dir, tree{"top/stays/keep": ""})
	if mode := stat(t, dir+"/top/stays").Mode().Perm(); mode != 0o555 {
		t.Errorf("the directory that stays has the mode %v", mode)
	}
	check(t, os.Chmod(dir+"/top/stays", 0o700))
}

func TestMirrorRemovesNothingFromOtherMounts(t *testing.T) {
	dir, elsewhere := tree{"top/extra/bound/": "", "top/extra/x": "", "top/own/": ""}.create(t), tree{"data": "1"}.create(t)
	testenv.Need(t, unix.Mount("none", dir+"/top/own", "tmpfs", 0, "size=64k"))
	unmountAtEnd(t, dir+"/top/own")
	testenv.Need(t, unix.Mount(elsewhere, dir+"/top/extra/bound", "", unix.MS_BIND, ""))
	unmountAtEnd(t, dir+"/top/extra/bound")
	check(t, os.WriteFile(dir+"/top/own/data", []byte("2"), 0o644))
	_, found := mirror(t, dir, pipe(tree{"top/": "", "top/own/": ""}.pack(t, archive.WriterOptions{})), disk.ExtractOptions{})
	found.expect(t, "notice top/extra/bound: another file system", "notice top/own: another file system")
	expectTree(t, dir, tree{"top/extra/bound/data": "1", "top/own/data": "2"})
}

func TestMirrorKeepsWhatIsSpelledDifferently(t *testing.T) {
	data := tree{"top/": "", "top/dir/": "", "top/dir/name": "same"}.pack(t, archive.WriterOptions{})
	old := tree{"top/DIR/NAME": "same", "top/DIR/extra": ""}
	dir := old.create(t)
	_, found := mirror(t, dir, pipe(data), disk.ExtractOptions{})
	found.expect(t)
	expectTree(t, dir, tree{"top/dir/name": "same"})

	dir = mountExFAT(t)
	extractInto(t, dir, pipe(old.pack(t, archive.WriterOptions{})), disk.ExtractOptions{}).expect(t)
	_, found = mirror(t, dir, pipe(data), disk.ExtractOptions{})
	found.expect(t)
	expectTree(t, dir, tree{"top/DIR/NAME": "same"})
}

func TestMirrorOfADeepTreeWithFewDescriptors(t *testing.T) {
	if !testenv.OwnProcess(t) {
		return
	}
	files, path := tree{}, ""
	for range 300 {
		path += "a-directory-name-of-some-length/"
		files[path], files[path+"z"] = "", "text"
	}
	data, dir := files.pack(t, archive.WriterOptions{}), t.TempDir()
	testenv.Limit(t, unix.RLIMIT_NOFILE, 64)
	for _, want := range []int{len(files), 0} {
		if changes, found := mirror(t, dir, pipe(data), disk.ExtractOptions{}); len(changes) != want || len(found) > 0 {
			t.Errorf("%d changes, want %d; %v", len(changes), want, found)
		}
	}
	_, found := mirror(t, dir, pipe(tree{"only": ""}.pack(t, archive.WriterOptions{})), disk.ExtractOptions{Selection: selection(t, []string{"."})})
	found.expect(t)
	expectTree(t, dir, tree{"only": ""})
}
