package restore

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
)

var errStillBlocked = fmt.Errorf("not restored: %w", errNotEmpty)

// removeExtras carries out a plan. A file that cannot be removed is a problem, and the others go on.
func (x *extractor) removeExtras(found *extras) error {
	for r, err := range found.steps.from(0) {
		if err := cmp.Or(err, x.ctx.Err()); err != nil {
			return err
		}
		s, destination := step(r.numbers[0]), r.texts[0]
		if !x.mirror.DryRun {
			err = x.take(s, destination, uint32(r.numbers[1]))
		}
		switch {
		case s == setMode: // If it was needed and has failed, each file in the directory says so.
		case s == unpark && err == nil:
			delete(x.mirror.parked, destination)
			x.mirror.Changed(destination, Replaced)
		case err == nil:
			x.mirror.Changed(destination, Removed)
		case !errors.Is(err, fs.ErrNotExist):
			x.report.Incomplete(destination, fmt.Errorf("cannot remove it: %w", err))
		}
	}
	return nil
}

func (x *extractor) take(s step, destination string, mode uint32) error {
	at, err := x.pool.Main.Find(destination)
	switch {
	case err != nil:
		return err
	case s == removeFile:
		return at.Dir.Remove(at.Name)
	case s == setMode:
		return at.File().Chmod(mode)
	}
	if err := at.Dir.RemoveDir(at.Name); err != nil || s == removeDirectory {
		return err
	}
	return at.Dir.Rename(x.mirror.parked[destination], at.Name)
}

// dropParked removes the files that have not got their names.
func (x *extractor) dropParked() {
	for _, destination := range slices.Sorted(maps.Keys(x.mirror.parked)) {
		if at, err := x.pool.Main.Find(x.mirror.locate(destination)); err == nil && !x.mirror.DryRun {
			_ = at.Dir.Remove(at.Name) // The next mirror takes it for an extra.
		}
		x.report.Incomplete(destination, errStillBlocked)
	}
}
