package main

import (
	"cmp"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/report"
	"github.com/harc-format/harc/cmd/harc/internal/units"
)

var againstFlag = cmdline.Flag{Name: "against", Value: cmdline.DirValue,
	Help: "also compare with the files in DIR: their content, type, mode and link target"}

func verifyCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "verify",
		Synonyms: []string{"check", "compare", "diff", "test"},
		Summary:  "check every byte of archives",
		Details: `It goes on past damage, and reports the byte ranges, the entries affected, and whether 'harc repair' can mend
			it. With --against, each difference from the disk is named and makes the exit code 1. An encrypted
			archive with parity can be checked without its key, except for the content; at the passphrase prompt, press Enter.`,
		Operands: []cmdline.Operand{{Name: "ARCHIVE", Repeats: true}},
		Flags:    slices.Concat([]cmdline.Flag{againstFlag, jsonFlag}, sourceFlags),
		Examples: []cmdline.Example{
			{What: "Check all archives here", Line: "harc verify *.harc"},
			{What: "Before deleting the originals", Line: "harc verify --against . src.harc"},
		},
		Run: s.action(s.verify),
	}
}

func (s *session) verify() error {
	keys, err := s.readKeys(s.operands...)
	if err != nil {
		return err
	}
	var checked int64
	for _, name := range expandWildcards("", s.operands) {
		verdict := s.verdict(name, keys)
		s.stopProgress()
		if !verdict.OK() || !s.quiet || s.args.Has(jsonFlag) {
			if err := cmp.Or(s.printResult(verdict.JSON(), verdict.Text), s.stdout.Flush()); err != nil {
				return err
			}
		}
		if verdict.Err != nil {
			s.fail(verdict.Err)
		}
		if len(verdict.Differences) > 0 {
			s.raiseStatus(exitIncomplete)
		}
		if verdict.Report != nil {
			checked += verdict.Report.Size
		}
	}
	if checked > 0 {
		s.summarize("Checked %s", units.Size(checked))
	}
	return nil
}

func (s *session) verdict(name string, keys *keyring) *report.Verdict {
	v := &report.Verdict{Archive: redact(name), Against: s.args.String(againstFlag)}
	in, err := s.openStored(name, keys)
	if err != nil {
		v.Err = err
		return v
	}
	defer in.close()
	v.Err = in.wrap(s.check(in, keys, v))
	return v
}

func (s *session) check(in *storedInput, keys *keyring, v *report.Verdict) (err error) {
	if v.Against != "" {
		if err := in.MakeSeekable(); err != nil { // it is read twice
			return err
		}
	}
	v.Report, err = in.Verify(archive.ReaderOptions{Jobs: s.jobs, Progress: func(read int64) {
		if s.bar == nil { // a prompt takes the bar away
			s.startProgress(in.Source().Size())
		}
		s.progress.Bytes.Store(read)
	}})
	switch {
	case err != nil && v.Report != nil && v.Report.Repairable:
		return hinted{err, repairHint}
	case err != nil && v.Report != nil:
		return hinted{err, salvageHint}
	case err != nil:
		return explainKey(err)
	case v.Against == "":
		return keys.noteUnchecked(in.name, v.Report)
	}
	opened, err := in.Open()
	if err != nil {
		return explainKey(err)
	}
	defer opened.Close() //nolint:errcheck // it is only read
	s.startProgress(v.Report.ContentSize)
	monitor := s.monitor()
	monitor.Problem = func(p disk.Problem) {
		if p.Severity == disk.Notice {
			s.problem(p)
		} else {
			v.Differences = append(v.Differences, p)
		}
	}
	return withoutProblems(opened.Compare(v.Against, disk.CompareOptions{Reader: archive.ReaderOptions{Jobs: s.jobs}, Monitor: monitor}))
}
