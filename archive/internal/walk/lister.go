package walk

import (
	"errors"
	"io/fs"
	"slices"

	"github.com/harc-format/harc/archive/internal/osfs"
)

const (
	// listersAhead is the number of a directory's subdirectories that are listed ahead of the walk.
	listersAhead = 4
	// maxListers bounds the listers of all levels together. Each holds a descriptor.
	maxListers = 6
	// maxNamesAhead bounds a lister's memory. A larger directory is listed when its turn comes.
	maxNamesAhead = 8192
)

// finding is what is known of a file.
type finding struct {
	typ  fs.FileMode
	info *osfs.Info // not nil for a directory

	dir     *osfs.Dir // open, and not yet part of the walker's tree
	listing osfs.Listing
	listErr error
}

func (f *finding) stat(at Place) error {
	info, err := at.File().Stat()
	f.typ, f.info = info.Type, &info
	return err
}

// list opens the directory and reads it. One with more names than the limit is left closed and unlisted.
func (f *finding) list(at Place, limit int) {
	f.dir, f.listErr = at.dir.OpenDetached(at.Name, at.follow)
	if f.listErr != nil {
		return
	}
	f.listing, f.listErr = f.dir.List(limit)
	if errors.Is(f.listErr, osfs.ErrLongListing) {
		f.close()
		f.dir, f.listErr = nil, nil
	}
}

// isListed reports whether the directory has been read, or has failed to be.
func (f *finding) isListed() bool { return f.dir != nil || f.listErr != nil }

// close releases a directory that was opened and not entered.
func (f *finding) close() {
	if f.dir != nil {
		f.dir.Close()
	}
}

// A level is a directory that is being walked.
type level struct {
	dir      *directory
	listing  osfs.Listing
	pathSize int
	scope    scope

	listers      []*lister // in the order of the listing
	unconsidered int       // the index of the first name that has not been considered for a lister
}

// A lister is a goroutine that examines one name of a listing, and lists it if it is a directory.
type lister struct {
	index int
	at    Place // held
	done  chan struct{}

	found finding
	err   error
}

// enter starts a level for the current entry, and takes over its open directory.
func (w *walker) enter(parent *directory, found *finding, s scope) *level {
	parent.Attach(found.dir)
	l := &level{dir: &directory{Dir: found.dir, shares: parent.shares}, listing: found.listing, pathSize: len(w.path), scope: s}
	found.dir = nil
	if w.opts.GitIgnore {
		l.scope.ignore = w.addIgnoreRules(s.ignore, gitFiles{l.dir.Dir, w.path}, l.listing.HasFold)
	}
	w.levels = append(w.levels, l)
	return l
}

// leave ends the innermost level.
func (w *walker) leave() {
	l := w.levels[len(w.levels)-1]
	for len(l.listers) > 0 {
		w.cancelLastLister(l)
	}
	l.dir.Close()
	w.levels = slices.Delete(w.levels, len(w.levels)-1, len(w.levels))
}

// startListers starts listers for the next directories in the innermost level, from the given index on. None goes where the walk
// will not: an excluded directory may be a mount that hangs.
func (w *walker) startListers(l *level, from int) {
	if !w.opts.ListAhead {
		return
	}
	for l.unconsidered = max(l.unconsidered, from); l.unconsidered < len(l.listing) && len(l.listers) < listersAhead; l.unconsidered++ {
		name, kind := l.listing.At(l.unconsidered)
		if !w.mayBeDirectory(kind) {
			continue
		}
		if _, wanted := w.filter(l.scope, w.childPath(l, name), name, true); !wanted {
			continue
		}
		if w.listers == maxListers {
			// Make room by cancelling the lister whose directory the walk will reach last.
			w.cancelLastLister(w.levels[slices.IndexFunc(w.levels, func(l *level) bool { return len(l.listers) > 0 })])
		}
		at, err := Place{name, w.opts.Dereference, l.dir}.Hold()
		if err != nil {
			continue // The walk examines the name itself, and reports what goes wrong then.
		}
		s := &lister{index: l.unconsidered, at: at, done: make(chan struct{})}
		l.listers = append(l.listers, s)
		w.listers++
		go s.run(w.opts.OneFileSystem, l.scope.device)
	}
}

func (s *lister) run(oneFileSystem bool, device uint64) {
	defer close(s.done)
	s.err = s.found.stat(s.at)
	if s.found.typ.IsDir() && (!oneFileSystem || s.found.info.ID.Device == device) {
		s.found.list(s.at, maxNamesAhead)
	}
}

// collectLister waits for the lister of the name with the given index, if it has one.
func (w *walker) collectLister(l *level, index int) (found finding, hadLister bool, err error) {
	if len(l.listers) == 0 || l.listers[0].index != index {
		return finding{}, false, nil
	}
	s := l.listers[0]
	l.listers = slices.Delete(l.listers, 0, 1)
	w.await(s)
	return s.found, true, s.err
}

// cancelLastLister drops what the last lister of a level has found. Its name can get a lister again.
func (w *walker) cancelLastLister(l *level) {
	last := len(l.listers) - 1
	s := l.listers[last]
	l.listers, l.unconsidered = slices.Delete(l.listers, last, last+1), s.index
	w.await(s)
	s.found.close()
}

func (w *walker) await(s *lister) {
	<-s.done
	s.at.Release()
	w.listers--
}
