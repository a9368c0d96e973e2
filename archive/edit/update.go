package edit

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

var (
	errOwnArchive    = errors.New("skipped: it is the archive being changed")
	errStreamOverDir = errors.New("the stream is left out: the archive has a directory of that name; delete that first")
)

// UpdateOptions are the options of [Update]. The zero value adds and replaces, and removes nothing.
type UpdateOptions struct {
	// AddOptions choose the files, and say what is stored of them. Of the monitor, Problem gets each problem once,
	// and Entry each entry that [Plan.Write] adds.
	disk.AddOptions
	// Delete removes the entries below the paths whose files have vanished. A file that is excluded or ignored
	// keeps its entry.
	Delete bool
	// Checksum reads every file, and also replaces those whose content has changed under the same size and time.
	// It is implied by Reproducible, which leaves no times to go by.
	Checksum bool
	// Archive, if not nil, is the file that holds the old archive. It is not stored in the new one.
	Archive *os.File
}

// Update plans to bring the archive src up to date with the files at paths, which are taken as by [disk.Add]. It adds what is
// new, and replaces what differs in type, size, time, mode, owner, link target or extended attributes. It opens no other file.
//
// A path that is missing, or a file or directory that cannot be read, is a [disk.Problem] and keeps its old entries.
// If a directory has become something else, the entries below it are removed, even without Delete.
func Update(ctx context.Context, src io.Reader, paths []string, opts UpdateOptions) (*Plan, error) {
	opts.Checksum = opts.Checksum || opts.Reproducible
	old, err := takeInventory(source.New(ctx, src), opts.Checksum)
	if err != nil {
		return nil, err
	}
	u := &update{old: old, paths: paths, opts: opts, unreadable: map[string]bool{}}
	u.opts.Problem = onceEach(opts.Problem)
	p := &Plan{old: old, update: u}
	if err := p.compare(ctx); err != nil {
		return nil, err
	}
	return p, nil
}

// onceEach drops the problems that a second walk meets again.
func onceEach(report func(disk.Problem)) func(disk.Problem) {
	reported := map[key]bool{}
	return func(p disk.Problem) {
		if k := keyOf(p.Error()); report != nil && !reported[k] && !errors.Is(p.Err, errReported) {
			reported[k] = true
			report(p)
		}
	}
}

var errReported = errors.New("left out for a reason that has been reported")

// update is the comparison of an archive with the disk.
type update struct {
	old         *inventory
	paths       []string
	opts        UpdateOptions
	unreadable  map[string]bool // the files that have failed in an earlier Write
	streamSpent bool            // an earlier Write may have read from the stream

	additions  []addition // in path order
	addedSize  int64
	lateLinks  []lateLink
	passedOver map[key]bool
	hasTop     bool   // a path stands for the top of the archive
	unplaced   int    // the additions from here on have no place yet
	lastSeen   uint32 // the number that follows the latest old entry that was found, or else all of them
	parent     string // of the latest addition, which is known not to be blocked
	current    fingerprint
}

// An addition is an entry that comes from the disk.
type addition struct {
	path string
	// place is the number of the old entry that it should stand before. That keeps an archive in path order, in which
	// neighbours compress best, however often it is updated.
	place         uint32
	action        Action
	isDir, isLate bool
	displaces     bool // old entries below it are removed, because it is no directory
	done, failed  bool
}

// A lateLink is a new hard link to an old entry. It comes last, and so after its target, wherever that is.
type lateLink struct {
	header archive.Header
	root   uint32
}

// compare walks the disk, and decides on every entry.
func (p *Plan) compare(ctx context.Context) error {
	u := p.update
	*u = update{old: u.old, paths: u.paths, opts: u.opts, unreadable: u.unreadable, passedOver: map[key]bool{}}
	u.lastSeen = uint32(len(u.old.entries))
	for i := range u.old.entries {
		u.old.entries[i].flags &= isDir | isLink
	}
	if err := disk.Scan(ctx, u.paths, u.opts.AddOptions, u.visit); err != nil {
		return err
	}
	u.placeBefore(u.lastSeen)
	p.addedSize.Store(u.addedSize)
	vanished := vanishing{update: u}
	return p.settle(vanished.decide)
}

