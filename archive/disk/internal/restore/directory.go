package restore

import (
	"cmp"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/harc-format/harc/archive/disk/internal/dirpool"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/format"
)

const (
	// maxACLSize is the largest value that Linux takes for any extended attribute.
	maxACLSize = 64 << 10
	// finishingGroup is how many directories are finished between two rounds of reports.
	finishingGroup = 1024
)

// directory is the entry of a directory. It is made by the first goroutine that needs it, whether for its own job or for
// an entry below it.
type directory struct {
	making         sync.Once
	*directoryWork // nil once it has been logged, to free its memory while later entries still point here
}

type directoryWork struct {
	entry
	item    format.Item
	exists  bool // a mirror has found a directory in its place
	outcome outcome
	later   *metadata // what is left for the end, if anything
}

// ensureDirectory makes a directory, or waits for the goroutine that is doing so.
func (x *extractor) ensureDirectory(c *dirpool.Cursor, d *directory) {
	d.making.Do(func() {
		if x.mirror != nil {
			d.outcome = x.mirrorDirectory(c, d.directoryWork)
		} else {
			d.outcome = x.makeDirectory(c, d.directoryWork)
		}
	})
}

func (x *extractor) makeDirectory(c *dirpool.Cursor, d *directoryWork) outcome {
	at, err := x.reach(c, &d.entry)
	if err != nil {
		return outcome{err: err}
	}
	by, err := x.occupantOf(&d.entry, at)
	if err != nil {
		return outcome{err: err}
	}
	m := x.stager.metadataOf(c, at.Dir, &d.item)
	isNew, err := x.placer.makeDirectory(at, d.destination, m.initialMode|ownerAccess, by, d.exists)
	if err != nil || by == earlierEntry { // of two directories that merge, the first decides the metadata
		return outcome{placed: err == nil, merged: true, err: err}
	}
	// Only ACLs have to wait, because new files would inherit them, or they could forbid making those. The other attributes
	// are set now, so that they need not be kept in memory.
	now := metadata{inherits: m.inherits && isNew}
	all := m.xattrs
	m.xattrs, m.inherits, d.later = nil, false, &m
	for _, xattr := range all {
		if isACL(xattr) && len(xattr.Value) <= maxACLSize {
			m.xattrs = append(m.xattrs, xattr)
		} else {
			now.xattrs = append(now.xattrs, xattr)
		}
	}
	return x.policy.applyXattrs(at.File(), fs.ModeDir, &now)
}

// directoryLog keeps the metadata of directories until all else is done, since making a file in a directory changes its
// time and may be forbidden by its mode.
type directoryLog struct {
	planned []*directory // those that are not logged yet, oldest first
	journal journal
	logged  []loggedDirectory

	last      string // the destination that was logged last
	unordered bool   // a directory may have come before its parent
}

type loggedDirectory struct {
	offset  int64 // in the journal
	depth   int32
	barsWay bool // its owner or mode may keep the process from reaching what is below it
}

func (l *directoryLog) plan(it *format.Item) *directory {
	d := &directory{directoryWork: &directoryWork{item: *it}}
	l.planned = append(l.planned, d)
	return d
}

// logOldest logs the oldest planned directory if it has been made, and lets go of its entry.
func (l *directoryLog) logOldest() {
	d := l.planned[0]
	l.planned[0], l.planned = nil, l.planned[1:]
	d.making.Do(func() {}) // after a failed scan, it is not to be made any more
	if d.later != nil {
		l.add(d.destination, d.later)
	}
	d.directoryWork = nil
}

func (l *directoryLog) add(destination string, m *metadata) {
	texts := []string{destination}
	for _, acl := range m.xattrs {
		texts = append(texts, acl.Name, acl.Value)
	}
	l.logged = append(l.logged, loggedDirectory{
		offset:  l.journal.add([]int64{m.seconds, int64(m.nanoseconds), int64(m.uid), int64(m.gid), int64(m.mode)}, texts...),
		depth:   int32(strings.Count(destination, "/")),
		barsWay: m.givenAway || m.mode&ownerAccess != ownerAccess,
	})
	l.unordered = l.unordered || format.ComparePaths(destination, l.last) < 0
	l.last = destination
}

