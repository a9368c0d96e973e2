//go:build unix

package disk_test

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/testenv"
)

func git(t *testing.T, dir string, args ...string) string {
	t.Helper()
	cmd := exec.Command(testenv.Tool(t, "git"), append([]string{"-c", "user.name=test", "-c", "user.email=test@example.org"}, args...)...)
	cmd.Dir, cmd.Env = dir, []string{"GIT_CONFIG_NOSYSTEM=1"}
	out, err := cmd.Output()
	check(t, err)
	return string(out)
}

// expectWhatGitLists compares the files that are stored with those that git tracks or does not ignore.
func expectWhatGitLists(t *testing.T, dir string) {
	t.Helper()
	want := strings.Split(strings.TrimSuffix(git(t, dir, "ls-files", "-coz", "--exclude-standard"), "\x00"), "\x00")
	data, found := add(t, disk.AddOptions{Dir: dir, GitIgnore: true}, ".")
	found.expect(t)
	var got []string
	for _, h := range headers(t, data) {
		if h.Type != archive.TypeDir {
			got = append(got, h.Path)
		}
	}
	slices.Sort(got)
	slices.Sort(want)
	expectStrings(t, dir, got, want...)
}

func TestGitIgnoreAgreesWithGit(t *testing.T) {
	compareWithGit(t, "sha1", "3")
	compareWithGit(t, "sha256", "4")
}

func compareWithGit(t *testing.T, hash, indexVersion string) {
	files := tree{
		".gitignore":          "*.log\n!keep.log\n/top\nbuild/\n\\#hash\n\\!bang\nspace\\ \ndoc/**/*.pdf\ncache/*\n!cache/kept\n{x,y}\n[[:digit:]]?\ngone/\n!gone/back\nall/**\n!all/in\n",
		"sub/.gitignore":      "\uFEFF!*.log\r\n/only\r\ndeep/t*\r\n",
		"sub/deep/.gitignore": "*.log",
		"self/.gitignore":     "*",
		"linked/.gitignore":   "-> ../self/.gitignore",
		"linked/build":        "-> ../sub",
	}
	for _, name := range strings.Split("a.log|keep.log|top|sub/top|build/x|build/tracked/x|build/tracked/y|build/keep.log|sub/build|#hash|!bang|space |space|doc/a.pdf|doc/x/y/b.pdf|"+
		"sub/doc/c.pdf|cache/a|cache/kept/b|{x,y}|x|1a|1é|gone/back|all/in|all/out|sub/a.log|sub/only|sub/deep/only|sub/deep/b.log|"+
		"sub/deep/tmp|self/a|linked/a|secret|sub/deep/secret", "|") {
		files[name] = ""
	}
	top := files.create(t)
	git(t, top, "init", "-q", "--template=", "--object-format="+hash)
	check(t, os.Mkdir(top+"/.git/info", 0o755))
	check(t, os.WriteFile(top+"/.git/info/exclude", []byte("secret\nkeep.log\n"), 0o644))
	git(t, top, "add", "-f", "a.log", "build/tracked/x", "doc/x/y/b.pdf", "x")
	git(t, top, "add", "-f", "--intent-to-add", "sub/only")
	git(t, top, "update-index", "--index-version", indexVersion)
	for _, dir := range []string{top, top + "/sub", top + "/sub/deep"} {
		expectWhatGitLists(t, dir)
	}
}

func TestSplitIndex(t *testing.T) {
	for hash, indexVersion := range map[string]string{"sha1": "4", "sha256": "2"} {
		files := tree{".gitignore": "*.log", "new.log": "", "untracked.log": ""}
		for i := range 400 {
			files[fmt.Sprintf("f%03d.log", i)] = ""
		}
		top := files.create(t)
		git(t, top, "init", "-q", "--template=", "--object-format="+hash)
		git(t, top, "config", "splitIndex.maxPercentChange", "100")
		git(t, top, "add", "-f", "f*.log")
		git(t, top, "update-index", "--index-version", indexVersion, "--split-index")
		expectWhatGitLists(t, top)

		// The bitmap of deletions gets literal words, and runs of both kinds.
		git(t, top, "rm", "-q", "--cached", "f003.log", "f[23]??.log")
		check(t, os.WriteFile(top+"/f005.log", []byte("replaced"), 0o644))
		git(t, top, "add", "-f", "f005.log", "new.log")
		expectWhatGitLists(t, top)
	}
}

func TestSparseIndex(t *testing.T) {
	top := tree{".gitignore": "*.log", "in/tracked.log": "", "in/untracked.log": "", "out/tracked.log": ""}.create(t)
	git(t, top, "init", "-q", "--template=")
	git(t, top, "add", "-f", ".gitignore", "*/tracked.log")
	git(t, top, "commit", "-qm", "first")
	git(t, top, "sparse-checkout", "set", "--cone", "--sparse-index", "in")
	check(t, os.MkdirAll(top+"/out", 0o755))
	check(t, os.WriteFile(top+"/out/tracked.log", []byte("edited"), 0o644))
	data, found := add(t, disk.AddOptions{Dir: top, GitIgnore: true}, ".")
	found.expect(t, "notice out/tracked.log: ignored files outside the sparse checkout are kept")
	expectStrings(t, "entries", entryNames(t, data), ".gitignore", "in", "in/tracked.log", "out", "out/tracked.log")
}

func TestLinkedWorkTree(t *testing.T) {
	top, linked := tree{".gitignore": "*.log", "tracked.log": ""}.create(t), t.TempDir()
	git(t, top, "init", "-q", "--template=")
	git(t, top, "add", "-f", ".")
	git(t, top, "commit", "-qm", "first")
	git(t, top, "worktree", "add", "-q", "--detach", linked)
	check(t, os.WriteFile(linked+"/untracked.log", nil, 0o644))
	expectWhatGitLists(t, linked)
}

func TestUnusableRepositoriesAreReported(t *testing.T) {
	dir := tree{"damaged/.git/index": "DIRC", "moved/.git": "gitdir: ../nowhere\n"}.create(t)
	_, found := add(t, disk.AddOptions{Dir: dir, GitIgnore: true}, ".")
	found.expect(t, "incomplete damaged/.git/index: files that git tracks are left out", "incomplete moved/.git: cannot read the ignore rules")
}

func TestGitIgnoreStopsAtRepositories(t *testing.T) {
	dir := tree{
		".gitignore": "*.o", "a.o": "", "b.o": "", "inner/a.o": "", "inner/private": "", "inner/.git": "gitdir: ../.git/worktrees/w\n",
		".git/worktrees/w/commondir": "../..\n", ".git/info/exclude": "private",
	}.create(t)
	data, _ := add(t, disk.AddOptions{Dir: dir, GitIgnore: true}, ".", "b.o")
	expectStrings(t, "entries", entryNames(t, data), ".gitignore", "b.o", "inner", "inner/a.o")
}
