package main

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/units"
)

var (
	errNoFile     = errors.New("is not a regular file, and has none below it")
	errLinkOnPipe = errors.New("is a hard link, which cannot be followed on a pipe; name its target, or read the archive from a file")
)

func catCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:    "cat",
		Summary: "write files of an archive to standard output",
		Details: `A PATH selects the regular files at and below it, or else is a glob. From an archive file they come in the
			order of the PATHs, and only their frames are read. From a pipe, tar or zip they come in the order of the archive.`,
		Operands: []cmdline.Operand{archiveOperand, {Name: "PATH", Repeats: true}},
		Flags:    slices.Concat(foreignFlags, readingFlags),
		Examples: []cmdline.Example{
			{What: "Read one file", Line: "harc cat src.harc src/main.go"},
			{What: "Count the lines of all Go files", Line: "harc cat src.harc '**/*.go' | wc -l"},
		},
		Run: s.action(s.cat),
	}
}

func (s *session) cat() error {
	in, err := s.openArchive(s.operands[0])
	if err != nil {
		return err
	}
	defer in.close()
	foreign, err := s.isForeign(in)
	if err != nil {
		return err
	}
	write := s.catPaths
	if foreign {
		write = s.catForeign
	}
	s.interactive = s.args.String(progressFlag) == "always" // unasked, a bar would run into the output or a pager
	s.startProgress(0)
	if err := write(meteredWriter{s.stdout, s.advance}, in); err != nil {
		return in.wrap(err)
	}
	if err := s.stdout.Flush(); err != nil {
		return err
	}
	s.summarize("Wrote %s", units.Size(s.progress.Bytes.Load()))
	return nil
}

func (s *session) catPaths(out io.Writer, in *input) error {
	if !in.Source().Seekable() {
		r := archive.NewStreamReader(s.ctx, in.Source(), archive.ReaderOptions{Jobs: s.jobs})
		defer r.Close()                                 //nolint:errcheck // it never fails
		entries, _ := disk.NewSelection(s.paths(), nil) // only an exclusion can be malformed
		return s.catStream(out, r, entries)
	}
	r, err := in.index(s.jobs)
	if err != nil {
		return err
	}
	var indexErr error
	for file, err := range r.OpenEach(s.chosenFiles(r, &indexErr)) {
		if err != nil {
			return err
		}
		if isRegular(file) {
			if err := s.catFile(out, file.Name(), file); err != nil {
				return err
			}
		}
	}
	return indexErr
}

func (s *session) catFile(out io.Writer, path string, content io.WriterTo) error {
	s.nameEntry(path)
	_, err := content.WriteTo(out)
	return err
}

// chosenFiles yields the files and hard links that each PATH selects, and reports each PATH that selects no content.
// It ends early if it sets failure.
func (s *session) chosenFiles(r *archive.Reader, failure *error) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, path := range s.paths() {
			selection, _ := disk.NewSelection([]string{path}, nil) // only an exclusion can be malformed
			hasContent := false
			for h, err := range selection.Entries(r) {
				if err != nil {
					*failure = err
					return
				}
				if h.Type != archive.TypeFile && h.Type != archive.TypeHardLink {
					continue
				}
				if !hasContent {
					file, err := r.OpenEntry(h.Path) // it holds only memory, and OpenEach reports any error
					hasContent = err != nil || isRegular(file)
				}
				if !yield(h.Path) {
					return
				}
			}
			if !hasContent {
				s.reportNoContent(path, selection)
			}
		}
	}
}

func isRegular(file *archive.File) bool {
	info, _ := file.Stat() // it never fails
	return info.Mode().IsRegular()
}

func (s *session) catForeign(out io.Writer, in *input) error {
	entries, _ := disk.NewSelection(s.paths(), nil) // only an exclusion can be malformed
	options, err := s.foreignOptions(in, entries)
	if err != nil {
		return err
	}
	options.CopyLinks = true
	r, err := convert.NewReader(s.ctx, in.Source(), options)
	if err == nil {
		err = cmp.Or(s.catStream(out, r, entries), r.Close())
	}
	return explainConvert(in.name, "", err)
}

// catStream writes in one pass the files among the entries that the PATHs select.
func (s *session) catStream(out io.Writer, r disk.EntryReader, entries *disk.Selection) error {
	files, _ := disk.NewSelection(s.paths(), nil) // this one sees only the entries that have content
	for {
		h, err := r.Next()
		if err == io.EOF { //nolint:errorlint // one that wraps it is a failure
			break
		}
		switch {
		case err != nil:
			return err
		case !entries.Match(h):
			continue
		case h.Type == archive.TypeHardLink:
			s.skipped(h.Path, errLinkOnPipe)
		case h.Type != archive.TypeFile:
			continue
		default:
			if err := s.catFile(out, h.Path, r); err != nil {
				return err
			}
		}
		files.Match(h)
	}
	for _, path := range files.Unmatched() {
		s.reportNoContent(path, entries)
	}
	return nil
}

// reportNoContent says why nothing was written for one of a selection's paths.
func (s *session) reportNoContent(path string, selection *disk.Selection) {
	if slices.Contains(selection.Unmatched(), path) {
		s.skipped(path, notFound(path))
	} else {
		s.skipped(path, errNoFile)
	}
}
