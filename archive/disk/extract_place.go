package disk

import (
	"errors"
	"fmt"
	"hash/maphash"
	"io/fs"
	"sync"

	"github.com/harc-format/harc/archive/disk/internal/osfs"
)

var (
	errCollision = errors.New("left out: on disk it collides with another entry of the archive")
	errNotEmpty  = fmt.Errorf("a directory that is not empty %w under this name", ErrExists)
	errSkipped   = errors.New("skipped") // never reported
)

// Directories are remembered under these, which are no entry's path, since several entries may share one.
const (
	newDirectory      = "/new"
	existingDirectory = "/existing"
)

// placer gives files their names, and decides what happens to a file that is in the way. It knows its own files by
// their identity, so it finds collisions whatever the file system takes for the same name. It is safe for concurrent use.
type placer struct {
	existing Existing
	seed     maphash.Seed

	mu sync.Mutex
	// made maps the hash of the ID of each file that was made to the hash of its entry's path.
	// With a random seed, 64 bits leave no collision to expect or to arrange.
	made map[uint64]uint64
	// recent holds the pairs that are not in made yet. Most extractions never look one up, and so never pay for the map.
	recent [][2]uint64

	// replacing is held from looking at a file that is in the way until it is gone.
	replacing sync.Mutex
}

func newPlacer(existing Existing) *placer {
	return &placer{existing: existing, seed: maphash.MakeSeed(), made: map[uint64]uint64{}}
}

func (p *placer) hash(path string) uint64 { return maphash.String(p.seed, path) }

func (p *placer) remember(id osfs.ID, path string) {
	pair := [2]uint64{maphash.Comparable(p.seed, id), p.hash(path)}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.recent = append(p.recent, pair)
}

// allMade needs the lock.
func (p *placer) allMade() map[uint64]uint64 {
	for _, pair := range p.recent {
		p.made[pair[0]] = pair[1]
	}
	p.recent = nil
	return p.made
}

func (p *placer) forget(id osfs.ID) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.allMade(), maphash.Comparable(p.seed, id))
}

func (p *placer) lookup(id osfs.ID) (pathHash uint64, made bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	pathHash, made = p.allMade()[maphash.Comparable(p.seed, id)]
	return pathHash, made
}

func (p *placer) wasMadeFor(id osfs.ID, path string) bool {
	pathHash, made := p.lookup(id)
	return made && pathHash == p.hash(path)
}

// mayReplace returns nil if the file that is in the way may go.
func (p *placer) mayReplace(obstacle osfs.Info) error {
	switch _, made := p.lookup(obstacle.ID); {
	case made:
		return errCollision
	case p.existing == SkipExisting:
		return errSkipped
	case p.existing == OverwriteExisting:
		return nil
	}
	return ErrExists
}

// checkFree tells ahead of time what publishing would say of a name.
func (p *placer) checkFree(at place) error {
	obstacle, err := at.file().Stat()
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return p.mayReplace(obstacle)
}

// publishNew publishes a file that was made for the entry at path. It is remembered first, since another worker may
// run into it at once.
func (p *placer) publishNew(staged *osfs.Staged, at place, id osfs.ID, path string) error {
	p.remember(id, path)
	err := p.publish(staged, at)
	if err != nil {
		p.forget(id)
	}
	return err
}

func (p *placer) publish(staged *osfs.Staged, at place) error {
	if err := staged.Publish(at.name, false); !errors.Is(err, fs.ErrExist) {
		return err
	}
	p.replacing.Lock()
	defer p.replacing.Unlock()
	obstacle, err := at.file().Stat()
	if err == nil {
		err = p.mayReplace(obstacle)
	}
	if err == nil && obstacle.Type.IsDir() {
		if err = at.dir.RemoveDir(at.name); errors.Is(err, fs.ErrExist) {
			return errNotEmpty
		}
	}
	if err != nil {
		return err
	}
	return staged.Publish(at.name, true)
}

// makeParent makes a directory for which no entry has come.
func (p *placer) makeParent(parent *osfs.Dir, name string) error {
	p.replacing.Lock()
	defer p.replacing.Unlock()
	if err := parent.Mkdir(name, 0o777); errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return p.adoptDirectory(place{dir: parent, name: name}, true)
}

// makeDirectory makes sure that there is a directory in which its owner can work.
func (p *placer) makeDirectory(at place, mode uint32) (isNew bool, err error) {
	p.replacing.Lock()
	defer p.replacing.Unlock()
	isNew, err = true, at.dir.Mkdir(at.name, mode)
	if errors.Is(err, fs.ErrExist) {
		isNew, err = p.makeDirectoryOver(at, mode)
	}
	if err != nil {
		return false, err
	}
	return isNew, p.adoptDirectory(at, isNew)
}

func (p *placer) makeDirectoryOver(at place, mode uint32) (isNew bool, err error) {
	obstacle, err := at.file().Stat()
	if err != nil {
		return false, err
	}
	err = p.mayReplace(obstacle)
	if obstacle.Type.IsDir() && !errors.Is(err, errSkipped) {
		return p.wasMadeFor(obstacle.ID, newDirectory), nil
	}
	if err == nil {
		err = at.dir.Remove(at.name)
	}
	if err != nil {
		return false, err
	}
	return true, at.dir.Mkdir(at.name, mode)
}

func (p *placer) adoptDirectory(at place, isNew bool) error {
	info, err := at.file().Stat()
	if err != nil {
		return err
	}
	if isNew {
		p.remember(info.ID, newDirectory)
	} else {
		p.remember(info.ID, existingDirectory)
	}
	if info.Type.IsDir() && info.Mode&0o700 != 0o700 {
		_ = at.file().Chmod(info.Mode | 0o700) // if this is needed and fails, each entry in it says so
	}
	return nil
}
