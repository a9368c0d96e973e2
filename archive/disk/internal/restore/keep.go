package restore

import (
	"cmp"
	"errors"
	"io/fs"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/harc-format/harc/archive/disk/internal/compare"
	"github.com/harc-format/harc/archive/disk/internal/dirpool"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/unpack"
	"github.com/harc-format/harc/format"
)

var errChangedMeanwhile = errors.New("the file on disk has changed while it was compared")

// An existing file is what a mirror finds in the place of an entry.
type existing struct {
	at    dirpool.Place
	info  osfs.Info
	found bool
}

// change returns what writing the entry's file does.
func (old existing) change() Change {
	if old.found {
		return Replaced
	}
	return Added
}

// look finds what has the place of an entry. Unless this is a dry run, it makes the directories above it.
func (x *extractor) look(c *dirpool.Cursor, e *entry) (old existing, err error) {
	switch {
	case x.mirror.isAbsent:
		return old, nil
	case !x.mirror.DryRun:
		old.at, err = x.reachVacant(c, e)
	default:
		if old.at, err = c.Find(e.destination); err != nil && !errors.Is(err, fs.ErrPermission) {
			return old, nil // A directory above it is missing, or has yet to replace a file.
		}
	}
	if err != nil {
		return old, err
	}
	old.info, err = old.at.File().Stat()
	old.found = err == nil
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return old, err
}

func (old existing) hasType(typ format.Type) bool {
	found, known := osfs.EntryType(old.info.Type)
	return old.found && known && found == typ
}

// predict returns the outcome of writing an entry that is not a directory, for a dry run.
func (x *extractor) predict(old existing, e *entry) outcome {
	if old.hasType(format.TypeDir) {
		x.mirror.noteParked(e.destination, "")
	}
	return outcome{placed: true, change: old.change()}
}

// mirrorWhole keeps or writes an entry that has only one piece.
func (x *extractor) mirrorWhole(c *dirpool.Cursor, e *entry, p *unpack.Piece, data []byte) outcome {
	old, err := x.look(c, e)
	if err != nil {
		return outcome{err: err}
	}
	if o, kept := x.keepWhole(c, e, old, p, data); kept {
		return o
	}
	if x.mirror.DryRun {
		return x.predict(old, e)
	}
	o := x.writeWhole(c, e, p, data)
	o.change = old.change()
	return o
}

func (x *extractor) keepWhole(c *dirpool.Cursor, e *entry, old existing, p *unpack.Piece, data []byte) (o outcome, kept bool) {
	if !old.hasType(p.Type) {
		return o, false
	}
	file, same := old.at.File(), old.info.Major == p.DevMajor && old.info.Minor == p.DevMinor || !p.Type.IsDevice()
	switch {
	case p.Type == format.TypeSymlink:
		target, err := file.Readlink()
		same = err == nil && target == p.Target
	case p.Type == format.TypeFile && old.info.Size != p.Span():
		same = false
	case p.Type == format.TypeFile:
		var err error
		if file, err = old.at.Dir.Open(old.at.Name, false); err != nil {
			return o, false
		}
		defer file.Close() //nolint:errcheck // no data was written
		same = x.contentOf(c).Compare(x.ctx, file, p, data) == nil
	}
	if !same {
		return o, false
	}
	return x.keep(e, file, old.info, p.Item)
}

func (x *extractor) contentOf(c *dirpool.Cursor) *compare.Content {
	content := &x.mirror.contents[c.Number]
	if *content == nil {
		*content = new(compare.Content)
	}
	return *content
}

// keep gives a file whose content is right the metadata of its entry, unless the file must be written anew all the same.
func (x *extractor) keep(e *entry, file *osfs.File, info osfs.Info, it *format.Item) (o outcome, kept bool) {
	m := x.policy.metadataOf(it, false)
	differs, surplus := x.policy.compare(file, info, &m)
	if differs && !x.policy.mayAdjust(info, &m, len(surplus) > 0) {
		return o, false
	}
	if info.Links <= 1 {
		x.placer.made.addIdentity(info)
	} else if !x.placer.made.claimIdentity(info) {
		return o, false // It is a hard link to another entry's file, and the archive has two files.
	}
	switch {
	case !differs:
		return outcome{placed: true}, true
	case x.mirror.DryRun, info.Links > 1 && x.mirror.postpone(e, it, info.ID):
		return outcome{placed: true, change: Adjusted}, true
	}
	if now, err := file.Stat(); err != nil || now.ID != info.ID || info.Links > 1 {
		x.placer.made.dropIdentity(info)
		return o, false
	}
	return x.adjust(file, info, &m, surplus), true
}

