package walk

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/pattern"
	"github.com/harc-format/harc/format"
)

var (
	errStripped       = errors.New("leading / and ../ are removed from names")
	errTrailingBlanks = errors.New("spaces after a name are dropped where no file has them")
)

// operand is a path given to [Walk].
type operand struct {
	name string // in the archive; empty for a directory of which only the contents are stored
	path string // as given; empty for the stream
}

func (o operand) isStream() bool { return o.path == "" }

// StoredName is [pattern.StoredName] for a path of this system, from which it also strips any volume.
func StoredName(path string) (name string, stripped bool) {
	volume := filepath.VolumeName(path)
	name, stripped = pattern.StoredName(filepath.ToSlash(path[len(volume):]))
	return name, stripped || volume != ""
}

// sortOperands names the operands and puts them in path order, which is the order of the walk.
func (w *walker) sortOperands(paths []string) ([]operand, error) {
	operands := make([]operand, 0, len(paths)+1)
	nameOf := func(path string) string {
		name, stripped := StoredName(path)
		if stripped {
			w.noticeOnce(path, errStripped)
		}
		return name
	}
	for _, path := range paths {
		if path == "" {
			w.incomplete(path, fs.ErrNotExist)
			continue
		}
		path = w.forgiveTrailingBlanks(path)
		operands = append(operands, operand{nameOf(path), path})
	}
	if w.opts.HasStream {
		name := nameOf(w.opts.StreamName)
		if !format.ValidPath(name) {
			return nil, fmt.Errorf("%w: the stream cannot be named '%s'", fs.ErrInvalid, w.opts.StreamName)
		}
		operands = append(operands, operand{name: name})
	}
	slices.SortStableFunc(operands, func(a, b operand) int { return format.ComparePaths(a.name, b.name) })
	return operands, nil
}

// forgiveTrailingBlanks drops the spaces that editors leave at the end of a list's lines. It does so only if no file has
// the name with them, and one has it without.
func (w *walker) forgiveTrailingBlanks(path string) string {
	trimmed := strings.TrimRight(path, " \t")
	if trimmed == path || trimmed == "" {
		return path
	}
	_, givenErr := os.Lstat(w.locator.resolve(path))
	if _, err := os.Lstat(w.locator.resolve(trimmed)); err != nil || !errors.Is(givenErr, fs.ErrNotExist) {
		return path
	}
	w.noticeOnce(trimmed, errTrailingBlanks)
	return trimmed
}

// locator opens the directories that hold operands. It keeps the last one open, since the next operand of a long list
// usually lies there too.
type locator struct {
	base     string
	shares   *int // for the directories that it opens
	last     *directory
	lastPath string
}

func (l *locator) resolve(path string) string { return Resolve(l.base, path) }

// Resolve returns the path by which the process reaches an operand, given [Options.Dir]. It is not cleaned: "link/.." is not ".".
func Resolve(dir, path string) string {
	if dir == "" || filepath.VolumeName(path) != "" || os.IsPathSeparator(path[0]) {
		return path
	}
	return dir + string(filepath.Separator) + path
}

// open returns an operand's directory and its name there. Call release when the directory is no longer needed.
func (l *locator) open(path string) (dir *directory, name string, release func(), err error) {
	parent, name := filepath.Split(l.resolve(path))
	if l.last != nil && l.lastPath == parent {
		dir, l.last = l.last, nil
	} else {
		root, err := osfs.OpenRoot(cmp.Or(parent, "."))
		if err != nil {
			return nil, "", nil, err
		}
		dir = &directory{Dir: root, shares: l.shares}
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
