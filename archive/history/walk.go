package history

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"os"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/walk"
	"github.com/harc-format/harc/format"
)

// files is [disk.Files] without the folder and its state, and without what is passed over. The top of the archive may come first.
func (b *backup) files(options disk.FilesOptions) iter.Seq2[*disk.Found, error] {
	return func(yield func(*disk.Found, error) bool) {
		own, operands := []string{b.stateDir}, walk.NewOperands(options.Dir, b.paths)
		if b.dir.IsLocal() {
			own = append(own, b.dir.Path)
		}
		var ownDirs []*os.File
		for _, path := range own {
			if dir, err := os.Open(path); err == nil {
				defer dir.Close() //nolint:errcheck // it is not even read
				ownDirs = append(ownDirs, dir)
			}
		}
		var leftOut walk.Subtrees
		if report := options.Problem; report != nil {
			options.Problem = func(p disk.Problem) {
				if !leftOut.Covers(p.Path) {
					report(p)
				}
			}
		}
		for f, err := range disk.Files(b.ctx, b.paths, options) {
			for _, dir := range ownDirs {
				if err == nil && f.Type == archive.TypeDir && (f.SameFile(dir) || f.Path == "" && namesFile(operands.Path(""), dir)) {
					leftOut.Add(f.Path)
				}
			}
			if err == nil && (f.PassedOver || leftOut.Covers(f.Path)) {
				f.LeaveOut(nil)
			} else if !yield(f, err) {
				return
			}
		}
	}
}

func namesFile(path string, file *os.File) bool {
	named, namedErr := os.Stat(path)
	opened, openedErr := file.Stat()
	return namedErr == nil && openedErr == nil && os.SameFile(named, opened)
}

// hasChanges reports whether a regular file has been added, changed or removed since the last night.
func (b *backup) hasChanges() (bool, error) {
	old, err := b.last.files()
	if err != nil {
		return false, readingState(err)
	}
	options := disk.FilesOptions{AddOptions: b.options.Add, Unopened: true}
	options.Monitor, options.NoXattrs = disk.Monitor{}, true
	for f, err := range b.files(options) {
		if err != nil {
			return false, err
		}
		if f.Type != archive.TypeFile {
			continue
		}
		if old.current.path != f.Path || !b.stamper.isUnchanged(f, &old.current) {
			return true, nil
		}
		if err := old.advance(); err != nil {
			return false, readingState(err)
		}
	}
	return old.current.path != "", nil
}

// storeFiles stores all entries, and returns their number and the sum of their lengths.
func (b *backup) storeFiles(s *storer) (totals format.Trailer, err error) {
	options := disk.FilesOptions{AddOptions: b.options.Add, Unopened: b.last.chunkCount > 0, OneAtATime: b.options.Writer.Jobs == 1}
	operands := walk.NewOperands(options.Dir, b.paths)
	var bare, filledIn string // a path below which nothing has been found so far, and any night in which it had files
	reportBare := func(next string) {
		if filledIn != "" && (next == "" || !index.Inside(next, bare)) {
			b.emptied[bare] = filledIn
			options.Problem(disk.Problem{Path: cmp.Or(bare, "."), Severity: disk.Incomplete, Err: fmt.Errorf("it has become empty since %s", filledIn)})
		}
		filledIn = ""
	}
	for f, err := range b.files(options) {
		if err != nil {
			return totals, err
		}
		reportBare(f.Path)
		if f.Type == archive.TypeDir && operands.Path(f.Path) != "" {
			if _, err := s.old.seek(f.Path); err != nil {
				return totals, readingState(err)
			}
			bare, filledIn = f.Path, b.lastFilled(f.Path, s.old.current.path)
		}
		if f.Path != "" {
			if err := b.storeFile(s, f, &totals); err != nil {
				return totals, err
			}
		}
	}
	reportBare("")
	return totals, nil
}

// lastFilled returns the last kept night in which a path had files, or nothing. So a disk that is not mounted is reported
// every night, for as long as there is something to lose. next is the first file after the path in the last night.
func (b *backup) lastFilled(path, next string) string {
	newest := b.newest()
	if next != "" && index.Inside(next, path) {
		return newest.Name
	}
	if newest == nil || newest.record == nil {
		return ""
	}
	if n := b.find(newest.record.Emptied[path]); n != nil && !n.Expired {
		return n.Name
	}
	return ""
}

// storeFile stores one entry. It reports what concerns only that, and returns any other error.
func (b *backup) storeFile(s *storer, f *disk.Found, totals *format.Trailer) error {
	read, err := s.store(f)
	if _, fatal := errors.AsType[stateError](err); fatal || s.w.Err() != nil {
		return cmp.Or(s.w.Err(), err)
	}
	if s.begun {
		totals.Add(f.Size)
	}
	switch {
	case s.begun && errors.Is(err, disk.ErrChanged):
		b.options.Add.Problem(disk.Problem{Path: f.Path, Severity: disk.Incomplete, Err: err})
	case err != nil:
		f.LeaveOut(err)
	case !read && b.options.Add.Progress != nil:
		b.options.Add.Progress.Bytes.Add(f.Size)
	}
	return nil
}