// adjust gives an existing file the metadata m, and removes its surplus extended attributes.
func (x *extractor) adjust(file *osfs.File, info osfs.Info, m *metadata, surplus []string) outcome {
	err := removeXattrs(file, surplus)
	o := x.policy.apply(file, info, m)
	o.err, o.change = cmp.Or(o.err, err), Adjusted
	return o
}

func removeXattrs(file *osfs.File, names []string) (err error) {
	for _, name := range names {
		err = cmp.Or(err, cannotSet("the extended attribute "+name, file.RemoveXattr(name)))
	}
	return err
}

// compare reports whether a file's metadata is not that of its entry, and names the extended attributes that must go. Those
// that the system gives to every file, such as SELinux's label, stay.
func (p policy) compare(file *osfs.File, info osfs.Info, m *metadata) (differs bool, surplus []string) {
	owned := info.UID == m.uid && info.GID == m.gid
	differs = p.owners && !owned || !m.hasTime(info) || info.Type != fs.ModeSymlink && !sameMode(info.Mode, p.finalMode(info, m, owned))
	if !p.xattrs {
		return differs, nil
	}
	found, _ := file.Xattrs() // One that cannot be read counts as missing.
	for _, x := range m.xattrs {
		value, has := found[x.Name]
		differs = differs || (!has || value != x.Value) && p.noticeFor(x.Name, info.Type) == nil
		delete(found, x.Name)
	}
	for name := range found {
		isPermission := isACL(format.Xattr{Name: name}) || name == osfs.Capabilities
		if isPermission && p.samePermissions || strings.HasPrefix(name, "user.") || strings.HasPrefix(name, "trusted.") {
			surplus = append(surplus, name)
		}
	}
	return differs || len(surplus) > 0, surplus
}

// hasTime reports whether a file has the time that setTime would give it.
func (m *metadata) hasTime(info osfs.Info) bool {
	t := time.Unix(m.seconds, int64(m.nanoseconds))
	if runtime.GOOS == "windows" {
		t = t.Truncate(100 * time.Nanosecond)
	}
	return t.IsZero() || info.ModTime.Equal(t)
}

// mayAdjust reports whether a file's metadata can be changed in place.
func (p policy) mayAdjust(info osfs.Info, m *metadata, hasSurplusXattrs bool) bool {
	const ownerWrite = 0o200
	isCapability := func(x format.Xattr) bool { return x.Name == osfs.Capabilities }
	switch {
	case info.Links > 1 && !info.Type.IsRegular():
		return false // Its other names may lie outside the destination, and making it anew costs nothing.
	case p.uid > 0:
		return int(info.UID) == p.uid && (info.Mode&ownerWrite != 0 || len(m.xattrs) == 0 && !hasSurplusXattrs)
	case p.owners && (info.UID != m.uid || info.GID != m.gid):
		// Its former owner may still have it open, so it must gain no privilege.
		return m.mode&(setUserID|setGroupID) == 0 && !slices.ContainsFunc(m.xattrs, isCapability)
	}
	return true
}

// mirrorDirectory is makeDirectory for a mirror.
func (x *extractor) mirrorDirectory(c *dirpool.Cursor, d *directoryWork) outcome {
	e := d.entry
	e.mayClash = false // Directories merge, and makeDirectory finds any other clash.
	old, err := x.look(c, &e)
	if err != nil {
		return outcome{err: err}
	}
	change := old.change()
	var surplus []string
	if old.hasType(format.TypeDir) {
		var differs bool
		differs, surplus = x.policy.compare(old.at.File(), old.info, new(x.policy.metadataOf(&d.item, false)))
		change, d.exists = Adjusted, true
		if !differs {
			isPresent := func(x format.Xattr) bool { return !isACL(x) } // Opening the directory up can change an ACL.
			change, d.item.Xattrs = 0, slices.DeleteFunc(slices.Clone(d.item.Xattrs), isPresent)
		}
	}
	if x.mirror.DryRun {
		return outcome{placed: true, change: change}
	}
	o := x.makeDirectory(c, d)
	if o.placed && !o.merged {
		o.change = change
		if at, err := c.Find(d.destination); err == nil {
			o.err = cmp.Or(o.err, removeXattrs(at.File(), surplus))
		}
	}
	return o
}

// A comparison is the state of a file in several pieces that a mirror may keep. Its pieces are compared with the existing
// file at the same time. Only those that differ are written, and if there are any, the others are copied at the end.
type comparison struct {
	looking sync.Once // by the first goroutine that has a piece; it sets the next two fields
	old     existing
	lookErr error

	mu      sync.Mutex
	differs bool
	equal   []extent // the data of the pieces that the existing file has too
}

