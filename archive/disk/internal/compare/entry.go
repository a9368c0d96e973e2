package compare

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/harc-format/harc/archive/disk/internal/dirpool"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/format"
)

var errMissing = errors.New("missing on disk")

// comparer is the state of one goroutine.
type comparer struct {
	ctx     context.Context
	cursor  *dirpool.Cursor
	content *Content
}

func (c *comparer) stat(path string) (at dirpool.Place, info osfs.Info, err error) {
	if err = osfs.CheckPath(path); err == nil {
		at, err = c.cursor.Find(path)
	}
	if err == nil {
		info, err = at.File().Stat()
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, osfs.ErrNotDir) {
		err = errMissing
	}
	return at, info, err
}

// compare returns how a piece differs from the file on disk, if it does.
func (c *comparer) compare(p *unpack.Piece) error {
	at, info, err := c.stat(p.Path)
	if err != nil {
		return err
	}
	switch typ, known := osfs.EntryType(info.Type); {
	case p.Type == format.TypeHardLink:
		if _, target, err := c.stat(p.Target); err != nil || target.ID != info.ID {
			return fmt.Errorf("link differs: on disk it is not a hard link to %s", p.Target)
		}
		return nil
	case !known:
		return differs("type", p.Type, "socket or the like")
	case typ != p.Type:
		return differs("type", p.Type, typ)
	case typ == format.TypeSymlink:
		return compareTarget(at.File(), p.Target)
	case typ == format.TypeFile:
		err = c.compareFile(at, info, p)
	case typ.IsDevice() && (info.Major != p.DevMajor || info.Minor != p.DevMinor):
		err = differs("device", fmt.Sprint(p.DevMajor, ",", p.DevMinor), fmt.Sprint(info.Major, ",", info.Minor))
	}
	if err == nil && !p.Continued && info.Mode&osfs.ModeMask != p.Mode&osfs.ModeMask {
		err = differs("mode", fmt.Sprintf("%04o", p.Mode), fmt.Sprintf("%04o", info.Mode))
	}
	return err
}

func differs(what string, stored, found any) error {
	return fmt.Errorf("%s differs: %v in the archive, %v on disk", what, stored, found)
}

func compareTarget(link *osfs.File, stored string) error {
	found, err := link.Readlink()
	if err == nil && found != stored {
		return differs("link target", stored, found)
	}
	return err
}

func (c *comparer) compareFile(at dirpool.Place, info osfs.Info, p *unpack.Piece) error {
	file, err := at.Dir.Open(at.Name, false)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // only read
	err = c.content.Compare(c.ctx, file, p, p.Data)
	// The stated size may be wrong, so only a read tells that the file goes on.
	if end := p.Position + p.Span(); err == nil && !p.Unfinished && info.Size != end {
		if n, _ := file.ReadAt(make([]byte, 1), end); n > 0 || p.Sparse || p.Continued {
			return ErrContent
		}
	}
	return err
}
