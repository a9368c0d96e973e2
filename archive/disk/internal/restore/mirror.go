package restore

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"sync"

	"github.com/harc-format/harc/archive/disk/internal/compare"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/pattern"
	"github.com/harc-format/harc/format"
)

// Change is disk.Change, where zero means that nothing has changed.
type Change uint8

// The changes. Package disk describes them.
const (
	Added Change = iota + 1
	Replaced
	Adjusted
	Removed
)

// ErrTooManyRemovals is disk.ErrTooManyRemovals.
var ErrTooManyRemovals = errors.New("too many files would be removed")

var errNothingRemoved = errors.New("nothing is removed, because not everything was restored")

// MirrorOptions are those of disk.MirrorOptions, which explains them.
type MirrorOptions struct {
	DryRun      bool
	MaxRemovals int64 // negative for no limit
	Keep        map[osfs.ID]bool
	Confirm     func() bool
	Changed     func(destination string, change Change)

	// Excluded reports whether the selection leaves out a path of the archive.
	Excluded func(path string, isDir bool) bool
	// Requested returns the paths that the selection names and has found, and whether it has found all.
	Requested func() (paths []string, all bool)
}

// A mirror is what an extraction needs in order to make the destination equal to the archive. The entries are restored
// first, and files that are right already are kept (keep.go). Then the extras are found, which are the files that the
// archive lacks (extras.go). Only then is anything removed (remove.go).
type mirror struct {
	MirrorOptions
	wanted   wantedTree
	troubled bool               // some entry was not restored in full
	isAbsent bool               // in a dry run, the destination does not exist
	contents []*compare.Content // by cursor

	mu     sync.Mutex
	parked map[string]string // see park
	shared map[osfs.ID]*sharedFile
}

// startMirror makes x a mirror, which must hear of every problem.
func (x *extractor) startMirror() {
	m := &mirror{MirrorOptions: *x.opts.Mirror, parked: map[string]string{}, shared: map[osfs.ID]*sharedFile{}}
	x.mirror, x.placer.mirror = m, m
	for _, report := range []*func(string, error){&x.report.Incomplete, &x.report.Damaged, &x.report.Refused} {
		pass := *report
		*report = func(path string, err error) {
			m.troubled = true
			pass(path, err)
		}
	}
}

func (x *extractor) isDryRun() bool { return x.mirror != nil && x.mirror.DryRun }

// park gives a temporary name to a file whose place is taken by a directory with something in it. That directory is
// removed together with the extras, and the file then gets its name.
func (m *mirror) park(staged *osfs.Staged, dir *osfs.Dir, destination string) error {
	name, err := staged.PublishAside()
	if err != nil {
		return err
	}
	if former := m.noteParked(destination, name); former != "" {
		return dir.Remove(former)
	}
	return nil
}

// noteParked records the temporary name of a file. In a dry run it is empty. It returns that of any file which was parked
// for the destination before.
func (m *mirror) noteParked(destination, name string) (former string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	former, m.parked[strings.Clone(destination)] = m.parked[destination], name
	return former
}

func (m *mirror) isParked(destination string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	_, parked := m.parked[destination]
	return parked
}

// locate returns where the file for a destination is now. The mirror may be nil.
func (m *mirror) locate(destination string) string {
	if m == nil {
		return destination
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if name := m.parked[destination]; name != "" {
		dir, _ := pattern.SplitName(destination)
		return join(dir, name)
	}
	return destination
}

func join(dir, name string) string {
	if dir == "" {
		return name
	}
	return dir + "/" + name
}

// countRemovalsEarly applies the limit before anything is changed, if the archive has an index that can be read first.
func (x *extractor) countRemovalsEarly() error {
	if x.mirror == nil || x.mirror.MaxRemovals < 0 || x.mirror.DryRun || x.opts.Salvage || !x.archive.Seekable() {
		return nil
	}
	idx, err := index.Open(x.archive)
	if err != nil {
		return err
	}
	if _, err := os.Stat(x.dir); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err := x.openDestination(); err != nil {
		return err
	}
	defer x.mirror.wanted.reset()
	defer clear(x.mirror.parked)
	for it, err := range x.opts.Search(idx, x.wants) {
		if err := cmp.Or(err, x.ctx.Err()); err != nil {
			return err
		}
		x.mirror.wanted.add(it.Path, x.strip(it.Path), it.Type)
		x.noteIfBlocked(it)
	}
	found, err := x.findExtras(false)
	defer found.close()
	return cmp.Or(err, x.checkRemovals(found))
}

// noteIfBlocked notes an entry whose place is taken by a directory.
func (x *extractor) noteIfBlocked(it *format.Item) {
	if it.Type == format.TypeDir {
		return
	}
	destination := x.strip(it.Path)
	if at, err := x.pool.Main.Find(destination); err == nil {
		if info, err := at.File().Stat(); err == nil && info.Type.IsDir() {
			x.mirror.noteParked(destination, "")
		}
	}
}

func (x *extractor) checkRemovals(found *extras) error {
	if limit := x.mirror.MaxRemovals; limit >= 0 && found.count > limit {
		return fmt.Errorf("%w: %d, and the limit is %d", ErrTooManyRemovals, found.count, limit)
	}
	return nil
}

// finishMirror removes the extras, if the entries have been restored with the outcome err and without a problem.
func (x *extractor) finishMirror(err error) error {
	m := x.mirror
	defer x.dropParked()
	if err != nil || m.isAbsent {
		return err
	}
	if err := x.adjustSharedFiles(); err != nil {
		return err
	}
	_, allFound := m.Requested()
	if allFound && !m.troubled && (m.Confirm == nil || m.Confirm()) {
		found, err := x.findExtras(true)
		defer found.close()
		if err := cmp.Or(err, x.checkRemovals(found)); err != nil {
			return err
		}
		if !m.troubled {
			return x.removeExtras(found)
		}
	}
	x.report.Incomplete(x.dir, errNothingRemoved)
	return nil
}
