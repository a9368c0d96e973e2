package main

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"slices"

	"github.com/harc-format/harc/archive"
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
			order of the PATHs, and only their frames are read. From a pipe they come in the order of the archive.`,
		Operands: []cmdline.Operand{archiveOperand, {Name: "PATH", Repeats: true}},
		Flags:    sourceFlags,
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
	s.interactive = s.args.String(progressFlag) == "always" // unasked, a bar would run into the output or a pager
	s.startProgress(0)
	if err := s.catPaths(meteredWriter{s.stdout, s.advance}, in); err != nil {
		return in.wrap(err)
	}
	if err := s.stdout.Flush(); err != nil {
		return err
	}
	s.summarize("Wrote %s", units.Size(s.progress.Bytes.Load()))
	return nil
}

// catPaths makes one pass over a stream for all PATHs, and otherwise one over the index for each.
func (s *session) catPaths(out io.Writer, in *input) error {
	if !in.src.Seekable() {
		r := archive.NewStreamReader(s.ctx, in.src, archive.ReaderOptions{Jobs: s.jobs})
		defer r.Close() //nolint:errcheck // it never fails
		return s.catPass(out, streamContents{r}, s.paths())
	}
	r, err := in.index(s.jobs)
	if err != nil {
		return err
	}
	for _, path := range s.paths() {
		if err := s.catPass(out, indexedContents{r}, []string{path}); err != nil {
			return err
		}
	}
	return nil
}

// catPass writes the files that paths select, and reports each path that selects none.
func (s *session) catPass(out io.Writer, from contents, paths []string) error {
	entries, entriesErr := disk.NewSelection(paths, nil)
	files, filesErr := disk.NewSelection(paths, nil) // sees only the entries that have content
	if err := cmp.Or(entriesErr, filesErr); err != nil {
		return err
	}
	for h, err := range from.entries(entries) {
		if err != nil {
			return err
		}
		content, err := from.open(&h)
		switch {
		case errors.Is(err, errNoFile):
			continue
		case errors.Is(err, errLinkOnPipe):
			s.skipped(h.Path, err)
		case err != nil:
			return err
		default:
			s.nameEntry(h.Path)
			if _, err := content.WriteTo(out); err != nil {
				return err
			}
		}
		files.Match(&h)
	}
	missing := entries.Unmatched()
	for _, path := range files.Unmatched() {
		if slices.Contains(missing, path) {
			s.skipped(path, notFound(path))
		} else {
			s.skipped(path, errNoFile)
		}
	}
	return nil
}

// contents are the files of an archive.
type contents interface {
	// entries yields those that a selection chooses. An error comes last.
	entries(*disk.Selection) iter.Seq2[archive.Header, error]
	// open returns the content of the entry that was yielded last, or errNoFile.
	open(*archive.Header) (io.WriterTo, error)
}

type indexedContents struct{ *archive.Reader }

func (c indexedContents) entries(selection *disk.Selection) iter.Seq2[archive.Header, error] {
	return selection.Entries(c.Reader)
}

func (c indexedContents) open(h *archive.Header) (io.WriterTo, error) {
	file, err := c.OpenEntry(h.Path) // it holds only memory, so it need not be closed
	if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		return nil, cmp.Or(err, errNoFile)
	}
	return file, nil
}

type streamContents struct{ *archive.StreamReader }

func (c streamContents) entries(selection *disk.Selection) iter.Seq2[archive.Header, error] {
	return func(yield func(archive.Header, error) bool) {
		for {
			h, err := c.Next()
			if err != nil && !errors.Is(err, io.EOF) {
				yield(archive.Header{}, err)
			}
			if err != nil || selection.Match(h) && !yield(*h, nil) {
				return
			}
		}
	}
}

func (c streamContents) open(h *archive.Header) (io.WriterTo, error) {
	switch h.Type {
	case archive.TypeFile:
		return c, nil
	case archive.TypeHardLink:
		return nil, errLinkOnPipe
	}
	return nil, errNoFile
}
