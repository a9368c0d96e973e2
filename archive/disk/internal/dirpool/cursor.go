package dirpool

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/pattern"
	"github.com/harc-format/harc/format"
)

// Place is a name in an open directory.
type Place struct {
	Dir  *osfs.Dir
	Name string
}

// File returns what has the name. It does not follow a symbolic link.
func (p Place) File() *osfs.File { return p.Dir.File(p.Name, false) }

// Cursor opens directories below a root, and keeps those of its latest path open. Entries come mostly in path order, so
// most calls open nothing. It is for one goroutine at a time.
type Cursor struct {
	// Number tells the cursors of a pool apart, so that their users can keep state for each. It is below [Pool.Len].
	Number int

	follow bool        // symbolic links in a path are followed
	path   string      // of the last directory
	dirs   []*osfs.Dir // the root, then one for each name of the path
}

// Find opens the directory that holds an entry. It stays open until the cursor moves.
func (c *Cursor) Find(path string) (Place, error) { return c.Reach(path, nil) }

// Reach is like Find, and calls create for each directory on the way that is missing or is something else.
func (c *Cursor) Reach(path string, create func(at Place, path string) error) (Place, error) {
	dir, name := pattern.SplitName(path)
	for c.path != "" && c.path != dir && !format.Below(dir, c.path) {
		c.path, _ = pattern.SplitName(c.path)
		c.pop()
	}
	if c.path != dir {
		dir = strings.Clone(dir) // the path would keep all the names of its frame in memory
	}
	for c.path != dir {
		start := len(c.path) + min(len(c.path), len("/"))
		next, _, _ := strings.Cut(dir[start:], "/")
		if err := c.push(next, dir[:start+len(next)], create); err != nil {
			return Place{}, err
		}
	}
	return Place{Dir: c.dirs[len(c.dirs)-1], Name: name}, nil
}

func (c *Cursor) push(name, path string, create func(at Place, path string) error) error {
	// The name would keep its whole path in memory, for each level.
	at := Place{Dir: c.dirs[len(c.dirs)-1], Name: strings.Clone(name)}
	child, err := at.Dir.OpenDir(at.Name, c.follow)
	if create != nil && (errors.Is(err, fs.ErrNotExist) || errors.Is(err, osfs.ErrNotDir)) {
		if err = create(at, path); err == nil {
			child, err = at.Dir.OpenDir(at.Name, c.follow)
		}
	}
	if errors.Is(err, osfs.ErrNotDir) && !c.follow {
		if info, statErr := at.File().Stat(); statErr == nil && info.Type == fs.ModeSymlink {
			return fmt.Errorf("%s is a symbolic link, and nothing is written through one", path)
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	c.dirs, c.path = append(c.dirs, child), path
	return nil
}

func (c *Cursor) pop() {
	last := len(c.dirs) - 1
	c.dirs[last].Close()
	c.dirs = c.dirs[:last]
}

func (c *Cursor) close() {
	for len(c.dirs) > 0 {
		c.pop()
	}
}
