package restore

import (
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/harc-format/harc/archive/disk/internal/dirpool"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/format"
)

// stager creates files that are not yet under their names, in a way that their file system accepts. It is safe for
// concurrent use with different cursors.
type stager struct {
	policy policy
	latest []directoryTraits // of the directory in which each cursor was last

	// needsNames is set once a file could not be made without a name, or not be given one afterwards.
	needsNames atomic.Bool
	copying    sync.Mutex // held while such a file is copied to one with a name

	mu         sync.Mutex
	keepsModes map[modeCase]bool
}

// directoryTraits is what has been found out about a directory.
type directoryTraits struct {
	dir           *osfs.Dir
	hasDefaultACL bool
	device        uint64
	deviceKnown   bool
}

// A modeCase is a device, and whether the file has got another owner. For each, the stager tries once whether chmod works.
type modeCase struct {
	device    uint64
	givenAway bool
}

func newStager(policy policy, cursors int) *stager {
	return &stager{policy: policy, latest: make([]directoryTraits, cursors), keepsModes: map[modeCase]bool{}}
}

// metadataOf returns the metadata for an entry in dir, which is where the cursor is.
func (s *stager) metadataOf(c *dirpool.Cursor, dir *osfs.Dir, it *format.Item) metadata {
	traits := &s.latest[c.Number]
	if traits.dir != dir {
		*traits = directoryTraits{dir: dir, hasDefaultACL: s.policy.dropsInheritedACLs() && dir.HasDefaultACL()}
	}
	m := s.policy.metadataOf(it, traits.hasDefaultACL)
	m.initialMode = m.mode & 0o777
	if it.Type != format.TypeSymlink && m.startsPrivate() && s.canWidenMode(traits, &m) {
		m.initialMode = 0o600
	}
	return m
}

// canWidenMode reports whether a file that starts private can be given its mode later. In doubt the answer is yes.
func (s *stager) canWidenMode(traits *directoryTraits, m *metadata) bool {
	if !traits.deviceKnown {
		info, err := traits.dir.File(".", false).Stat()
		if err != nil {
			return true
		}
		traits.device, traits.deviceKnown = info.ID.Device, true
	}
	key := modeCase{traits.device, m.givenAway}
	s.mu.Lock()
	defer s.mu.Unlock()
	if keeps, known := s.keepsModes[key]; known {
		return keeps
	}
	keeps, err := traits.dir.KeepsModes(func(probe *osfs.File) {
		if key.givenAway {
			_ = probe.Chown(m.uid, m.gid) // the real files will fare the same, and report it
		}
	})
	if err != nil {
		return true
	}
	s.keepsModes[key] = keeps
	return keeps
}

// stage creates anything but a directory or a hard link.
func (s *stager) stage(dir *osfs.Dir, it *format.Item, m *metadata) (staged *osfs.Staged, err error) {
	mode := fs.FileMode(m.initialMode)
	switch it.Type {
	case format.TypeFile:
		staged, err = s.stageRegular(dir, m.initialMode)
	case format.TypeSymlink:
		staged, err = dir.StageSymlink(it.Target)
	case format.TypeCharDevice:
		staged, err = dir.StageSpecial(mode|fs.ModeDevice|fs.ModeCharDevice, it.DevMajor, it.DevMinor)
	case format.TypeBlockDevice:
		staged, err = dir.StageSpecial(mode|fs.ModeDevice, it.DevMajor, it.DevMinor)
	default:
		staged, err = dir.StageSpecial(mode|fs.ModeNamedPipe, 0, 0)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot create the %v: %w", it.Type, err)
	}
	return staged, nil
}

func (s *stager) stageRegular(dir *osfs.Dir, mode uint32) (*osfs.Staged, error) {
	if s.needsNames.Load() {
		return dir.StageNamed(mode)
	}
	staged, err := dir.Stage(mode)
	if err == nil && staged.IsNamed() {
		s.needsNames.Store(true) // this saves each later file the attempt
	}
	return staged, err
}