func (l *directoryLog) read(d loggedDirectory) (destination string, m metadata, err error) {
	r, err := l.journal.at(d.offset)
	if err != nil {
		return "", m, err
	}
	n := r.numbers
	m = metadata{seconds: n[0], nanoseconds: int32(n[1]), uid: uint32(n[2]), gid: uint32(n[3]), mode: uint32(n[4])}
	for acl := range slices.Chunk(r.texts[1:], 2) {
		m.xattrs = append(m.xattrs, format.Xattr{Name: acl[0], Value: acl[1]})
	}
	return r.texts[0], m, nil
}

// deepestFirst reorders the log so that each directory comes before all that lie above it, and returns it.
func (l *directoryLog) deepestFirst() []loggedDirectory {
	slices.Reverse(l.logged)
	if l.unordered {
		slices.SortStableFunc(l.logged, func(a, b loggedDirectory) int { return cmp.Compare(b.depth, a.depth) })
	}
	return l.logged
}

// finishDirectories gives the directories their metadata.
func (x *extractor) finishDirectories() error {
	for group := range slices.Chunk(x.directories.deepestFirst(), finishingGroup) {
		outcomes := x.finishGroup(group)
		for i, o := range outcomes {
			if err := x.ctx.Err(); err != nil {
				return err
			}
			if o.err == nil && o.notices == nil {
				continue
			}
			destination, _, err := x.directories.read(group[i])
			if err != nil {
				return err
			}
			x.reportTrouble(destination, o)
		}
	}
	return nil
}

// finishGroup finishes directories in parallel. If one of them may then deny access to those below it, the deepest go
// first.
func (x *extractor) finishGroup(group []loggedDirectory) []outcome {
	stepwise := slices.ContainsFunc(group, func(d loggedDirectory) bool { return d.barsWay })
	byDepth := map[int32][]int{}
	for i, d := range group {
		if !stepwise {
			d.depth = 0
		}
		byDepth[d.depth] = append(byDepth[d.depth], i)
	}
	outcomes := make([]outcome, len(group))
	for _, depth := range slices.Backward(slices.Sorted(maps.Keys(byDepth))) {
		indexes := byDepth[depth]
		x.pool.RunEverywhere(len(indexes), func(c *dirpool.Cursor, i int) int {
			outcomes[indexes[i]] = x.finishDirectory(c, group[indexes[i]])
			return 0
		})
	}
	return outcomes
}

func (x *extractor) finishDirectory(c *dirpool.Cursor, d loggedDirectory) outcome {
	destination, m, err := x.directories.read(d)
	if err := cmp.Or(err, x.ctx.Err()); err != nil {
		return outcome{err: err}
	}
	if d.offset < x.replacements[destination].logged {
		return outcome{}
	}
	at, err := c.Find(destination)
	if err != nil {
		return outcome{err: err}
	}
	// The time is safe to set by name. All else goes through a handle, which no other file can take the place of.
	dir := at.File()
	info, err := dir.Stat()
	if err == nil && info.Type.IsDir() && x.mirror != nil && m.hasTime(info) && x.policy.needsOnlyTime(info, &m) {
		return outcome{}
	}
	if err == nil && info.Type.IsDir() && !x.policy.needsOnlyTime(info, &m) {
		if dir, info, err = openAndStat(at); err == nil {
			defer dir.Close() //nolint:errcheck // no data was written
		}
	}
	if err != nil {
		return outcome{err: err}
	}
	if !info.Type.IsDir() {
		return outcome{err: errCollision}
	}
	return x.policy.apply(dir, info, &m)
}

func openAndStat(at dirpool.Place) (*osfs.File, osfs.Info, error) {
	f, err := at.Dir.Open(at.Name, false)
	if err != nil {
		return nil, osfs.Info{}, err
	}
	info, err := f.Stat()
	if err != nil {
		_ = f.Close() // nothing was written
		return nil, info, err
	}
	return f, info, nil
}
