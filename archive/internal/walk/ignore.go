package walk

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/harc-format/harc/archive/internal/gitignore"
	"github.com/harc-format/harc/archive/internal/osfs"
)

const (
	gitDirName    = ".git"
	gitIgnoreName = ".gitignore"
)

var errSparseIndex = errors.New("ignored files outside the sparse checkout are kept: git's sparse index does not say whether it tracks them")

// ignoreScope is a file's place in its repository, and the ignore rules that reach it. Outside a repository, the operand
// stands for the top.
type ignoreScope struct {
	rules   *gitignore.Rules
	tracked gitignore.Tracked
	path    []string
	ignored bool // by a rule for the file or for a directory above it
}

// child returns the scope of an entry in the directory. It is valid until the next child of that directory is made.
func (s ignoreScope) child(name string, isDir bool) ignoreScope {
	s.path = append(s.path, name)
	s.ignored = s.ignored || name == gitDirName || s.rules.Ignores(s.path, isDir)
	return s
}

func (s ignoreScope) leftOut() bool { return s.ignored && !s.tracked.Holds(s.path) && !s.isInDoubt() }

// isInDoubt reports whether the file is ignored unless git tracks it, and the index does not say.
func (s ignoreScope) isInDoubt() bool {
	return s.ignored && s.path[len(s.path)-1] != gitDirName && s.tracked.Conceals(s.path)
}

// ignoreScopeAbove gathers the rules from the directories above the one at path, up to the top of its repository.
func (w *walker) ignoreScopeAbove(path string) ignoreScope {
	top, names := findRepository(path)
	var s ignoreScope
	for _, name := range names {
		if dir, err := osfs.OpenRoot(top); err != nil {
			w.rulesUnread(top, err)
		} else {
			s = w.addIgnoreRules(s, gitFiles{dir, top}, func(string) bool { return true })
			dir.Close()
		}
		s, top = s.child(name, true), filepath.Join(top, name)
	}
	s.ignored = false // A directory that is given by name is never ignored.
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

// addIgnoreRules adds the rules that a directory holds. At the top of a repository it starts afresh. It looks only for the
// names that mayHave admits.
func (w *walker) addIgnoreRules(s ignoreScope, dir gitFiles, mayHave func(name string) bool) ignoreScope {
	if mayHave(gitDirName) && dir.has(gitDirName) {
		s = w.repositoryScope(dir)
	}
	if mayHave(gitIgnoreName) && !s.ignored {
		s.rules = w.readRules(s.rules, dir, gitIgnoreName, len(s.path))
	}
	return s
}

// repositoryScope reads the index and info/exclude of the repository whose top is given.
func (w *walker) repositoryScope(top gitFiles) (s ignoreScope) {
	gitDir, commonDir, err := top.locateRepository()
	if err != nil {
		w.rulesUnread(top.shown(gitDirName), err)
		return s
	}
	s.tracked, err = gitignore.ReadIndex(func(name string) ([]byte, error) { return top.read(gitDir+"/"+name, true) })
	if err != nil {
		w.incompleteOnce(top.shown(gitDir+"/index"), fmt.Errorf("files that git tracks are left out if an ignore rule matches them: %w", err))
	}
	s.rules = w.readRules(nil, top, commonDir+"/info/exclude", 0)
	return s
}

// readRules adds the rules of an ignore file, if it exists. Like git, it does not follow a .gitignore that is a symbolic link.
func (w *walker) readRules(rules *gitignore.Rules, dir gitFiles, name string, depth int) *gitignore.Rules {
	text, err := dir.read(name, name != gitIgnoreName)
	if err != nil && !isAbsent(err) {
		w.rulesUnread(dir.shown(name), err)
	}
	if len(text) == 0 {
		return rules
	}
	return rules.With(string(text), depth)
}

func (w *walker) rulesUnread(path string, err error) {
	w.incompleteOnce(path, fmt.Errorf("cannot read the ignore rules, so files that git ignores may be stored: %w", err))
}

// incompleteOnce reports a problem that each of many operands may run into.
func (w *walker) incompleteOnce(path string, problem error) {
	if w.firstTime(path + ": " + problem.Error()) {
		w.incomplete(path, problem)
	}
}
