//go:build unix

package osfs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openTemp(t *testing.T) (*Dir, string) {
	t.Helper()
	path := t.TempDir()
	dir, err := OpenRoot(path)
	check(t, err)
	t.Cleanup(dir.Close)
	return dir, path
}

func names(t *testing.T, dir *Dir) (all []string) {
	t.Helper()
	dir, err := dir.OpenDetached(".", false)
	check(t, err)
	defer dir.Close()
	listing, err := dir.List(100)
	check(t, err)
	for i := range listing {
		name, _ := listing.At(i)
		all = append(all, name)
	}
	return all
}

// descend makes and opens a chain of directories called "d". The first of the result is root.
func descend(t *testing.T, root *Dir, depth int) []*Dir {
	t.Helper()
	chain := []*Dir{root}
	for i := range depth {
		check(t, chain[i].Mkdir("d", 0o700))
		dir, err := chain[i].OpenDir("d", false)
		check(t, err)
		t.Cleanup(dir.Close)
		chain = append(chain, dir)
	}
	return chain
}

func TestDeepTreeHoldsFewDescriptors(t *testing.T) {
	root, path := openTemp(t)
	chain := descend(t, root, 50)
	check(t, chain[2].Mkdir("mark", 0o700))
	open := slices.DeleteFunc(slices.Clone(chain), func(d *Dir) bool { return d.fd == noHandle })
	if len(open) > TreeDescriptors {
		t.Errorf("%d descriptors are open", len(open))
	}
	_, err := os.Stat(filepath.Join(path, "d/d/mark"))
	check(t, err)
}

func TestSuspendedDirectoryIsNotTakenForItsReplacement(t *testing.T) {
	root, path := openTemp(t)
	chain := descend(t, root, 2*TreeDescriptors)
	check(t, os.Rename(filepath.Join(path, "d"), filepath.Join(path, "moved")))
	check(t, root.Mkdir("d", 0o700))
	if err := chain[1].Mkdir("x", 0o700); !errors.Is(err, ErrMoved) {
		t.Errorf("got %v, want ErrMoved", err)
	}
}

func TestOpenDirFollowsLinksOnlyWhenAsked(t *testing.T) {
	root, _ := openTemp(t)
	check(t, root.symlink(".", "link"))
	if _, err := root.OpenDir("link", false); !errors.Is(err, ErrNotDir) {
		t.Errorf("got %v, want ErrNotDir", err)
	}
	dir, err := root.OpenDir("link", true)
	check(t, err)
	dir.Close()
}

func TestStaging(t *testing.T) {
	for name, stage := range map[string]func(*Dir, uint32) (*Staged, error){"best": (*Dir).Stage, "named": (*Dir).StageNamed} {
		t.Run(name, func(t *testing.T) {
			dir, path := openTemp(t)
			write := func(content string, replace bool) error {
				s, err := stage(dir, 0o600)
				check(t, err)
				defer s.Discard()
				_, err = s.WriteAt([]byte(content), 0)
				check(t, err)
				return s.Publish("file", replace)
			}
			expect := func(want string) {
				t.Helper()
				got, err := os.ReadFile(filepath.Join(path, "file"))
				if all := names(t, dir); err != nil || string(got) != want || len(all) != 1 {
					t.Errorf("the file holds %q (%v) among %q, want %q alone", got, err, all, want)
				}
			}
			check(t, write("first", false))
			if err := write("second", false); !errors.Is(err, fs.ErrExist) {
				t.Errorf("got %v, want ErrExist", err)
			}
			expect("first")
			check(t, write("third", true))
			expect("third")
		})
	}
}

func TestRenameByLink(t *testing.T) {
	dir, path := openTemp(t)
	check(t, os.WriteFile(filepath.Join(path, "a"), nil, 0o600))
	check(t, os.WriteFile(filepath.Join(path, "b"), nil, 0o600))
	if err := dir.renameByLink("a", "b"); !errors.Is(err, unix.EEXIST) {
		t.Errorf("got %v, want EEXIST", err)
	}
	check(t, dir.renameByLink("a", "c"))
	if got := names(t, dir); !slices.Equal(got, []string{"b", "c"}) {
		t.Errorf("the directory holds %q", got)
	}
}
