package disk

import (
	"github.com/harc-format/harc/archive/disk/internal/osfs"
	"github.com/harc-format/harc/archive/disk/internal/pattern"
)

// place says where a file is.
type place struct {
	dir    *osfs.Dir
	name   string
	follow bool
}

func (p place) file() *osfs.File { return p.dir.File(p.name, p.follow) }

func splitName(p string) (dir, name string) { return pattern.SplitName(p) }
