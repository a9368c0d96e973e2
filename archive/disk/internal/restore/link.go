package restore

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"github.com/harc-format/harc/archive/disk/internal/dirpool"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/format"
)

var (
	errTargetNotMade = errors.New("was not extracted")
	errLinksCopied   = errors.New("hard links that the file system refuses are written as copies") // a notice
)

// commitLink makes a hard link, or else keeps it as an orphan.
func (x *extractor) commitLink(e *entry, target string) outcome {
	o := x.link(e, target, target)
	if !errors.Is(o.err, errTargetNotMade) || x.archive == nil {
		return o
	}
	if !x.archive.Seekable() {
		return outcome{err: fmt.Errorf("%w, and a pipe cannot be read again for its content", o.err)}
	}
	x.orphans.add(target, e.path)
	return outcome{}
}

// link makes a hard link to the file of the entry called holder, which has the content of the link's target. It never
// links to a file that this extraction has not made.
func (x *extractor) link(e *entry, target, holder string) outcome {
	made, err := x.placer.made.hasEntry(holder)
	switch {
	case err != nil:
		return outcome{err: err}
	case made && x.mirror != nil:
		return x.mirrorLink(e, holder)
	case made:
		return x.makeLink(e, holder)
	case x.mirror == nil:
		if _, err := x.reachFree(e); err != nil {
			return outcome{err: err}
		}
	}
	return outcome{err: fmt.Errorf("it is a hard link to %s, which %w", target, errTargetNotMade)}
}

// reachFree opens the directory of an entry, and fails if the entry could not have its name.
func (x *extractor) reachFree(e *entry) (dirpool.Place, error) {
	at, err := x.reachVacant(x.pool.Main, e)
	if err == nil {
		err = x.placer.checkFree(at)
	}
	return at, err
}

func (x *extractor) makeLink(e *entry, holder string) outcome {
	at, err := x.reachFree(e)
	if err != nil {
		return outcome{err: err}
	}
	original, err := x.pool.Lookup.Find(x.mirror.locate(x.strip(holder)))
	if err != nil {
		return outcome{err: err}
	}
	staged, err := at.Dir.StageLink(original.File())
	if osfs.IsRefusal(err) {
		return x.copyInsteadOfLink(original, at, e)
	}
	if err != nil {
		return outcome{err: fmt.Errorf("cannot create the hard link: %w", err)}
	}
	defer staged.Discard()
	err = x.placer.publish(staged, at, e.destination)
	return outcome{placed: err == nil, err: err}
}

// copyInsteadOfLink gives an entry a file of its own, with the content and metadata that the original has on disk.
func (x *extractor) copyInsteadOfLink(original, at dirpool.Place, e *entry) outcome {
	from, info, err := openToCopy(original)
	if err != nil {
		return outcome{err: fmt.Errorf("cannot create the hard link, nor read its target for a copy: %w", err)}
	}
	defer from.Close() //nolint:errcheck // only read
	it, err := x.describe(from, info)
	if err == nil {
		err = x.countContent(it.Size)
	}
	if err != nil {
		return outcome{err: err}
	}
	m := x.stager.metadataOf(x.pool.Main, at.Dir, &it)
	staged, err := x.stager.stage(at.Dir, &it, &m)
	if err != nil {
		return outcome{err: err}
	}
	defer staged.Discard()
	if err := x.copyContent(staged, from, it.Size); err != nil {
		return outcome{err: err}
	}
	o := x.finish(staged, at, e, &m)
	if o.placed {
		o.notices = append(o.notices, errLinksCopied)
	}
	return o
}

// openToCopy opens a file if it is a regular one. Other types have no content, and opening a device can have effects.
func openToCopy(at dirpool.Place) (*osfs.File, osfs.Info, error) {
	info, err := at.File().Stat()
	if err != nil || !info.Type.IsRegular() {
		return at.File(), info, err
	}
	return openAndStat(at)
}

// describe returns the item from which a file like f would be made.
func (x *extractor) describe(f *osfs.File, info osfs.Info) (it format.Item, err error) {
	typ, known := osfs.EntryType(info.Type)
	if !known || typ == format.TypeDir {
		return it, errors.New("the target of the hard link has been replaced")
	}
	it = format.Item{
		Type: typ, Attributes: format.Attributes{Mode: info.Mode, UID: info.UID, GID: info.GID},
		DevMajor: info.Major, DevMinor: info.Minor,
		Seconds: info.ModTime.Unix(), Nanoseconds: int32(info.ModTime.Nanosecond()),
	}
	switch info.Type {
	case 0:
		it.Size = info.Size
	case fs.ModeSymlink:
		it.Target, err = f.Readlink()
	}
	if err != nil || x.opts.NoXattrs {
		return it, err
	}
	xattrs, err := f.Xattrs()
	for _, name := range slices.Sorted(maps.Keys(xattrs)) {
		it.Xattrs = append(it.Xattrs, format.Xattr{Name: name, Value: xattrs[name]})
	}
	return it, err
}

// retypeSymlinks makes again each symbolic link whose target has turned out to be a directory. Windows must be told that
// when the link is made, and the target may come later in the archive.
func (x *extractor) retypeSymlinks() error {
	if !osfs.TypedSymlinks || x.isDryRun() {
		return nil
	}
	for r, err := range x.placer.made.journal.from(0) {
		if err != nil || x.ctx.Err() != nil {
			return errors.Join(err, x.ctx.Err())
		}
		if f := madeFileOf(r); f.typ == format.TypeSymlink {
			x.reportTrouble(f.path, outcome{err: cannotSet("the type of the link", x.retypeSymlink(f.destination))})
		}
	}
	return nil
}

func (x *extractor) retypeSymlink(destination string) error {
	at, err := x.pool.Main.Find(destination)
	if err != nil || !at.File().IsMistypedLink() {
		return err
	}
	info, statErr := at.File().Stat()
	target, err := at.File().Readlink()
	if err := errors.Join(statErr, err); err != nil {
		return err
	}
	staged, err := at.Dir.StageSymlink(target)
	if err != nil {
		return err
	}
	defer staged.Discard()
	return errors.Join(staged.SetModTime(info.ModTime), staged.Publish(at.Name, true))
}
