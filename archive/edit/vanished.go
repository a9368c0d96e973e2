package edit

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/format"
)

// This file decides on the old entries that the walk has not found.

var (
	errStreamOverDir = errors.New("the stream is left out: the archive has a directory of that name; delete that first")
	errLinkOverDir   = errors.New("not updated: it is a symbolic link now, and storing that would remove the entries below it; " +
		"follow the link with a final slash or by dereferencing, or delete those entries first")
)

// checkDisplacement returns an error unless the old entries below a file that is no directory may be removed for it.
func (c *comparison) checkDisplacement(f *disk.Found) error {
	if isStream(f) {
		return errStreamOverDir // nothing on the disk says that the entries have gone
	}
	if f.Type == archive.TypeSymlink || f.Type == archive.TypeHardLink {
		// The files may have moved to another disk, for which the link stands in, or which is not mounted now.
		target, err := os.Stat(strings.TrimRight(filepath.ToSlash(c.operands.Reach(f.Path)), "/"))
		mayLeadToDir := err == nil && target.IsDir() || err != nil && !errors.Is(err, fs.ErrNotExist)
		isAsked := c.opts.Delete && c.operands.Path(f.Path) == ""
		if mayLeadToDir || f.Type == archive.TypeSymlink && !isAsked {
			return errLinkOverDir
		}
	}
	for it, err := range c.old.index.Items(f.Path) {
		if err != nil {
			c.fault = err
			return err
		}
		if it.Path != f.Path && c.filter.LeavesOut(it.Path, it.Type == format.TypeDir) {
			return fmt.Errorf("not updated: it is no directory any more, but the entry %s is excluded and stays; delete that first", it.Path)
		}
	}
	return nil
}

// removeVanished marks the entries that go without being replaced. It reports whether every entry that stays has been
// compared, or is known to be missing from the disk.
func (c *comparison) removeVanished() (sawAll bool, err error) {
	type removedDir struct {
		path  string
		entry *oldEntry
	}
	var above []removedDir
	sawAll = true
	err = c.old.eachEntry(func(it *format.Item, e *oldEntry) {
		for len(above) > 0 && !format.Below(it.Path, above[len(above)-1].path) {
			above = above[:len(above)-1]
		}
		if e.is(seen) {
			return
		}
		vanished := c.walked.Covers(it.Path) && !c.passedOver.Covers(it.Path)
		if c.displaced.Covers(it.Path) || vanished && c.opts.Delete && !c.filter.LeavesOut(it.Path, e.is(isDir)) {
			e.flags |= removed
			if e.is(isDir) {
				above = append(above, removedDir{it.Path, e})
			}
			return
		}
		// An entry that stays keeps the directories that hold it.
		for _, dir := range above {
			dir.entry.flags &^= removed
		}
		above, sawAll = above[:0], sawAll && (vanished || e.is(isDir))
	})
	return sawAll, err
}

// noteIfEmpty keeps track of the operands that are empty. It must get all entries of the walk, in order.
func (c *comparison) noteIfEmpty(f *disk.Found) {
	if last := len(c.emptied) - 1; last >= 0 && index.Inside(f.Path, c.emptied[last]) {
		c.emptied = c.emptied[:last]
	}
	mayBeEmpty := !f.PassedOver && (f.Type == archive.TypeDir || f.Type == archive.TypeFile && f.Size == 0)
	if mayBeEmpty && c.operands.Path(f.Path) != "" {
		c.emptied = append(c.emptied, f.Path)
	}
}

// reportEmptied gives a notice for each operand that is empty, and is not so in the archive.
func (c *comparison) reportEmptied() error {
	for _, name := range c.emptied {
		hadEntries, belowErr := c.old.hasBelow(name)
		old, err := c.old.index.Lookup(name)
		if err = cmp.Or(belowErr, err); err != nil {
			return err
		}
		if (hadEntries || old != nil && old.Size > 0) && !c.passedOver.Covers(name) {
			c.opts.Problem(disk.Problem{Path: cmp.Or(name, "."), Severity: disk.Notice, Err: ErrEmptyPath})
		}
	}
	return nil
}
