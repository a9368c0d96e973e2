package restore

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"

	"github.com/harc-format/harc/archive/disk/internal/dirpool"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/pattern"
)

// ErrExists is disk.ErrExists.
var ErrExists = errors.New("already exists")

var (
	errCollision = errors.New("left out: on disk it collides with another entry of the archive")
	errNotEmpty  = fmt.Errorf("a directory that is not empty %w under this name", ErrExists)
	errSkipped   = errors.New("skipped") // never reported
)

// ownerAccess is what the owner of a directory needs to work in it.
const ownerAccess = 0o700

// placer gives files their names, and decides what happens to a file that is in the way. It is safe for concurrent use.
type placer struct {
	skipExisting, overwrite bool
	made                    madeFiles
	mirror                  *mirror // nil unless the extraction is one

	// One of these, chosen by the directory, is held from looking at a file that is in the way until it is gone.
	replacing [64]sync.Mutex
}

func newPlacer(opts Options) *placer {
	return &placer{skipExisting: opts.SkipExisting, overwrite: opts.Overwrite}
}

func (p *placer) lockDirectoryOf(destination string) (unlock func()) {
	dir, _ := pattern.SplitName(destination)
	mu := &p.replacing[hashString(dir)%uint64(len(p.replacing))]
	mu.Lock()
	return mu.Unlock
}

// isOwn recognises a file of this extraction by its inode number. That finds the clashes which no folding foresees,
// such as one with the short name that FAT makes up for a long one. It proves nothing where a file has the number of
// its directory, as on file systems that give all files the same.
func (p *placer) isOwn(at dirpool.Place, info osfs.Info) bool {
	if !p.made.hasIdentity(info) {
		return false
	}
	dir, err := at.Dir.File(".", false).Stat()
	return err != nil || dir.ID != info.ID
}

// mayReplace returns nil if the file that is in the way may go.
func (p *placer) mayReplace(at dirpool.Place, obstacle osfs.Info) error {
	// A file that a mirror has kept may have more names than the archive gives it.
	isSurplusName := p.mirror != nil && obstacle.Links > 1 && !obstacle.Type.IsDir()
	switch {
	case p.isOwn(at, obstacle) && !isSurplusName:
		return errCollision
	case p.skipExisting:
		return errSkipped
	case p.overwrite:
		return nil
	}
	return ErrExists
}

// checkFree tells ahead of time what publishing would say of a name.
func (p *placer) checkFree(at dirpool.Place) error {
	obstacle, err := at.File().Stat()
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return p.mayReplace(at, obstacle)
}

// publish gives a staged file its name.
func (p *placer) publish(staged *osfs.Staged, at dirpool.Place, destination string) error {
	if err := staged.Publish(at.Name, false); !errors.Is(err, fs.ErrExist) {
		return err
	}
	defer p.lockDirectoryOf(destination)()
	obstacle, err := at.File().Stat()
	if err == nil {
		err = p.mayReplace(at, obstacle)
	}
	if err == nil && obstacle.Type.IsDir() {
		switch err = at.Dir.RemoveDir(at.Name); {
		case errors.Is(err, fs.ErrExist) && p.mirror != nil:
			return p.mirror.park(staged, at.Dir, destination)
		case errors.Is(err, fs.ErrExist):
			return errNotEmpty
		}
	}
	if err != nil {
		return err
	}
	return staged.Publish(at.Name, true)
}

// makeParent makes a directory for which no entry has come. A mirror replaces a file that is in the way, but not a symbolic
// link, since the archive may have been made from a path that leads through that.
func (p *placer) makeParent(at dirpool.Place, destination string) error {
	err := at.Dir.Mkdir(at.Name, 0o777)
	if errors.Is(err, fs.ErrExist) {
		obstacle, statErr := at.File().Stat()
		if p.mirror == nil || statErr != nil || obstacle.Type&(fs.ModeDir|fs.ModeSymlink) != 0 {
			return nil //nolint:nilerr // opening it says what is wrong
		}
		_, err = p.makeDirectoryOver(at, destination, 0o777, vacant)
	}
	if err != nil {
		return err
	}
	p.made.addImplied(destination)
	return p.openUpDirectory(at, true)
}

// makeDirectory makes sure that there is a directory in which its owner can work, and reports whether it was made by
// this extraction.
func (p *placer) makeDirectory(at dirpool.Place, destination string, mode uint32, by occupant, exists bool) (isNew bool, err error) {
	if !exists {
		isNew, err = true, at.Dir.Mkdir(at.Name, mode)
	}
	if exists || errors.Is(err, fs.ErrExist) {
		isNew, err = p.makeDirectoryOver(at, destination, mode, by)
	}
	if err != nil {
		return false, err
	}
	return isNew, p.openUpDirectory(at, isNew)
}

func (p *placer) makeDirectoryOver(at dirpool.Place, destination string, mode uint32, by occupant) (isNew bool, err error) {
	defer p.lockDirectoryOf(destination)()
	obstacle, err := at.File().Stat()
	switch {
	case err != nil:
		return false, err
	case obstacle.Type.IsDir():
		isNew = by == impliedDirectory || p.isOwn(at, obstacle)
		if p.skipExisting && !isNew {
			return false, errSkipped
		}
		return isNew, nil
	case by != vacant:
		return false, errCollision
	}
	if err = p.mayReplace(at, obstacle); err == nil {
		err = at.Dir.Remove(at.Name)
	}
	if err != nil {
		return false, err
	}
	return true, at.Dir.Mkdir(at.Name, mode)
}

// openUpDirectory lets the owner work in a directory until it gets its final mode, and remembers one that is new.
func (p *placer) openUpDirectory(at dirpool.Place, isNew bool) error {
	info, err := at.File().Stat()
	if err != nil {
		return err
	}
	if isNew {
		p.made.addIdentity(info)
	}
	if info.Type.IsDir() && info.Mode&ownerAccess != ownerAccess {
		_ = at.File().Chmod(info.Mode | ownerAccess) // if this is needed and fails, each entry in it says so
	}
	return nil
}
