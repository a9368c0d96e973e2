package walk

import (
	"path/filepath"
	"slices"

	"github.com/harc-format/harc/format"
)

// Operands finds the paths that were given to a walk by their names in the archive.
type Operands struct {
	dir    string
	sorted []operand
}

// NewOperands returns the operands of a walk with these paths and this [Options.Dir].
func NewOperands(dir string, paths []string) Operands {
	o := Operands{dir: dir}
	for _, path := range paths {
		if path != "" {
			name, _ := StoredName(path)
			o.sorted = append(o.sorted, operand{name, path})
		}
	}
	slices.SortStableFunc(o.sorted, func(a, b operand) int { return format.ComparePaths(a.name, b.name) })
	return o
}

// Path returns the path by which the process reaches the operand with this name, or nothing if there is no such operand.
func (o Operands) Path(name string) string {
	at, found := slices.BinarySearchFunc(o.sorted, name, func(op operand, name string) int { return format.ComparePaths(op.name, name) })
	if !found {
		return ""
	}
	return Resolve(o.dir, o.sorted[at].path)
}

// Reach returns the path by which the process reaches a name at or below an operand.
func (o Operands) Reach(name string) string {
	for end := len(name); end >= 0; end-- {
		if end < len(name) && end > 0 && name[end] != '/' {
			continue
		}
		if path := o.Path(name[:end]); path != "" {
			return path + string(filepath.Separator) + name[end:]
		}
	}
	return ""
}
