package disk

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/harc-format/harc/archive/disk/internal/osfs"
	"github.com/harc-format/harc/format"
)

var (
	errLoop       = errors.New("left out: it leads back to a directory above it, in a loop")
	errOtherMount = errors.New("not entered: it is on another file system")
	errPathSize   = fmt.Errorf("left out: a path has at most %d bytes", format.MaxPathSize)
)

// A visitor receives what a walk finds, in path order and each name once. An error from it ends the walk.
type visitor interface {
	// visitRegular receives a file that was a regular one a moment ago. It has not been opened.
	visitRegular(path string, at place) error
	visitOther(path string, file *osfs.File, info osfs.Info) error
	visitStream(path string) error
}

// place says where a file is.
type place struct {
	dir    *osfs.Dir
	name   string
	follow bool
}

func (p place) file() *osfs.File { return p.dir.File(p.name, p.follow) }

// scope is what a directory hands down to its entries.
type scope struct {
	device uint64 // of the operand
	ignore ignoreScope
}

// walker goes through all operands in one sorted pass. An operand that lies inside another is met on the way, so
// overlaps and clashes are found without a record of the names seen.
type walker struct {
	ctx       context.Context
	opts      *AddOptions
	visitor   visitor
	report    *reporter
	exclude   *exclusions
	locator   locator
	operands  []operand // those not yet reached
	ancestors map[osfs.ID]bool

	// path is that of the entry in hand. Each level of the walk keeps only a length, so that memory does not grow
	// with the square of the depth.
	path string
}

func walk(ctx context.Context, paths []string, opts *AddOptions, v visitor, report *reporter) (err error) {
	w := &walker{ctx: ctx, opts: opts, visitor: v, report: report, ancestors: map[osfs.ID]bool{}}
	if w.exclude, err = newExclusions(opts.Exclude); err != nil {
		return err
	}
	if opts.Dir != "" {
		base, err := osfs.OpenRoot(opts.Dir)
		if err != nil {
			return &fs.PathError{Op: "open", Path: opts.Dir, Err: err}
		}
		base.Close()
	}
	w.locator.base = opts.Dir
	defer w.locator.close()
	w.operands, err = w.sortOperands(paths)
	for err == nil && len(w.operands) > 0 {
		err = w.walkOperand()
	}
	return err
}

func (w *walker) walkOperand() error {
	if err := w.ctx.Err(); err != nil {
		return err
	}
	op := w.operands[0]
	w.operands, w.path = w.operands[1:], op.name
	if op.isStream() {
		w.absorbNamesakes(nil)
		return w.visitor.visitStream(op.name)
	}
	var info osfs.Info
	dir, name, release, err := w.locator.open(op.path)
	at := place{dir, name, w.opts.Dereference}
	if err == nil {
		defer release()
		info, err = at.file().Stat()
	}
	if w.exclude.covers(op.name, info.Type.IsDir()) {
		return nil
	}
	if err != nil {
		w.report.problem(Incomplete, op.path, err)
		return nil
	}
	s := scope{device: info.ID.Device}
	if w.opts.GitIgnore && info.Type.IsDir() {
		s.ignore = ignoreScopeAbove(w.locator.resolve(op.path))
	}
	return w.walkEntry(at, info, s)
}

// absorbNamesakes drops the operands that have the name of the entry in hand, and reports whether one of them is the
// same file. With a nil file, none is.
func (w *walker) absorbNamesakes(file *osfs.File) (isOperand bool) {
	for len(w.operands) > 0 && w.operands[0].name == w.path {
		op := w.operands[0]
		w.operands = w.operands[1:]
		if op.isStream() {
			w.report.problem(Incomplete, op.name, errors.New("the stream is left out: a file has the same name"))
			continue
		}
		same, err := w.isSameFile(op, file)
		if err == nil && !same {
			err = fmt.Errorf("left out: a different file is stored under the name '%s'", w.shownPath())
		}
		if err != nil {
			w.report.problem(Incomplete, op.path, err)
		}
		isOperand = isOperand || same
	}
	return isOperand
}

func (w *walker) isSameFile(op operand, file *osfs.File) (bool, error) {
	dir, name, release, err := w.locator.open(op.path)
	if err != nil {
		return false, err
	}
	defer release()
	theirs, err := dir.File(name, w.opts.Dereference).Stat()
	if err != nil || file == nil {
		return false, err
	}
	ours, err := file.Stat()
	return err == nil && ours.ID == theirs.ID, err
}

// walkEntry visits the entry in hand and all below it. Of a regular file's info it needs only the type.
func (w *walker) walkEntry(at place, info osfs.Info, s scope) error {
	if len(w.operands) > 0 && w.absorbNamesakes(at.file()) {
		s.device = info.ID.Device
	}
	switch {
	case len(w.path) > format.MaxPathSize:
		w.report.problem(Incomplete, w.path, errPathSize)
		return nil
	case info.Type.IsRegular():
		return w.visitor.visitRegular(w.path, at)
	case !info.Type.IsDir():
		return w.visitor.visitOther(w.path, at.file(), info)
	case w.ancestors[info.ID]:
		w.report.problem(Incomplete, w.path, errLoop)
		return nil
	}
	if w.path != "" {
		if err := w.visitor.visitOther(w.path, at.file(), info); err != nil {
			return err
		}
	}
	if w.opts.OneFileSystem && info.ID.Device != s.device {
		w.report.problem(Notice, w.path, errOtherMount)
		return nil
	}
	if w.opts.Dereference {
		w.ancestors[info.ID] = true
		defer delete(w.ancestors, info.ID)
	}
	return w.walkDirectory(at, s)
}

func (w *walker) walkDirectory(at place, s scope) error {
	var listing osfs.Listing
	dir, err := at.dir.OpenDir(at.name, at.follow)
	if err == nil {
		defer dir.Close()
		listing, err = dir.List()
	}
	if err != nil {
		w.report.problem(Incomplete, w.shownPath(), fmt.Errorf("cannot read the directory: %w", err))
	}
	if w.opts.GitIgnore && len(listing) > 0 {
		s.ignore = s.ignore.enter(dir)
	}
	dirSize := len(w.path)
	for name, regular := range listing.Drain() {
		if err := w.advance(dirSize, name); err != nil {
			return err
		}
		if err := w.walkChild(place{dir, name, at.follow}, regular, s); err != nil {
			return err
		}
	}
	return nil
}

// advance makes a name in the current directory the entry in hand, after walking the operands that come before it.
// Those lie below that directory, so they leave its path at the start of w.path.
func (w *walker) advance(dirSize int, name string) error {
	path := name
	if dirSize > 0 {
		path = w.path[:dirSize] + "/" + name
	}
	for len(w.operands) > 0 && format.ComparePaths(w.operands[0].name, path) < 0 {
		if err := w.walkOperand(); err != nil {
			return err
		}
	}
	w.path = path
	return w.ctx.Err()
}

func (w *walker) walkChild(at place, regular bool, s scope) (err error) {
	var info osfs.Info
	if !regular {
		info, err = at.file().Stat()
	}
	if w.exclude.matches(w.path, info.Type.IsDir()) {
		return nil
	}
	if w.opts.GitIgnore {
		if s.ignore = s.ignore.child(at.name, info.Type.IsDir()); s.ignore.leftOut() {
			return nil
		}
	}
	if err != nil {
		w.report.problem(Incomplete, w.path, err)
		return nil
	}
	return w.walkEntry(at, info, s)
}

func (w *walker) shownPath() string {
	if w.path == "" {
		return "."
	}
	return w.path
}
