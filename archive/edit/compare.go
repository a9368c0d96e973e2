package edit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/walk"
)

// A comparison is one walk of the disk beside the old archive.
type comparison struct {
	*update
	old       *inventory
	operands  walk.Operands
	filter    *walk.Filter
	suspicion suspicion
	current   fingerprinter
	fault     error // of the old archive; it ends the walk

	addedSize int64
	unplaced  int    // the additions from here on have no place yet
	lastSeen  uint32 // the number that follows the latest old entry that was found, or else all of them
	parent    string // of the latest addition, which is known not to be blocked

	walked     walk.Subtrees // what has been found on the disk
	passedOver walk.Subtrees // what has not been examined in full
	displaced  walk.Subtrees // what has been a directory, and is something else now
	emptied    []string      // the operands that are empty, as far as the walk has come
}

// compare walks the disk, and decides on every entry.
func (p *Plan) compare(ctx context.Context) error {
	u, begun := p.update, time.Now()
	c, err := u.newComparison(ctx)
	if err != nil {
		return err
	}
	if err := c.walk(ctx); err != nil {
		return err
	}
	sawAll, err := c.removeVanished()
	if err != nil {
		return err
	}
	if !sawAll {
		begun = time.Time{}
	}
	p.old, p.begun = c.old, begun
	p.size.Store(u.src.Size() + c.addedSize)
	return cmp.Or(c.reportEmptied(), p.settle())
}

func (u *update) newComparison(ctx context.Context) (c *comparison, err error) {
	u.additions, u.lateLinks = nil, nil
	c = &comparison{update: u, operands: walk.NewOperands(u.opts.Dir, u.paths)}
	c.suspicion = suspicion{begun: u.oldBegun, operands: c.operands}
	if c.old, err = takeInventory(ctx, u.src, true); err != nil {
		return nil, err
	}
	c.lastSeen = uint32(len(c.old.entries))
	c.filter, err = walk.NewFilter(ctx, u.paths, walk.Options{Dir: u.opts.Dir, Exclude: u.opts.Exclude, GitIgnore: u.opts.GitIgnore})
	return c, err
}

func (c *comparison) walk(ctx context.Context) error {
	options := c.opts.AddOptions
	options.Monitor = disk.Monitor{Problem: options.Problem}
	for f, err := range disk.Files(ctx, c.paths, disk.FilesOptions{AddOptions: options, Unopened: true}) {
		if err != nil {
			return err
		}
		c.noteIfEmpty(f)
		switch {
		case f.PassedOver:
			c.passedOver.Add(f.Path)
		case f.SameFile(c.opts.Archive):
			c.opts.Problem(disk.Problem{Path: f.Path, Severity: disk.Notice, Err: errOwnArchive})
			f.LeaveOut(nil)
		case c.givenUp[f.Path]:
			f.LeaveOut(nil)
		default:
			err := c.visit(f)
			if c.fault != nil {
				return c.fault
			}
			if err != nil {
				f.LeaveOut(err)
			}
		}
	}
	c.placeBefore(c.lastSeen)
	return nil
}

// visit decides on an entry of the disk. An error leaves it out, and the old entries at and below its path stay.
func (c *comparison) visit(f *disk.Found) error {
	c.walked.Add(f.Path)
	readsContent := c.opts.Checksum || c.suspicion.suspects(f)
	if f.Path == "" {
		return nil
	}
	old, number := c.old.find(f.Path)
	var keptTarget *oldEntry
	if f.Type == archive.TypeHardLink {
		if target, _ := c.old.find(f.Target); target != nil && !target.is(replaced) {
			keptTarget = target
		}
	}
	same, err := c.isSame(f, old, keptTarget, readsContent)
	if err == nil && !same {
		err = c.add(f, old, number, keptTarget)
	}
	if err != nil || old == nil {
		return err
	}
	old.flags |= seen
	// A hard link may stand far from its neighbours, so it says nothing about their places.
	if !old.is(isLink) {
		c.placeBefore(number)
		c.lastSeen = number + 1
	}
	return nil
}

