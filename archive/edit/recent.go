package edit

import (
	"os"
	"path/filepath"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/walk"
)

// suspicion tells which files may have changed under the same size and time since the old archive was begun. It goes by
// change times, which programs cannot set: that of the file, that of its directory, which shows a rename over it, and those
// of the directories above, one of which may have taken the place of another.
type suspicion struct {
	begun    time.Time // zero if it is not known, and then no file is suspected
	operands walk.Operands
	dirs     []suspectDir // those above the latest entry, outermost first
}

type suspectDir struct {
	name    string
	changed bool // since the archive was begun
	moved   bool // it, or a directory above it, may have been renamed into its place since then
}

// suspects reports whether the content of an entry has to be compared. It must get all entries of the walk, in order.
func (s *suspicion) suspects(f *disk.Found) bool {
	if s.begun.IsZero() {
		return false
	}
	for len(s.dirs) > 0 && !index.Inside(f.Path, s.dirs[len(s.dirs)-1].name) {
		s.dirs = s.dirs[:len(s.dirs)-1]
	}
	own := suspectDir{name: f.Path, changed: osfs.MayBeAfter(f.ChangeTime, s.begun)}
	var parent suspectDir
	if len(s.dirs) > 0 {
		// A rename changes both the directory that moves and the one that it moves into.
		parent = s.dirs[len(s.dirs)-1]
		own.moved = parent.moved || parent.changed && own.changed
	} else {
		own = s.examineOperand(f.Path)
	}
	if f.Type == archive.TypeDir {
		s.dirs = append(s.dirs, own)
	}
	return own.changed || own.moved || parent.changed
}

// examineOperand looks at an operand and at the directories that lead to it. Those change all the time, if only because the
// archive is written there. So one counts as moved only if its latest change was not to its listing, or if it is a link.
func (s *suspicion) examineOperand(name string) suspectDir {
	operand := suspectDir{name: name}
	path, err := filepath.Abs(s.operands.Path(name))
	for first := true; err == nil && path != filepath.Dir(path); path, first = filepath.Dir(path), false {
		info, err := lstat(path)
		changed := err == nil && osfs.MayBeAfter(info.ChangeTime, s.begun)
		operand.changed = operand.changed || first && changed
		if changed && (info.Type == os.ModeSymlink || !info.ChangeTime.Equal(info.ModTime)) {
			above, err := lstat(filepath.Dir(path))
			operand.moved = operand.moved || err != nil || osfs.MayBeAfter(above.ChangeTime, s.begun)
		}
	}
	return operand
}

func lstat(path string) (osfs.Info, error) {
	dir, err := osfs.OpenRoot(filepath.Dir(path))
	if err != nil {
		return osfs.Info{}, err
	}
	defer dir.Close()
	return dir.File(filepath.Base(path), false).Stat()
}
