package walk

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/harc-format/harc/archive/internal/osfs"
)

const maxGitFileSize = 1 << 30

var (
	errNotRegular  = errors.New("not a regular file")
	errGitFileSize = fmt.Errorf("it is larger than %d bytes", maxGitFileSize)
)

// gitFiles reads git's own files, by paths that are absolute or start from a directory.
type gitFiles struct {
	dir  *osfs.Dir
	path string // of dir, for messages
}

func (g gitFiles) has(name string) bool {
	_, err := g.dir.File(name, false).Stat()
	return err == nil
}

// shown returns the name of a file for a message.
func (g gitFiles) shown(path string) string {
	if isRooted(path) || g.path == "" {
		return path
	}
	return g.path + "/" + path
}

// locateRepository returns the directory that holds the index, and the one that holds info/exclude. In a submodule or a linked
// work tree, .git is a file that names the first, and in a linked work tree that one names the second.
func (g gitFiles) locateRepository() (gitDir, commonDir string, err error) {
	gitDir = gitDirName
	text, err := g.read(gitDirName, true)
	if err != nil && !isAbsent(err) {
		return "", "", err
	}
	if elsewhere, ok := strings.CutPrefix(string(text), "gitdir: "); ok {
		gitDir = strings.TrimSpace(elsewhere)
		if _, err := g.read(gitDir, true); err != nil && !errors.Is(err, errNotRegular) {
			return "", "", fmt.Errorf("%s: %w", gitDir, err)
		}
	}
	if text, err = g.read(gitDir+"/commondir", true); err != nil && !isAbsent(err) {
		return "", "", fmt.Errorf("commondir: %w", err)
	}
	switch common := strings.TrimSpace(string(text)); {
	case common == "":
		return gitDir, gitDir, nil
	case isRooted(common):
		return gitDir, common, nil
	default:
		return gitDir, gitDir + "/" + common, nil
	}
}

// read returns the content of a regular file.
func (g gitFiles) read(path string, follow bool) ([]byte, error) {
	dir := g.dir
	if isRooted(path) {
		// On Windows an osfs.Dir is a path, to which another absolute path cannot be joined.
		parent, name := filepath.Split(path)
		root, err := osfs.OpenRoot(parent)
		if err != nil {
			return nil, err
		}
		defer root.Close()
		dir, path = root, name
	}
	switch info, err := dir.File(path, follow).Stat(); {
	case errors.Is(err, osfs.ErrNotDir):
		return nil, fs.ErrNotExist
	case err != nil:
		return nil, err
	case !info.Type.IsRegular():
		return nil, errNotRegular
	case info.Size > maxGitFileSize:
		return nil, errGitFileSize
	}
	f, err := dir.Open(path, follow)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // only read
	return io.ReadAll(io.LimitReader(f, maxGitFileSize))
}

// isRooted reports whether a path does not depend on a directory to start from, apart from its drive.
func isRooted(path string) bool {
	return filepath.IsAbs(path) || path != "" && os.IsPathSeparator(path[0])
}

// isAbsent reports whether reading failed because there is no regular file of that name, which git allows too.
func isAbsent(err error) bool { return errors.Is(err, fs.ErrNotExist) || errors.Is(err, errNotRegular) }
