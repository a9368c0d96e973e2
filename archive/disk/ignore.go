package disk

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/disk/internal/gitignore"
	"github.com/harc-format/harc/archive/disk/internal/osfs"
)

const (
	gitDirName     = ".git"
	maxGitFileSize = 1 << 30
)

// ignoreScope is a file's place in its repository, and the ignore rules that reach it. Outside a repository, the operand
// stands for the top.
type ignoreScope struct {
	rules   *gitignore.Rules
	tracked gitignore.Tracked
	path    []string
	ignored bool // by a rule for the file or for a directory above it
}

// ignoreScopeAbove gathers the rules from the directories above the one at path, up to the top of its repository.
func ignoreScopeAbove(path string) ignoreScope {
	top, names := findRepository(path)
	var s ignoreScope
	for _, name := range names {
		if dir, err := osfs.OpenRoot(top); err == nil {
			s = s.enter(dir)
			dir.Close()
		}
		s, top = s.child(name, true), filepath.Join(top, name)
	}
	s.ignored = false // it was asked for by name
	return s
}

// findRepository returns the top of the repository that holds a directory, and the names that lead from there to it.
func findRepository(path string) (top string, names []string) {
	if !filepath.IsAbs(path) {
		working, err := os.Getwd()
		if err != nil {
			return "", nil
		}
		path = working + string(filepath.Separator) + path
	}
	top, err := filepath.EvalSymlinks(path)
	if err != nil {
		return "", nil
	}
	for ; ; top = filepath.Dir(top) {
		if _, err := os.Lstat(filepath.Join(top, gitDirName)); err == nil {
			slices.Reverse(names)
			return top, names
		}
		if top == filepath.Dir(top) {
			return "", nil
		}
		names = append(names, filepath.Base(top))
	}
}

// enter adds the rules that a directory holds. At the top of a repository it starts afresh.
func (s ignoreScope) enter(dir *osfs.Dir) ignoreScope {
	if _, err := dir.File(gitDirName, false).Stat(); err == nil {
		s = repositoryScope(dir)
	}
	if text := readText(dir, ".gitignore", false); text != "" && !s.ignored {
		s.rules = s.rules.With(text, len(s.path))
	}
	return s
}

// child returns the scope of an entry in the directory. It is valid until the next is made.
func (s ignoreScope) child(name string, isDir bool) ignoreScope {
	s.path = append(s.path, name)
	s.ignored = s.ignored || name == gitDirName || s.rules.Ignores(s.path, isDir)
	return s
}

func (s ignoreScope) leftOut() bool { return s.ignored && !s.tracked.Holds(s.path) }

// repositoryScope reads the index and info/exclude. In a submodule or a linked work tree, .git is a file that says
// where to look.
func repositoryScope(top *osfs.Dir) (s ignoreScope) {
	gitDir := gitDirName
	if elsewhere, ok := strings.CutPrefix(readText(top, gitDirName, true), "gitdir: "); ok {
		gitDir = strings.TrimSpace(elsewhere)
	}
	s.tracked = gitignore.ParseIndex([]byte(readText(top, gitDir+"/index", true)))
	if common := strings.TrimSpace(readText(top, gitDir+"/commondir", true)); filepath.IsAbs(common) {
		gitDir = common
	} else if common != "" {
		gitDir += "/" + common
	}
	s.rules = s.rules.With(readText(top, gitDir+"/info/exclude", true), 0)
	return s
}

// readText returns nothing for what is not a readable regular file.
func readText(dir *osfs.Dir, name string, follow bool) string {
	if info, err := dir.File(name, follow).Stat(); err != nil || !info.Type.IsRegular() || info.Size > maxGitFileSize {
		return ""
	}
	f, err := dir.Open(name, follow)
	if err != nil {
		return ""
	}
	defer f.Close() //nolint:errcheck // only read
	text, err := io.ReadAll(io.LimitReader(f, maxGitFileSize))
	if err != nil {
		return ""
	}
	return string(text)
}
