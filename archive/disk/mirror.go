package disk

import (
	"errors"
	"path/filepath"

	"github.com/harc-format/harc/archive/disk/internal/restore"
	"github.com/harc-format/harc/archive/internal/osfs"
)

// ErrTooManyRemovals means that a mirror has removed nothing, because it would have passed [MirrorOptions.MaxRemovals].
var ErrTooManyRemovals = restore.ErrTooManyRemovals

var errMirrorNeedsDir = errors.New("a mirror needs the name of its directory")

// MirrorOptions make [Extract] leave a tree that is equal to the archive.
//
// What differs from its entry is replaced, whatever its type. A file whose content is right is kept, and gets the entry's
// metadata. If that differs and the file has a name that the archive lacks, the archive's names get a copy, so that
// nothing outside changes.
//
// Then the files that the archive lacks are removed, but only below the directories that are chosen entries or that the
// selection names. So the destination's own files stay, unless the selection is "." or stripping makes a directory of
// the archive the destination. What is excluded stays too. No symbolic link is followed, and nothing is removed from
// another file system.
//
// Nothing is removed unless all entries were restored without a [Problem] other than a notice, and each path of the
// selection has matched.
type MirrorOptions struct {
	// DryRun reports the changes, and makes none.
	DryRun bool
	// MaxRemovals, if not nil, is the most files and directories that may be removed. With more, the error is
	// [ErrTooManyRemovals] and none is. If the archive has an index and can seek, nothing else is changed either.
	MaxRemovals *int64
	// Keep has the paths of files and directories that are never removed, such as the archive itself.
	Keep []string
	// Confirm, if not nil, is asked before the first removal. If it says no, nothing is removed, as after a problem.
	Confirm func() bool
	// Changed, if not nil, receives each change, with a path below the destination that has slashes. It is called on the
	// goroutine that called [Extract].
	Changed func(path string, change Change)
}

// Change is what a mirror does to one file.
type Change uint8

// The changes.
const (
	Added    = Change(restore.Added)
	Replaced = Change(restore.Replaced)
	Adjusted = Change(restore.Adjusted) // only its metadata has changed
	Removed  = Change(restore.Removed)
)

// String returns "added", "replaced", "adjusted" or "removed".
func (c Change) String() string {
	if c > Removed {
		return ""
	}
	return [...]string{Added: "added", Replaced: "replaced", Adjusted: "adjusted", Removed: "removed"}[c]
}

func (o *MirrorOptions) restoring(s *Selection) *restore.MirrorOptions {
	options := &restore.MirrorOptions{
		DryRun: o.DryRun, MaxRemovals: -1, Keep: map[osfs.ID]bool{}, Confirm: o.Confirm,
		Changed: func(path string, change restore.Change) {
			if o.Changed != nil {
				o.Changed(path, Change(change))
			}
		},
		Excluded:  func(path string, isDir bool) bool { return s != nil && s.exclude.Covers(path, isDir) },
		Requested: s.matchedNames,
	}
	if o.MaxRemovals != nil {
		options.MaxRemovals = max(*o.MaxRemovals, 0)
	}
	for _, path := range o.Keep {
		keepPath(options.Keep, path)
	}
	return options
}

// keepPath notes the file at a path, and the symbolic link that it may be. One that cannot be found needs no protection.
func keepPath(ids map[osfs.ID]bool, path string) {
	dir, err := osfs.OpenRoot(filepath.Dir(path))
	if err != nil {
		return
	}
	defer dir.Close()
	for _, follow := range []bool{false, true} {
		if info, err := dir.File(filepath.Base(path), follow).Stat(); err == nil {
			ids[info.ID] = true
		}
	}
}

// matchedNames returns the paths that have chosen entries by their very names, and whether all paths have chosen some.
func (s *Selection) matchedNames() (names []string, all bool) {
	if s == nil {
		return nil, true
	}
	for _, r := range s.requests {
		if r.matched && r.exact {
			names = append(names, r.name)
		}
	}
	return names, len(s.Unmatched()) == 0
}