type extent struct{ start, end int64 }

// reopen opens the existing file, and makes sure that it is still the one that was found.
func (k *comparison) reopen(c *dirpool.Cursor, destination string) (*osfs.File, error) {
	at, err := c.Find(destination)
	if err != nil {
		return nil, err
	}
	file, now, err := openAndStat(at)
	if err == nil && !k.isUnchanged(now) {
		_ = file.Close() // nothing was written
		return nil, errChangedMeanwhile
	}
	return file, err
}

func (k *comparison) isUnchanged(now osfs.Info) bool {
	return now.ID == k.old.info.ID && now.Size == k.old.info.Size && now.ModTime.Equal(k.old.info.ModTime)
}

// mirrorPart writes a piece unless the existing file has it.
func (x *extractor) mirrorPart(c *dirpool.Cursor, f *spanningFile, p *unpack.Piece, data []byte) error {
	k := &f.comparison
	k.looking.Do(func() { k.old, k.lookErr = x.look(c, &f.entry) })
	if k.lookErr != nil {
		return k.lookErr
	}
	same := false
	if k.old.hasType(format.TypeFile) && k.old.info.Size >= p.Position+p.Span() {
		if file, err := k.reopen(c, f.destination); err == nil {
			same = x.contentOf(c).Compare(x.ctx, file, p, data) == nil
			_ = file.Close() // nothing was written
		}
	}
	k.note(p, same)
	if same || x.mirror.DryRun {
		return nil
	}
	return x.writePart(c, f, p, data)
}

func (k *comparison) note(p *unpack.Piece, same bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if !same {
		k.differs = true
		return
	}
	at := p.Position
	for _, h := range p.Holes {
		k.equal = append(k.equal, extent{at, at + h.Data})
		at += h.Data + h.Length
	}
	k.equal = append(k.equal, extent{at, p.Position + p.Span()})
}

// mirrorSpanning keeps or finishes a file whose last piece has been compared.
func (x *extractor) mirrorSpanning(f *spanningFile, whole *format.Item) outcome {
	k, c := &f.comparison, x.pool.Main
	if len(k.equal) > 0 {
		file, err := k.reopen(c, f.destination)
		if err != nil {
			return outcome{err: err}
		}
		defer file.Close() //nolint:errcheck // no data was written
		if !k.differs && k.old.info.Size == whole.Size {
			if o, kept := x.keep(&f.entry, file, k.old.info, &f.first); kept {
				return o
			}
		}
		if err := x.copyEqualPieces(f, file); err != nil {
			return outcome{err: err}
		}
	}
	if x.mirror.DryRun {
		return x.predict(k.old, &f.entry)
	}
	o := x.finishSpanning(f, whole)
	o.change = k.old.change()
	return o
}

// copyEqualPieces completes the new file from the existing one, and closes that, since Windows cannot replace an open file.
func (x *extractor) copyEqualPieces(f *spanningFile, from *osfs.File) error {
	if x.mirror.DryRun {
		return nil
	}
	if err := x.startSpanning(x.pool.Main, f); err != nil {
		return err
	}
	buffer := make([]byte, copyStep)
	for _, e := range f.comparison.equal {
		for at := e.start; at < e.end; at += copyStep {
			if err := cmp.Or(x.ctx.Err(), copyChunk(f.staged, from, buffer[:min(copyStep, e.end-at)], at)); err != nil {
				return err
			}
		}
	}
	if now, err := from.Stat(); err != nil || !f.comparison.isUnchanged(now) {
		return cmp.Or(err, errChangedMeanwhile)
	}
	return from.Close()
}

// mirrorLink keeps or makes a hard link to the file of the entry called holder.
func (x *extractor) mirrorLink(e *entry, holder string) outcome {
	old, err := x.look(x.pool.Main, e)
	if err != nil {
		return outcome{err: err}
	}
	var original osfs.Info
	if at, err := x.pool.Lookup.Find(x.strip(holder)); err == nil && !x.mirror.isAbsent {
		original, _ = at.File().Stat() // If it fails, making the link says why.
	}
	x.mirror.noteLink(e, original.ID)
	// In a dry run, the holder's file is among the extraction's own only if it would be kept.
	if old.found && old.info.Links > 1 && old.info.ID == original.ID && x.placer.isOwn(old.at, old.info) {
		return outcome{placed: true}
	}
	if x.mirror.DryRun {
		return x.predict(old, e)
	}
	o := x.makeLink(e, holder)
	o.change = old.change()
	return o
}
