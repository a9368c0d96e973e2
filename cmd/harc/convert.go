package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/units"
)

func convertCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:    "convert",
		Summary: "turn a tar or zip archive into harc, or harc into tar",
		Details: `SOURCE is recognised by its content. A zip archive, or a tar archive that is plain or compressed with gzip or
			bzip2, becomes harc. A harc archive becomes plain pax tar. Other compression goes through a pipe.`,
		Operands: []cmdline.Operand{{Name: "SOURCE"}, {Name: "TARGET"}},
		Flags:    writerFlags,
		Examples: []cmdline.Example{
			{What: "From harc to tar", Line: "harc convert src.harc src.tar"},
			{What: "From tar to harc, with parity", Line: "harc convert --parity 5 src.tar safe.harc"},
			{What: "Through a pipe", Line: "tar -cf - src | harc convert - piped.harc"},
		},
		Run: s.action(s.convert),
	}
}

func (s *session) convert() error {
	writerOptions, err := s.writerOptions()
	if err != nil {
		return err
	}
	return s.rewrite(func(in *input, out *output) error { return s.convertInto(out, in, writerOptions) })
}

func (s *session) convertInto(out *output, in *input, writerOptions archive.WriterOptions) error {
	s.startProgress(in.size)
	result, err := convert.Convert(s.ctx, out, s.reader(in), s.convertOptions(in, writerOptions))
	if err != nil {
		return in.wrap(explainConvert(result.From, err))
	}
	if err := out.commit(s.ctx); err != nil {
		return err
	}
	s.noteMisleadingName(result.From, s.operands[1])
	done := fmt.Sprintf("Converted %s (%s) from %s", units.Count(result.Entries, "entry", "entries"), units.Size(result.Bytes), result.From)
	s.summarizeRatio(done, result.Bytes, out.file.Size())
	return nil
}

func (s *session) convertOptions(in *input, writer archive.WriterOptions) convert.Options {
	return convert.Options{
		Writer:   writer,
		Entry:    s.monitor().Entry,
		Progress: s.progress.Bytes.Store,
		Notice: func(n convert.Notice) {
			problem := disk.Problem{Path: cmp.Or(n.Path, in.name), Severity: disk.Notice, Err: n.Err}
			if n.Incomplete {
				problem.Severity = disk.Incomplete
			}
			s.problem(problem)
		},
	}
}

// explainConvert replaces the usual advice on a bad archive, which is for harc archives.
func explainConvert(from convert.Format, err error) error {
	switch {
	case from == convert.Harc || !isBadArchive(err):
		return err
	case errors.Is(err, archive.ErrDamaged):
		return hinted{err, "get a whole copy, or unpack what tar or unzip can read and pack that with 'harc create'"}
	}
	return hinted{err, "pipe in what another program can make a tar of, as in 'xz -dc SOURCE | harc convert - TARGET', " +
		"or unpack it and use 'harc create'"}
}

// noteMisleadingName warns of a target whose name promises another format than the source has decided on.
func (s *session) noteMisleadingName(from convert.Format, target string) {
	extension, written := ".harc", "a harc archive"
	if from == convert.Harc {
		extension, written = ".tar", "a plain tar archive"
	}
	known := []string{".harc", ".tar", ".zip", ".7z", ".gz", ".tgz", ".bz2", ".xz", ".zst"}
	if given := filepath.Ext(target); given != extension && slices.Contains(known, given) {
		s.problem(disk.Problem{Path: target, Severity: disk.Notice, Err: fmt.Errorf("is %s, despite its name", written)})
	}
}
