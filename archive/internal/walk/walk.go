// Package walk finds the files that go into an archive, in path order. It applies exclusions and git's ignore rules, and lists
// directories ahead of their turn.
package walk

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/pattern"
	"github.com/harc-format/harc/format"
)

var (
	errLoop       = errors.New("left out: it leads back to a directory above it, in a loop")
	errOtherMount = errors.New("not entered: it is on another file system")
	errPathSize   = fmt.Errorf("left out: a path has at most %d bytes", format.MaxPathSize)
	errStreamName = errors.New("the stream is left out: a file has the same name")
)

// Options say what a walk finds. Those without a comment are as in disk.AddOptions.
type Options struct {
	Dir                                   string
	Exclude                               []string
	GitIgnore, Dereference, OneFileSystem bool
	// HasStream adds an entry called StreamName, which is not on the disk.
	HasStream  bool
	StreamName string
	// ListAhead lets other goroutines open and list the directories that come next.
	ListAhead bool
	// ShowUnwanted adds an entry for each name that is excluded or ignored.
	ShowUnwanted bool
	// Only, if not nil, has the names of all files to visit, in path order. Only the directories on the way to them are entered.
	Only []string
}

// scope is what a directory hands down to its entries.
type scope struct {
	device uint64 // of the operand
	ignore ignoreScope
}

// walker goes through all operands in one sorted pass. An operand that lies inside another is met on the way, so
// overlaps and clashes are found without a record of the names seen.
type walker struct {
	ctx   context.Context
	opts  Options
	visit func(*Entry) error
	err   error // what ended the walk

	exclude   *pattern.Exclusions
	suspects  pattern.Suspects
	locator   locator
	operands  []operand // those not yet reached
	ancestors map[osfs.ID]bool
	levels    []*level // the directories being walked, outermost first
	listers   int      // of all levels
	reported  map[string]bool

	// path is that of the current entry. Each level of the walk keeps only a length, so that memory does not grow
	// with the square of the depth.
	path  string
	entry Entry
}

// Walk calls visit for the files at paths and all below them, in path order and once for each name, and between them for each
// problem. The entry is valid only during the call. An error from visit ends the walk.
func Walk(ctx context.Context, paths []string, opts Options, visit func(*Entry) error) error {
	w, err := newWalker(ctx, paths, opts, visit)
	if err != nil {
		return err
	}
	defer w.locator.close()
	for len(w.operands) > 0 && w.goesOn() {
		w.walkOperand()
	}
	return w.err
}

func newWalker(ctx context.Context, paths []string, opts Options, visit func(*Entry) error) (w *walker, err error) {
	w = &walker{
		ctx: ctx, opts: opts, visit: visit, locator: locator{base: opts.Dir, shares: new(int)},
		ancestors: map[osfs.ID]bool{}, reported: map[string]bool{},
	}
	if w.exclude, err = pattern.NewExclusions(opts.Exclude); err != nil {
		return nil, err
	}
	w.suspects = pattern.NewSuspects(opts.Exclude)
	if opts.Dir != "" {
		base, err := osfs.OpenRoot(opts.Dir)
		if err != nil {
			return nil, &fs.PathError{Op: "open", Path: opts.Dir, Err: err}
		}
		base.Close()
	}
	w.operands, err = w.sortOperands(paths)
	return w, err
}

// goesOn reports whether neither the visitor nor the context has ended the walk.
func (w *walker) goesOn() bool {
	if w.err == nil {
		w.err = w.ctx.Err()
	}
	return w.err == nil
}

func (w *walker) emit(e Entry) {
	if w.err == nil {
		w.entry = e
		w.err = w.visit(&w.entry)
	}
}

// emitIfListed visits a file or the stream, unless [Options.Only] lacks it.
func (w *walker) emitIfListed(e Entry) {
	if listed, _ := w.lookUp(e.Path); listed {
		w.emit(e)
	}
}

func (w *walker) incomplete(path string, problem error) {
	w.emit(Entry{Path: path, Problem: problem})
}

func (w *walker) unwanted() {
	if w.opts.ShowUnwanted {
		w.emit(Entry{Path: w.path, Unwanted: true})
	}
}

// noticeOnce gives a notice for the first path to which it applies.
func (w *walker) noticeOnce(path string, notice error) {
	if w.firstTime(notice.Error()) {
		w.emit(Entry{Path: path, Problem: notice, IsNotice: true, IsRemark: true})
	}
}

func (w *walker) firstTime(message string) bool {
	seen := w.reported[message]
	w.reported[message] = true
	return !seen
}

func (w *walker) walkOperand() {
	op := w.operands[0]
	w.operands, w.path = w.operands[1:], op.name
	if op.isStream() {
		w.absorbNamesakes(nil)
		w.emitIfListed(Entry{Path: op.name, IsStream: true})
		return
	}
	var found finding
	dir, name, release, err := w.locator.open(op.path)
	at := Place{name, w.opts.Dereference, dir}
	if err == nil {
		defer release()
		err = found.stat(at)
	}
	if w.exclude.Covers(op.name, found.typ.IsDir()) {
		w.unwanted()
		return
	}
	if err != nil {
		if errors.Is(err, fs.ErrNotExist) && !utf8.ValidString(op.path) {
			err = fmt.Errorf("%w, perhaps because %w", err, pattern.ErrNotUTF8)
		}
		w.incomplete(op.path, err)
		return
	}
	s := scope{device: found.info.ID.Device}
	if w.opts.GitIgnore && found.typ.IsDir() {
		s.ignore = w.ignoreScopeAbove(w.locator.resolve(op.path))
	}
	w.walkEntry(at, &found, s)
}

