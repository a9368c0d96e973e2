package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/readahead"
	"github.com/harc-format/harc/archive/disk/internal/report"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/owner"
	"github.com/harc-format/harc/format"
)

var (
	errSocket      = errors.New("socket skipped")
	errOwnArchive  = errors.New("skipped: it is the archive being written")
	errUnknownType = errors.New("left out: an archive cannot hold this type of file")
)

// describer decides which entries of a walk belong in an archive, and makes their headers.
type describer struct {
	opts   *AddOptions
	report *report.Reporter
	links  firstNames
	header archive.Header // of the current entry
}

func newDescriber(opts *AddOptions) *describer {
	if opts.Epoch.IsZero() {
		opts.Epoch = time.Unix(0, 0)
	}
	return &describer{opts: opts, report: opts.reporter()}
}

// needsOnlyStatus reports whether a file will be skipped or become a hard link. It is safe for concurrent use.
func (d *describer) needsOnlyStatus(name string, info osfs.Info) bool {
	return d.isOwnArchive(name, info) || d.isStored(info)
}

func (d *describer) isOwnArchive(name string, info osfs.Info) bool {
	return info.Type.IsRegular() && d.opts.Output.owns(name, info)
}

// isStored reports whether the file is in the archive under another name.
func (d *describer) isStored(info osfs.Info) bool {
	key, ok := d.opts.linkKey(info)
	return ok && d.links.has(key)
}

// describe fills in the header of an entry that belongs in the archive. For any other it reports why not, and returns false.
func (d *describer) describe(f *readahead.File) bool {
	switch typ, known := osfs.EntryType(f.Status.Type); {
	case f.Unwanted:
	case f.IsNotice:
		d.report.Notice(f.Path, f.Problem)
	case f.Problem != nil:
		d.report.Incomplete(f.Path, f.Problem)
	case f.IsStream:
		d.header = archive.Header{Path: f.Path, Type: archive.TypeFile, Mode: 0o644, ModTime: d.opts.Epoch}
		d.setOwner(uint32(max(os.Getuid(), 0)), uint32(max(os.Getgid(), 0)))
		return true
	case f.Err != nil:
		d.report.Incomplete(f.Path, f.Err)
	case f.Status.Type == fs.ModeSocket:
		d.report.Notice(f.Path, errSocket)
	case !known:
		d.report.Incomplete(f.Path, errUnknownType)
	case !d.isOwnArchive(f.Name, f.Status):
		d.describeFile(f, typ)
		return true
	case !d.opts.Output.isTemporary(f.Status):
		d.report.Notice(f.Path, errOwnArchive)
	}
	return false
}

func (d *describer) describeFile(f *readahead.File, typ archive.Type) {
	h, info := &d.header, &f.Status
	*h = archive.Header{Path: f.Path, Type: typ, Mode: info.Mode, ModTime: info.ModTime}
	d.setOwner(info.UID, info.GID)
	if d.opts.Reproducible {
		h.ModTime = d.opts.Epoch
		if typ == archive.TypeSymlink {
			h.Mode = 0o777 // On some systems the mode of a link follows the umask.
		}
	}
	if key, ok := d.opts.linkKey(*info); ok && d.links.has(key) {
		h.Type, h.Target = archive.TypeHardLink, d.links.name(key)
		return
	}
	if info.Type&fs.ModeDevice != 0 {
		h.DevMajor, h.DevMinor = info.Major, info.Minor
	}
	h.Target, h.Xattrs = f.Target, f.Xattrs
	if f.XattrsErr != nil {
		d.report.Incomplete(f.Path, fmt.Errorf("cannot read an extended attribute: %w", f.XattrsErr))
	}
	if err := checkXattrs(h.Xattrs); err != nil {
		h.Xattrs = nil
		d.report.Incomplete(f.Path, fmt.Errorf("stored without extended attributes: %w", err))
	}
}

// checkXattrs returns an error if extended attributes exceed the format's limits.
func checkXattrs(xattrs map[string]string) error {
	size, longestName := 0, 0
	for name, value := range xattrs {
		size, longestName = size+len(name)+len(value), max(longestName, len(name))
	}
	if len(xattrs) > format.MaxXattrs || size > format.MaxXattrsSize || longestName > format.MaxNameSize {
		return fmt.Errorf("%w: %d of %d bytes, with names of up to %d", archive.ErrInvalidHeader, len(xattrs), size, longestName)
	}
	return nil
}

func (d *describer) setOwner(uid, gid uint32) {
	if !d.opts.Reproducible {
		h := &d.header
		h.UID, h.GID, h.User, h.Group = uid, gid, owner.Users().Names[uid], owner.Groups().Names[gid]
	}
}

// noteName makes the current entry the target of its file's other names.
func (d *describer) noteName(f *readahead.File) {
	if key, ok := d.opts.linkKey(f.Status); ok && d.header.Type != archive.TypeHardLink {
		d.links.add(key, f.Path)
	}
}
