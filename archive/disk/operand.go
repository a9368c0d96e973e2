package disk

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/disk/internal/osfs"
	"github.com/harc-format/harc/format"
)

var (
	errStripped       = errors.New("leading / and ../ are removed from names")
	errTrailingBlanks = errors.New("spaces after a name are dropped where no file has them")
)

// operand is a path given to Add.
type operand struct {
	name string // in the archive; empty for a directory of which only the contents are stored
	path string // as given; empty for the stream
}

func (o operand) isStream() bool { return o.path == "" }

// sortOperands names the operands and puts them in path order, which is the order of the walk.
func (w *walker) sortOperands(paths []string) ([]operand, error) {
	operands := make([]operand, 0, len(paths)+1)
	nameOf := func(path string) string {
		volume := filepath.VolumeName(path)
		name, stripped := storedName(filepath.ToSlash(path[len(volume):]))
		if stripped || volume != "" {
			w.report.noticeOnce(path, errStripped)
		}
		return name
	}
	for _, path := range paths {
		if path == "" {
			w.report.problem(Incomplete, path, fs.ErrNotExist)
			continue
		}
		path = w.forgiveTrailingBlanks(path)
		operands = append(operands, operand{nameOf(path), path})
	}
	if w.opts.Stream != nil {
		name := nameOf(w.opts.StreamName)
		if !format.ValidPath(name) {
			return nil, fmt.Errorf("%w: the stream cannot be named '%s'", fs.ErrInvalid, w.opts.StreamName)
		}
		operands = append(operands, operand{name: name})
	}
	slices.SortStableFunc(operands, func(a, b operand) int { return format.ComparePaths(a.name, b.name) })
	return operands, nil
}

// forgiveTrailingBlanks drops the spaces that editors leave at the end of a list's lines, if only then a file has the name.
func (w *walker) forgiveTrailingBlanks(path string) string {
	trimmed := strings.TrimRight(path, blanks)
	if trimmed == path || trimmed == "" {
		return path
	}
	_, givenErr := os.Lstat(w.locator.resolve(path))
	if _, err := os.Lstat(w.locator.resolve(trimmed)); err != nil || !errors.Is(givenErr, fs.ErrNotExist) {
		return path
	}
	w.report.noticeOnce(trimmed, errTrailingBlanks)
	return trimmed
}

// locator opens the directories that hold operands. It keeps the last one open, since the next operand of a long list
// mostly lies there too.
type locator struct {
	base     string
	last     *osfs.Dir
	lastPath string
}

// resolve returns the path by which the process reaches an operand. It is not cleaned: "link/.." is not ".".
func (l *locator) resolve(path string) string {
	if l.base == "" || filepath.VolumeName(path) != "" || os.IsPathSeparator(path[0]) {
		return path
	}
	return l.base + string(filepath.Separator) + path
}

// open returns an operand's directory and its name there. Call release when the directory is no longer needed.
func (l *locator) open(path string) (dir *osfs.Dir, name string, release func(), err error) {
	parent, name := filepath.Split(l.resolve(path))
	if l.last != nil && l.lastPath == parent {
		dir, l.last = l.last, nil
	} else if dir, err = osfs.OpenRoot(cmp.Or(parent, ".")); err != nil {
		return nil, "", nil, err
	}
	return dir, cmp.Or(name, "."), func() {
		l.close()
		l.last, l.lastPath = dir, parent
	}, nil
}

func (l *locator) close() {
	if l.last != nil {
		l.last.Close()
		l.last = nil
	}
}