func (u *update) visit(f *disk.Found) error {
	switch {
	case f.PassedOver:
		u.passedOver[keyOf(f.Path)] = true
		return nil
	case f.Path == "":
		u.hasTop = true
		return nil
	case f.SameFile(u.opts.Archive):
		u.opts.Problem(disk.Problem{Path: f.Path, Severity: disk.Notice, Err: errOwnArchive})
		return errReported
	case u.unreadable[f.Path]:
		return errReported
	}
	old, number := u.old.find(keyOf(f.Path))
	var keptTarget *oldEntry
	if f.Type == archive.TypeHardLink {
		if target, _ := u.old.find(keyOf(f.Target)); target != nil && !target.is(replaced) {
			keptTarget = target
		}
	}
	same, err := u.isSame(f, old, keptTarget)
	if err == nil && !same {
		err = u.add(f, old, keptTarget)
	}
	if err != nil || old == nil {
		return err
	}
	// A hard link may stand far from its neighbours, so it says nothing about their places.
	if old.flags |= seen; !old.is(isLink) {
		u.placeBefore(number)
		u.lastSeen = number + 1
	}
	return nil
}

func (u *update) placeBefore(number uint32) {
	for ; u.unplaced < len(u.additions); u.unplaced++ {
		u.additions[u.unplaced].place = number
	}
}

// isSame reports whether an old entry, which may be nil, still describes a file. For a hard link on the disk, keptTarget is
// the entry of the file's first name, unless that is an addition.
func (u *update) isSame(f *disk.Found, old, keptTarget *oldEntry) (bool, error) {
	switch {
	case old == nil || f.Size < 0:
		return false, nil
	case f.Type == archive.TypeHardLink:
		return keptTarget != nil && keptTarget.root == old.root, nil
	}
	// The first name on the disk may be a hard link in the archive. But names that are now separate files cannot share an entry.
	root := &u.old.entries[old.root]
	if root.is(claimed) {
		return false, nil
	}
	length := f.Size
	if u.current.start(&f.Header, u.opts.Checksum); u.current.byContent {
		var err error
		if length, err = f.WriteTo(&u.current); err != nil {
			return false, err
		}
	}
	if u.current.sum(length, u.current.data.Sum64()) != root.fingerprint {
		return false, nil
	}
	root.flags |= claimed
	return true, nil
}

// add plans to store an entry, if it can be read and has room.
func (u *update) add(f *disk.Found, old, keptTarget *oldEntry) error {
	if f.Size < 0 && old != nil && old.is(isDir) {
		return errStreamOverDir // nothing on the disk says that the entries below it have gone
	}
	if err := u.checkParents(f.Path); err != nil {
		return err
	}
	if _, err := f.WriteTo(probe{}); err != nil && !errors.Is(err, errEnough) {
		return err
	}
	a := addition{path: f.Path, action: Added, isDir: f.Type == archive.TypeDir, isLate: keptTarget != nil}
	if old != nil {
		a.action, old.flags = Replaced, old.flags|replaced
	}
	u.addedSize += max(f.Size, 0)
	if u.additions = append(u.additions, a); a.isLate {
		u.old.entries[keptTarget.root].flags |= linkedTo
		u.lateLinks = append(u.lateLinks, lateLink{f.Header, keptTarget.root})
	}
	return nil
}

// checkParents refuses a path that would lie below an entry that is no directory and stays.
func (u *update) checkParents(path string) error {
	parent := parentOf(path)
	if parent == u.parent {
		return nil
	}
	for dir, k := range keysDownTo(parent) {
		if old, _ := u.old.find(k); old != nil && !old.is(isDir|replaced) {
			return fmt.Errorf("left out: %s is not a directory in the archive; update or delete that first", dir)
		}
	}
	u.parent = parent
	return nil
}

func parentOf(path string) string { return path[:max(0, strings.LastIndexByte(path, '/'))] }

// A probe takes the first bytes of a file as proof that it can be read.
type probe struct{}

var errEnough = errors.New("enough has been read")

func (probe) Write([]byte) (int, error) { return 0, errEnough }

// findAddition returns the addition with this path, or nil, and its index.
func (u *update) findAddition(path string) (*addition, int) {
	i, found := slices.BinarySearchFunc(u.additions, path, func(a addition, path string) int { return format.ComparePaths(a.path, path) })
	if !found {
		return nil, 0
	}
	return &u.additions[i], i
}
