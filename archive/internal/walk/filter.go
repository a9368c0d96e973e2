package walk

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/format"
)

// Filter tells which names a walk would leave out if they were on the disk.
type Filter struct {
	w    *walker
	dirs []filterLevel // from an operand down to the directory of the latest name
}

// A filterLevel is a directory, which need not exist.
type filterLevel struct {
	name, path string // in the archive, and on the disk; the path is empty once a directory above is missing
	scope      scope
	wanted     bool
}

// NewFilter returns the filter of a walk with these arguments.
func NewFilter(ctx context.Context, paths []string, opts Options) (*Filter, error) {
	w, err := newWalker(ctx, paths, opts, func(*Entry) error { return nil }) // the walk itself reports the problems
	return &Filter{w: w}, err
}

// LeavesOut reports whether a name below an operand, or a directory above that name, is excluded or ignored. It is fastest
// for names in path order.
func (f *Filter) LeavesOut(name string, isDir bool) bool {
	if !f.w.opts.GitIgnore {
		return f.w.exclude.Covers(name, isDir)
	}
	for len(f.dirs) > 0 && !isInside(name, f.dirs[len(f.dirs)-1].name) {
		f.dirs = f.dirs[:len(f.dirs)-1]
	}
	if len(f.dirs) == 0 && !f.enterOperand(name) {
		return false
	}
	for {
		dir := f.dirs[len(f.dirs)-1]
		if !dir.wanted {
			return true
		}
		start := len(dir.name) + min(len(dir.name), len("/"))
		part, _, more := strings.Cut(name[start:], "/")
		next := filterLevel{name: name[:start+len(part)]}
		next.scope, next.wanted = f.w.filter(dir.scope, next.name, part, more || isDir)
		if !more {
			return !next.wanted
		}
		if dir.path != "" {
			next.path = dir.path + string(filepath.Separator) + part
		}
		f.enter(next)
	}
}

func isInside(name, dir string) bool { return dir == "" || format.Below(name, dir) }

// enterOperand starts at the outermost operand above a name, and reports whether there is one.
func (f *Filter) enterOperand(name string) bool {
	at := slices.IndexFunc(f.w.operands, func(op operand) bool { return !op.isStream() && isInside(name, op.name) })
	if at >= 0 {
		op := f.w.operands[at]
		path := f.w.locator.resolve(op.path)
		f.enter(filterLevel{name: op.name, path: path, scope: scope{ignore: f.w.ignoreScopeAbove(path)}, wanted: true})
	}
	return at >= 0
}

// enter adds a level, with the ignore rules that its directory holds.
func (f *Filter) enter(l filterLevel) {
	if l.path != "" && l.wanted {
		if dir, err := osfs.OpenRoot(l.path); err != nil {
			l.path = ""
		} else {
			l.scope.ignore = f.w.addIgnoreRules(l.scope.ignore, gitFiles{dir, l.name}, func(string) bool { return true })
			dir.Close()
		}
	}
	f.dirs = append(f.dirs, l)
}