// absorbNamesakes drops the operands that have the name of the current entry, and reports whether one of them is the
// same file. If file is nil, none of them is.
func (w *walker) absorbNamesakes(file *osfs.File) (isOperand bool) {
	for len(w.operands) > 0 && w.operands[0].name == w.path {
		op := w.operands[0]
		w.operands = w.operands[1:]
		if op.isStream() {
			w.incomplete(op.name, errStreamName)
			continue
		}
		same, err := w.isSameFile(op, file)
		if err == nil && !same {
			err = fmt.Errorf("left out: a different file is stored under the name '%s'", w.shownPath())
		}
		if err != nil {
			w.incomplete(op.path, err)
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

// walkEntry visits the current entry and all below it.
func (w *walker) walkEntry(at Place, found *finding, s scope) {
	if len(w.operands) > 0 && w.absorbNamesakes(at.File()) && found.typ.IsDir() {
		s.device = found.info.ID.Device
	}
	switch {
	case len(w.path) > format.MaxPathSize:
		w.incomplete(w.path, errPathSize)
		return
	case found.typ.IsDir() && w.ancestors[found.info.ID]:
		w.incomplete(w.path, errLoop)
		return
	}
	if err := w.suspects.Check(w.path, found.typ.IsDir()); err != nil {
		w.incomplete(w.path, err)
	}
	if !found.typ.IsDir() || w.path != "" {
		w.emitIfListed(Entry{Path: w.path, Type: found.typ, Info: found.info, Place: at})
	}
	if !found.typ.IsDir() || w.err != nil {
		return
	}
	if w.opts.OneFileSystem && found.info.ID.Device != s.device {
		w.emit(Entry{Path: w.path, Problem: errOtherMount, IsNotice: true})
		return
	}
	if w.opts.Dereference {
		w.ancestors[found.info.ID] = true
		defer delete(w.ancestors, found.info.ID)
	}
	w.walkDirectory(at, found, s)
}

func (w *walker) walkDirectory(at Place, found *finding, s scope) {
	if !found.isListed() {
		found.list(at, math.MaxInt)
	}
	if found.listErr != nil {
		w.incomplete(w.shownPath(), fmt.Errorf("cannot read the directory: %w", found.listErr))
	}
	if found.dir == nil {
		return
	}
	l := w.enter(at.dir, found, s)
	defer w.leave()
	for i := 0; i < len(l.listing) && w.goesOn(); i++ {
		w.startListers(l, i)
		name, kind := l.listing.Take(i)
		w.advance(w.childPath(l, name))
		w.walkChild(l, i, Place{name, w.opts.Dereference, l.dir}, kind)
	}
}

// childPath returns the path of a name in a directory that is being walked. The current entry lies at or below that
// directory, so its path starts with the directory's.
func (w *walker) childPath(l *level, name string) string {
	if l.pathSize == 0 {
		return name
	}
	return w.path[:l.pathSize] + "/" + name
}

// advance makes path the current entry, after walking the operands that come before it.
func (w *walker) advance(path string) {
	for len(w.operands) > 0 && format.ComparePaths(w.operands[0].name, path) < 0 && w.goesOn() {
		w.walkOperand()
	}
	w.path = path
}

// walkChild walks the name with the given index in a directory, unless it is excluded or ignored.
func (w *walker) walkChild(l *level, index int, at Place, kind osfs.Kind) {
	found, hadLister, err := w.collectLister(l, index)
	defer found.close()
	switch {
	case hadLister:
	case w.mayBeDirectory(kind):
		err = found.stat(at)
	case kind == osfs.KindSymlink:
		found.typ = fs.ModeSymlink
	}
	s, wanted := w.filter(l.scope, w.path, at.Name, found.typ.IsDir())
	switch {
	case !wanted:
		w.unwanted()
	case err != nil:
		w.incomplete(w.path, err)
	default:
		if w.opts.GitIgnore && s.ignore.isInDoubt() {
			w.noticeOnce(w.path, errSparseIndex)
		}
		w.walkEntry(at, &found, s)
	}
}

func (w *walker) mayBeDirectory(kind osfs.Kind) bool {
	return kind == osfs.KindOther || kind == osfs.KindSymlink && w.opts.Dereference
}

// filter returns the scope of an entry in a directory, and whether the entry is neither excluded nor ignored.
func (w *walker) filter(s scope, path, name string, isDir bool) (_ scope, wanted bool) {
	if _, onTheWay := w.lookUp(path); !onTheWay || w.exclude.Matches(path, isDir) {
		return s, false
	}
	if !w.opts.GitIgnore {
		return s, true
	}
	s.ignore = s.ignore.child(name, isDir)
	return s, !s.ignore.leftOut()
}

// lookUp reports whether [Options.Only] has a path, and whether it has that or one below it.
func (w *walker) lookUp(path string) (listed, onTheWay bool) {
	names := w.opts.Only
	if names == nil {
		return true, true
	}
	i, listed := slices.BinarySearchFunc(names, path, format.ComparePaths)
	return listed, listed || i < len(names) && format.Below(names[i], path)
}

func (w *walker) shownPath() string {
	if w.path == "" {
		return "."
	}
	return w.path
}
