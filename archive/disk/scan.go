package disk

import (
	"context"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/osfs"
	"github.com/harc-format/harc/archive/disk/internal/pattern"
	"github.com/harc-format/harc/archive/disk/internal/readahead"
	"github.com/harc-format/harc/archive/disk/internal/report"
	"github.com/harc-format/harc/archive/disk/internal/walk"
)

// Found describes a file that [Scan] has reached. It is valid only until visit returns.
type Found struct {
	// Header is what [Add] would write, with the file's current length as its Size, or -1 for [AddOptions.Stream].
	// If a path stands for the top of the archive, as "." does, a directory with an empty Path comes first.
	archive.Header
	// PassedOver says that some or all of what is at and below Path was not examined, because it is excluded or ignored,
	// or because of a [Problem]. No field but Path is set, and the same Path may come again.
	PassedOver bool

	file     *readahead.File
	compared *openFile
}

// openFile remembers which file a descriptor stands for, since every entry of a scan is compared with the same one.
type openFile struct {
	file *os.File
	id   osfs.ID
}

// WriteTo opens a regular file and writes its content to w. If w has a method like [archive.Writer.WriteHole], the holes
// that Add would store go there.
func (f *Found) WriteTo(w io.Writer) (int64, error) {
	if f.file == nil || f.Type != archive.TypeFile {
		return 0, nil
	}
	return f.file.WriteContent(w)
}

// SameFile reports whether the entry and other are the same file on the disk.
func (f *Found) SameFile(other *os.File) bool {
	if f.file == nil || other == nil || f.file.Status.ID == (osfs.ID{}) {
		return false
	}
	if f.compared.file != other {
		info, err := osfs.StatOpen(other)
		if err != nil {
			return false
		}
		*f.compared = openFile{other, info.ID}
	}
	return f.compared.id == f.file.Status.ID
}

// Scan calls visit for each entry that [Add] would store, in path order, without opening any regular file. Problems go to
// the monitor. An error from visit does not end the scan: the entry is reported as unreadable. To end the scan, cancel ctx.
func Scan(ctx context.Context, paths []string, opts AddOptions, visit func(*Found) error) error {
	s := &scanner{adder: newAdder(ctx, nil, &opts), visit: visit}
	if slices.ContainsFunc(paths, func(path string) bool { return path != "" && storedName(path) == "" }) {
		_ = visit(&Found{Header: archive.Header{Type: archive.TypeDir}}) // the top is no entry, so it cannot fail
	}
	ahead := readahead.Affordable()
	options := s.loading(ahead)
	options.Unopened = true
	files := readahead.NewQueue(options, s.take)
	defer files.Close()
	walking := opts.walking(ahead)
	walking.ShowUnwanted = true
	if err := walk.Walk(ctx, paths, walking, files.Push); err != nil {
		return err
	}
	return files.Flush()
}

// storedName returns the name that the walk gives to an operand.
func storedName(path string) string {
	name, _ := pattern.StoredName(filepath.ToSlash(path[len(filepath.VolumeName(path)):]))
	return name
}

// scanner describes the entries of a walk.
type scanner struct {
	*adder
	visit    func(*Found) error
	found    Found
	compared openFile
}

func (s *scanner) take(f *readahead.File) error {
	switch {
	case f.Unwanted:
	case f.Problem != nil:
		if s.report.Problem(f.Severity, f.Path, f.Problem); f.IsRemark {
			return nil
		}
	case f.IsStream:
		s.describeStream(f.Path)
		s.found = Found{Header: s.header}
		s.found.Size = -1
		return s.unlessVisited(f.Path, s.visit(&s.found))
	case f.Err != nil:
		return s.unlessVisited(f.Path, f.Err)
	case f.Status.Type == fs.ModeSocket:
		s.report.Problem(report.Notice, f.Path, errSocket)
	case !s.isOwnArchive(f.Name, f.Status):
		return s.unlessVisited(f.Path, s.show(f))
	}
	return s.passOver(f.Path)
}

func (s *scanner) show(f *readahead.File) error {
	if err := s.describe(f); err != nil {
		return err
	}
	if s.found = (Found{Header: s.header, file: f, compared: &s.compared}); s.found.Type == archive.TypeFile {
		s.found.Size = f.Status.Size
	}
	if err := s.visit(&s.found); err != nil {
		return err
	}
	s.noteName(f)
	return nil
}

// unlessVisited reports an entry that could not be described or read.
func (s *scanner) unlessVisited(path string, err error) error {
	if err == nil || s.ctx.Err() != nil {
		return s.ctx.Err()
	}
	s.report.Problem(report.Incomplete, path, err)
	return s.passOver(path)
}

func (s *scanner) passOver(path string) error {
	if path != "" { // an empty operand names nothing, and not the top
		s.found = Found{Header: archive.Header{Path: storedName(path)}, PassedOver: true}
		_ = s.visit(&s.found) // nothing is read, so nothing can fail
	}
	return nil
}
