package main

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/stack"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

var autoSuffixFlag = cmdline.Flag{Name: autoFormatFlag.Name, Short: autoFormatFlag.Short,
	Help: "write the format that the name's suffix asks for: .tar, .tar.gz, .tgz, .tar.zst, .tzst or .zip"}

// unwritableSuffixes are those of the formats that harc does not write.
var unwritableSuffixes = []string{".7z", ".rar", ".gz", ".bz2", ".tbz", ".tbz2", ".xz", ".txz", ".zst", ".lz4", ".lz", ".lzma", ".z"}

// formatToCreate returns the format of the new archive, and warns if its name suggests another.
func (s *session) formatToCreate() (convert.Format, error) {
	name := s.operands[0]
	promised := formatOfName(name)
	unwritable := promised == "" && slices.Contains(unwritableSuffixes, strings.ToLower(filepath.Ext(name)))
	switch auto := s.args.Has(autoSuffixFlag); {
	case auto && unwritable:
		return "", &cmdline.UsageError{Problem: "harc cannot write the format that " + filepath.Ext(name) + " stands for",
			Hint: "use .tar, .tar.gz, .tar.zst or .zip, or compress a tar archive, as in 'harc create - PATH | harc convert - - | xz'"}
	case unwritable:
		s.notef(redact(name), "is a harc archive, despite its name")
	case promised == "" || promised == convert.Harc:
	case auto:
		return promised, nil
	default:
		s.notef(redact(name), "is a harc archive, despite its name; -a writes the format that the suffix names")
	}
	return convert.Harc, nil
}

// createForeign is the rest of create for a tar or zip archive.
func (s *session) createForeign(to convert.Format, creating stack.CreateOptions, paths []string, options disk.AddOptions) (err error) {
	name := s.operands[0]
	if isS3(name) && options.Stream == nil {
		creating.SizeHint, _ = disk.Size(s.ctx, paths, options) // Any error is reported when the files are added.
	}
	out, err := stack.CreateOutput(s.ctx, name, creating)
	if err != nil {
		return explainOutput(err)
	}
	defer out.Abort()
	w, err := convert.NewWriter(s.ctx, out, convert.Options{
		To: to, Writer: out.WriterOptions(), Notice: func(n convert.Notice) { s.problem(problemOfNotice(n, redact(name))) },
	})
	if err != nil {
		return err
	}
	defer w.Abort()

	out.LeaveOut(&options)
	defer s.followAdding(w.Writer, paths, options)()
	if err := disk.Add(s.ctx, w.Writer, paths, options); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	if err := out.Commit(); err != nil {
		return err
	}
	s.noteUnusedParity(name, to, creating.Key != nil)
	s.summarizeRatio("Packed "+s.filesDone(), s.progress.Bytes.Load(), out.Size())
	return nil
}