func (c *comparison) placeBefore(number uint32) {
	for ; c.unplaced < len(c.additions); c.unplaced++ {
		c.additions[c.unplaced].place = number
	}
}

// isSame reports whether an old entry, which may be nil, still describes a file. For a hard link on the disk, keptTarget is
// the entry of the file's first name, unless that is an addition.
func (c *comparison) isSame(f *disk.Found, old, keptTarget *oldEntry, readsContent bool) (bool, error) {
	switch {
	case old == nil || isStream(f):
		return false, nil
	case f.Type == archive.TypeHardLink:
		return keptTarget != nil && keptTarget.root == old.root, nil
	}
	// The first name on the disk may be a hard link in the archive. But names that are now separate files cannot share an entry.
	root, want := &c.old.entries[old.root], c.old.fingerprints[old.root]
	if root.is(claimed) {
		return false, nil
	}
	c.current.start(&f.Header)
	same := c.current.status(f.Size) == want.status
	// The size of a file in procfs or the like says nothing, so Checksum reads a file even if that differs.
	if f.Type == archive.TypeFile && (same && readsContent || c.opts.Checksum) {
		length, err := f.WriteTo(&c.current)
		if err != nil && !errors.Is(err, disk.ErrChanged) {
			return false, err
		}
		same = err == nil && c.current.sum(length, c.current.data.Sum64()) == want
	}
	if same {
		root.flags |= claimed
	}
	return same, nil
}

func isStream(f *disk.Found) bool { return f.Size < 0 }

// add plans to store an entry, if it can be read and has room. The old entry at its path, with its number, may be nil.
func (c *comparison) add(f *disk.Found, old *oldEntry, number uint32, keptTarget *oldEntry) error {
	a := addition{path: f.Path, action: Added, kind: f.Type, isLate: keptTarget != nil}
	size := max(f.Size, 0)
	if f.Type != archive.TypeDir && (old == nil || old.is(isDir)) {
		a.displaces, c.fault = c.old.hasBelow(f.Path)
	}
	if a.displaces {
		if err := c.checkDisplacement(f); err != nil {
			return err
		}
	}
	if err := cmp.Or(c.checkParents(f.Path), checkReadable(f)); err != nil {
		return err
	}
	if a.displaces {
		c.displaced.Add(f.Path)
	}
	if old != nil {
		a.action, a.replaces, old.flags = Replaced, number, old.flags|replaced
	}
	if a.isLate {
		c.old.entries[keptTarget.root].flags |= linkedTo
		c.lateLinks = append(c.lateLinks, lateLink{f.Header, keptTarget.root})
	}
	c.additions, c.addedSize = append(c.additions, a), c.addedSize+size
	return nil
}

// checkParents refuses a path that would lie below an entry that is no directory and stays.
func (c *comparison) checkParents(path string) error {
	parent := path[:max(0, strings.LastIndexByte(path, '/'))]
	if parent == c.parent {
		return nil
	}
	for dir, number := range c.old.names.Ancestors(path) {
		if !c.old.entries[number].is(isDir | replaced) {
			return fmt.Errorf("left out: %s is not a directory in the archive; update or delete that first", dir)
		}
	}
	c.parent = parent
	return nil
}

// checkReadable reads the first bytes of a regular file. One that fails only later may cost a second attempt.
func checkReadable(f *disk.Found) error {
	if isStream(f) {
		return nil
	}
	_, err := f.WriteTo(probe{})
	if errors.Is(err, errEnough) || errors.Is(err, disk.ErrChanged) {
		return nil
	}
	return err
}

// A probe fails at the first write.
type probe struct{}

var errEnough = errors.New("enough has been read")

func (probe) Write([]byte) (int, error) { return 0, errEnough }
