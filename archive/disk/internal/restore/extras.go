package restore

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/harc-format/harc/archive/disk/internal/dirpool"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/pattern"
)

var (
	errOtherFileSystem = errors.New("another file system is mounted here, and nothing is removed from it") // a notice
	errProtected       = errors.New("kept, because this command reads it")                                 // a notice
	errCannotBeEmptied = fmt.Errorf("%w, and some of its content must be kept", errNotEmpty)
)

// A step is a part of the work of removing the extras.
type step int64

const (
	removeFile      step = iota
	removeDirectory      // once it is empty
	setMode              // of an extra directory that its owner cannot empty, and back again if it stays
	unpark               // replaces a directory that has been emptied
)

// extras is the plan for removing the files that the archive lacks. Each directory comes after its content.
type extras struct {
	steps journal
	count int64 // of the files and directories that go
}

func (e *extras) add(s step, destination string, mode uint32) {
	e.steps.add([]int64{int64(s), int64(mode)}, destination)
	if s == removeFile || s == removeDirectory {
		e.count++
	}
}

func (e *extras) close() { e.steps.close() }

// An extraFinder walks the destination to find the extras.
type extraFinder struct {
	*extractor
	found     *extras
	final     bool            // the entries have been restored, so problems are reported
	device    uint64          // of the destination
	temporary map[string]bool // the names of the parked files
}

// findExtras changes nothing for good. What it cannot look into is a problem if the survey is final.
func (x *extractor) findExtras(final bool) (*extras, error) {
	m := x.mirror
	s := &extraFinder{extractor: x, found: new(extras), final: final, temporary: map[string]bool{}}
	top, err := x.pool.Root.File(".", false).Stat()
	if err != nil {
		return s.found, &fs.PathError{Op: "stat", Path: x.dir, Err: err}
	}
	s.device = top.ID.Device
	for _, name := range m.parked {
		s.temporary[name] = true
	}
	requested, _ := m.Requested()
	var named []string
	for _, path := range requested {
		// A path that stripping leaves nothing of is the top only if it is a directory, which the wanted tree knows.
		if destination := x.strip(path); destination != "" || path == "" {
			named = append(named, destination)
		}
	}
	for _, root := range m.wanted.roots(named) {
		s.surveyRoot(root)
	}
	for _, destination := range slices.Sorted(maps.Keys(m.parked)) {
		s.surveyBlocker(destination)
	}
	return s.found, x.ctx.Err()
}

// fail reports what keeps the survey from being complete. A file that is not there, or not yet a directory, is no obstacle.
func (s *extraFinder) fail(destination string, err error) {
	if s.final && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, osfs.ErrNotDir) {
		s.report.Incomplete(cmp.Or(destination, "."), fmt.Errorf("cannot look for files to remove: %w", err))
	}
}

func (s *extraFinder) note(destination string, notice error) {
	if s.final {
		s.report.Notice(destination, notice)
	}
}

// isMount reports whether a file belongs to another file system. Only a directory's device tells, because on an overlay
// the files have that of their layer.
func (s *extraFinder) isMount(at dirpool.Place, info osfs.Info) bool {
	return info.Type.IsDir() && info.ID.Device != s.device || at.File().IsMountRoot()
}

// surveyRoot goes down to a directory of the archive, unless a mount lies on the way, and surveys it.
func (s *extraFinder) surveyRoot(root string) {
	dir, err := s.pool.Root.Branch().OpenDir(".", false)
	for end := 0; err == nil; end += len("/") {
		defer dir.Close()
		if end >= len(root) {
			s.surveyWanted(dir, root, exactHash(root))
			return
		}
		name, _, _ := strings.Cut(root[end:], "/")
		end += len(name)
		if dir, err = s.enter(dirpool.Place{Dir: dir, Name: name}, root[:end]); dir == nil && err == nil {
			return
		}
	}
	s.fail(root, err)
}

// enter opens a directory that the archive has. It returns nil for a mount.
func (s *extraFinder) enter(at dirpool.Place, destination string) (*osfs.Dir, error) {
	info, err := at.File().Stat()
	if err != nil {
		return nil, err
	}
	if s.isMount(at, info) {
		s.note(destination, errOtherFileSystem)
		return nil, nil
	}
	return at.Dir.OpenDir(at.Name, false)
}

