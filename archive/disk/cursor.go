package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/harc-format/harc/archive/disk/internal/osfs"
	"github.com/harc-format/harc/archive/internal/pipeline"
	"github.com/harc-format/harc/format"
)

// cursor moves about below a directory, and keeps the way to its last stop open. Entries come mostly in path order, so
// most moves cost nothing. It is for one goroutine at a time.
type cursor struct {
	follow bool // symbolic links on the way
	// create, if not nil, makes a directory that is missing on the way.
	create func(parent *osfs.Dir, name string) error

	path string      // of the last directory
	dirs []*osfs.Dir // the root, then one for each name of the path
}

// find opens the directory that holds an entry. It stays open until the cursor moves.
func (c *cursor) find(path string) (place, error) {
	dir, name := splitName(path)
	for c.path != "" && c.path != dir && !format.Below(dir, c.path) {
		c.path, _ = splitName(c.path)
		c.pop()
	}
	for c.path != dir {
		start := len(c.path) + min(len(c.path), len("/"))
		next, _, _ := strings.Cut(dir[start:], "/")
		if err := c.push(next, dir[:start+len(next)]); err != nil {
			return place{}, err
		}
	}
	return place{dir: c.dirs[len(c.dirs)-1], name: name}, nil
}

func (c *cursor) push(name, path string) error {
	parent := c.dirs[len(c.dirs)-1]
	// The name would keep its whole path in memory, for each level.
	name = strings.Clone(name)
	child, err := parent.OpenDir(name, c.follow)
	if errors.Is(err, fs.ErrNotExist) && c.create != nil {
		if err = c.create(parent, name); err == nil {
			child, err = parent.OpenDir(name, c.follow)
		}
	}
	if errors.Is(err, osfs.ErrNotDir) && !c.follow {
		if info, statErr := parent.File(name, false).Stat(); statErr == nil && info.Type == fs.ModeSymlink {
			return fmt.Errorf("%s is a symbolic link, and nothing is written through one", path)
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	c.dirs, c.path = append(c.dirs, child), path
	return nil
}

func (c *cursor) pop() {
	last := len(c.dirs) - 1
	c.dirs[last].Close()
	c.dirs = c.dirs[:last]
}

func (c *cursor) close() {
	for len(c.dirs) > 0 {
		c.pop()
	}
}

// cursors has a cursor for each of several users.
type cursors []*cursor

func openCursors(path string, count int, follow bool) (all cursors, err error) {
	root, err := osfs.OpenRoot(path)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	defer root.Close()
	for range count {
		clone, err := root.Clone()
		if err != nil {
			all.close()
			return nil, &fs.PathError{Op: "open", Path: path, Err: err}
		}
		all = append(all, &cursor{follow: follow, dirs: []*osfs.Dir{clone}})
	}
	return all, nil
}

func (all cursors) close() {
	for _, c := range all {
		c.close()
	}
}

// affordableWorkers lowers a number of jobs to what the limit on open files allows.
func affordableWorkers(jobs int) int {
	const (
		// A worker has a cursor and a file, and accounts for up to two files that span frames, each with its directory.
		perWorker = osfs.TreeDescriptors + 1 + 4
		// The calling goroutine has two cursors and three such files, and the rest of the program needs a few.
		reserved = 2*osfs.TreeDescriptors + 6 + 12
	)
	return max(1, min(pipeline.Workers(jobs), (osfs.DescriptorLimit()-reserved)/perWorker))
}
