package disk

import (
	"context"
	"io"
	"os"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk/internal/readahead"
	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/archive/internal/walk"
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
	s := &scanner{describer: newDescriber(&opts), ctx: ctx, visit: visit}
	if slices.ContainsFunc(paths, standsForTop) {
		_ = visit(&Found{Header: archive.Header{Type: archive.TypeDir}}) // the top is no entry, so it cannot fail
	}
	ahead := readahead.Affordable()
	walking, loading := opts.walking(ahead), s.loading(ahead)
	walking.ShowUnwanted, loading.Unopened = true, true
	return readahead.Walk(ctx, paths, walking, loading, s.take)
}

func standsForTop(path string) bool {
	name, _ := walk.StoredName(path)
	return path != "" && name == ""
}

// scanner shows the entries of a walk to a visitor.
type scanner struct {
	*describer
	ctx      context.Context
	visit    func(*Found) error
	found    Found
	compared openFile
}

// take deals with the next entry of the walk.
func (s *scanner) take(f *readahead.File) error {
	if s.describe(f) {
		err := s.show(f)
		if err == nil || s.ctx.Err() != nil {
			return s.ctx.Err()
		}
		s.report.Incomplete(f.Path, err)
	}
	if !f.IsRemark && f.Path != "" { // an empty operand names nothing, and not the top
		name, _ := walk.StoredName(f.Path)
		s.found = Found{Header: archive.Header{Path: name}, PassedOver: true}
		_ = s.visit(&s.found) // nothing is read, so nothing can fail
	}
	return nil
}

// show visits the entry that has just been described.
func (s *scanner) show(f *readahead.File) error {
	s.found = Found{Header: s.header, file: f, compared: &s.compared}
	switch {
	case f.IsStream:
		s.found.Size, s.found.file = -1, nil
	case s.found.Type == archive.TypeFile:
		s.found.Size = f.Status.Size
	}
	err := s.visit(&s.found)
	if err == nil {
		s.noteName(f)
	}
	return err
}