// surveyWanted finds the extras below a directory that stays.
func (s *extraFinder) surveyWanted(dir *osfs.Dir, destination string, hash uint64) {
	listing, err := dir.List(math.MaxInt)
	if err != nil {
		s.fail(destination, err)
		return
	}
	roles := s.mirror.wanted.roles
	for i := 0; i < len(listing) && s.ctx.Err() == nil; i++ {
		name, _ := listing.At(i)
		at := dirpool.Place{Dir: dir, Name: name}
		if roles[hashChild(hash, name)] == unwanted {
			if at.Name, err = s.wantedSpelling(at, destination, listing); err != nil {
				s.fail(destination, err)
				return
			}
		}
		switch childHash := hashChild(hash, at.Name); {
		case roles[childHash] >= impliedParent:
			path := join(destination, at.Name)
			child, err := s.enter(at, path)
			if err != nil {
				s.fail(path, err)
			} else if child != nil {
				s.surveyWanted(child, path, childHash)
				child.Close()
			}
		case roles[childHash] == unwanted && !s.temporary[name]:
			s.surveyExtra(at, join(destination, name))
		}
	}
}

// wantedSpelling returns the name under which the archive has a file that is listed under another, or else the listed
// name. A file system that ignores case or the Unicode form finds such a name although its listing lacks it.
func (s *extraFinder) wantedSpelling(at dirpool.Place, dir string, listing osfs.Listing) (string, error) {
	lookalikes, err := s.mirror.wanted.names.lookalikes(join(dir, at.Name), math.MaxInt)
	for _, lookalike := range lookalikes {
		itsDir, name := pattern.SplitName(lookalike.destination)
		_, isListed := sort.Find(len(listing), func(i int) int {
			listed, _ := listing.At(i)
			return strings.Compare(name, listed)
		})
		if _, err := at.Dir.File(name, false).Stat(); itsDir == dir && !isListed && err == nil {
			return name, nil
		}
	}
	return at.Name, err
}

// surveyBlocker plans to replace a directory by the file that is parked beside it.
func (s *extraFinder) surveyBlocker(destination string) {
	at, err := s.pool.Main.Find(destination)
	var info osfs.Info
	if err == nil {
		info, err = at.File().Stat()
	}
	switch {
	case err != nil:
		s.fail(destination, err)
	case !s.mustStay(at, destination, info) && s.surveyContent(at, destination, info):
		s.found.add(unpark, destination, 0)
	case s.final:
		s.report.Refused(destination, errCannotBeEmptied)
	}
}

// surveyExtra plans to remove a file, or a directory with its content. It reports whether nothing of it will be left.
func (s *extraFinder) surveyExtra(at dirpool.Place, destination string) (gone bool) {
	info, err := at.File().Stat()
	switch {
	case err != nil:
		s.fail(destination, err)
		return errors.Is(err, fs.ErrNotExist)
	case s.mustStay(at, destination, info):
		return false
	case !info.Type.IsDir():
		s.found.add(removeFile, destination, 0)
		return true
	case s.surveyContent(at, destination, info):
		s.found.add(removeDirectory, destination, 0)
		return true
	}
	return false
}

func (s *extraFinder) mustStay(at dirpool.Place, destination string, info osfs.Info) bool {
	for prefix := range s.mirror.wanted.prefixes {
		if s.mirror.Excluded(prefix+destination, info.Type.IsDir()) {
			return true
		}
	}
	switch {
	case s.isMount(at, info):
		s.note(destination, errOtherFileSystem)
	case s.mirror.Keep[info.ID]:
		s.note(destination, errProtected)
	case (info.Links <= 1 || info.Type.IsDir()) && s.placer.isOwn(at, info):
		// An entry has reached it by an alias, such as the short name that FAT makes up for a long one.
	default:
		return false
	}
	return true
}

// surveyContent plans to empty a directory that the archive lacks, and reports whether it will be empty.
func (s *extraFinder) surveyContent(at dirpool.Place, destination string, info osfs.Info) (emptied bool) {
	locked := info.Mode&ownerAccess != ownerAccess
	if locked {
		s.found.add(setMode, destination, info.Mode|ownerAccess)
		defer func() {
			if !emptied {
				s.found.add(setMode, destination, info.Mode)
			}
		}()
	}
	const readAndSearch = 0o500
	if info.Mode&readAndSearch != readAndSearch && !s.mirror.DryRun && at.File().Chmod(info.Mode|readAndSearch) == nil {
		defer at.File().Chmod(info.Mode) //nolint:errcheck // it has just worked
	}
	dir, err := at.Dir.OpenDir(at.Name, false)
	var listing osfs.Listing
	if err == nil {
		defer dir.Close()
		listing, err = dir.List(math.MaxInt)
	}
	if err != nil {
		s.fail(destination, err)
		return false
	}
	emptied = true
	for i := 0; i < len(listing) && s.ctx.Err() == nil; i++ {
		name, _ := listing.At(i)
		emptied = s.surveyExtra(dirpool.Place{Dir: dir, Name: name}, join(destination, name)) && emptied
	}
	return emptied
}
