package main

import (
	"errors"
	"io"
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
		Examples: []cmdline.Example{
			{What: "Read one file", Line: "harc cat src.harc src/main.go"},
			{What: "Count the lines of all Go files", Line: "harc cat src.harc '**/*.go' | wc -l"},
		},
		Run: s.action(s.cat),
	}
}

func (s *session) cat() error {
	in, err := openArchive(s.operands[0])
	if err != nil {
		return err
	}
	defer in.close()
	s.interactive = s.args.String(progressFlag) == "always" // unasked, a bar would run into the output or a pager
	s.startProgress(0)
	write := s.catStream
	if in.seekable {
		write = s.catIndexed
	}
	if err := write(meteredWriter{s.stdout, s.advance}, in); err != nil {
		return in.wrap(err)
	}
	if err := s.stdout.Flush(); err != nil {
		return err
	}
	s.summarize("Wrote %s", units.Size(s.progress.Bytes.Load()))
	return nil
}

func (s *session) catIndexed(out io.Writer, in *input) error {
	r, err := in.index(s.jobs)
	if err != nil {
		return err
	}
	for _, path := range s.operands[1:] {
		if err := s.catPath(out, r, path); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) catPath(out io.Writer, r *archive.Reader, path string) error {
	selection, err := disk.NewSelection([]string{path}, nil)
	if err != nil {
		return err
	}
	var found, wroteAny bool
	for h, err := range selection.Entries(r) {
		if err != nil {
			return err
		}
		wrote, err := s.catEntry(out, r, h.Path)
		if err != nil {
			return err
		}
		found, wroteAny = true, wroteAny || wrote
	}
	if !wroteAny {
		s.reportNoFile(path, found)
	}
	return nil
}

// catEntry writes an entry if it is a regular file or a hard link to one, and reports whether it is.
func (s *session) catEntry(out io.Writer, r *archive.Reader, path string) (bool, error) {
	file, err := r.OpenEntry(path)
	if err != nil {
		return false, err
	}
	defer file.Close() //nolint:errcheck // only read
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		return false, err
	}
	s.nameEntry(path)
	_, err = file.WriteTo(out)
	return true, err
}

func (s *session) catStream(out io.Writer, in *input) error {
	entries, err := disk.NewSelection(s.operands[1:], nil)
	if err != nil {
		return err
	}
	files, err := disk.NewSelection(s.operands[1:], nil) // sees only the entries that have content
	if err != nil {
		return err
	}
	r := archive.NewStreamReader(s.ctx, s.reader(in), archive.ReaderOptions{Jobs: s.jobs})
	defer r.Close() //nolint:errcheck // it never fails
	for {
		h, err := r.Next()
		switch {
		case errors.Is(err, io.EOF):
			missing := entries.Unmatched()
			for _, path := range files.Unmatched() {
				s.reportNoFile(path, !slices.Contains(missing, path))
			}
			return nil
		case err != nil:
			return err
		case !entries.Match(h):
		case h.Type == archive.TypeHardLink && files.Match(h):
			s.skipped(h.Path, errLinkOnPipe)
		case h.Type == archive.TypeFile && files.Match(h):
			s.nameEntry(h.Path)
			if _, err := r.WriteTo(out); err != nil {
				return err
			}
		}
	}
}

// reportNoFile reports a PATH that has selected no file, though it may have found other entries.
func (s *session) reportNoFile(path string, found bool) {
	if found {
		s.skipped(path, errNoFile)
	} else {
		s.skipped(path, notFound(path))
	}
}
