package main

import (
	"cmp"
	"iter"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/history"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/report"
	"github.com/harc-format/harc/cmd/harc/internal/units"
)

var againstFlag = cmdline.Flag{Name: "against", Value: cmdline.DirValue,
	Help: "also compare with the files in DIR: their content, type, mode and link target"}

func verifyCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "verify",
		Synonyms: []string{"check", "compare", "test"},
		Summary:  "check every byte of archives",
		Details: `It goes on past damage, and reports the byte ranges, the entries affected, and whether 'harc repair' can mend
			it. With --against, each difference from the disk is named and makes the exit code 1. An encrypted
			archive with parity can be checked without its key, except for the content; at the passphrase prompt, press Enter.

			For the FOLDER of a history it checks all nights, and reads each file once; with --against, only the newest.`,
		Operands: []cmdline.Operand{{Name: "ARCHIVE", Repeats: true}},
		Flags:    slices.Concat([]cmdline.Flag{againstFlag, jsonFlag}, readingFlags),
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
		for verdict := range s.verdicts(name, keys) {
			if err := s.reportVerdict(verdict); err != nil {
				return err
			}
			if verdict.Report != nil {
				checked += verdict.Report.Size
			}
		}
	}
	if checked > 0 {
		s.summarize("Checked %s", units.Size(checked))
	}
	return nil
}

func (s *session) reportVerdict(verdict *report.Verdict) error {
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
	return nil
}

// verdicts yields the verdict on an archive, or on each night of a history.
func (s *session) verdicts(name string, keys *keyring) iter.Seq[*report.Verdict] {
	return func(yield func(*report.Verdict) bool) {
		v := &report.Verdict{Archive: redact(name), Against: s.args.String(againstFlag)}
		in, err := s.openStored(name, keys)
		if err != nil {
			v.Err = err
			yield(v)
			return
		}
		defer in.close()
		if in.folder != "" && v.Against == "" {
			s.verifyHistory(in.folder, keys, yield)
			return
		}
		if in.folder != "" {
			v.Archive = in.name
		}
		v.Err = in.wrap(s.check(in, keys, v))
		yield(v)
	}
}

func (s *session) verifyHistory(folder string, keys *keyring, yield func(*report.Verdict) bool) {
	options, err := s.historyOptions(folder, keys)
	if err != nil {
		yield(&report.Verdict{Archive: redact(folder), Err: err})
		return
	}
	for night, err := range history.Verify(s.ctx, folder, options, s.verifyingOptions(0)) {
		file := inputFile{name: redact(cmp.Or(night.Name, folder))}
		err = explainVerdict(night.Report, cmp.Or(err, night.Err))
		if err == nil {
			err = keys.noteUnchecked(file.name, night.Report)
		}
		if !yield(&report.Verdict{Archive: file.name, Report: night.Report, Err: file.wrap(err), Expired: night.Expired}) {
			return
		}
	}
}

// verifyingOptions show the progress through an archive of a size, which is 0 if it is not known.
func (s *session) verifyingOptions(size int64) archive.ReaderOptions {
	return archive.ReaderOptions{Jobs: s.jobs, Progress: func(read int64) {
		if s.bar == nil { // A prompt for a passphrase stops the bar, so it may have to start again.
			s.startProgress(size)
		}
		s.progress.Bytes.Store(read)
	}}
}

// explainVerdict adds advice to the error of a check, which may be nil.
func explainVerdict(found *envelope.Report, err error) error {
	switch {
	case err == nil || found == nil:
		return explainKey(err)
	case found.Only(archive.PartBase):
		return hinted{err, "put the base back, or verify and repair it; " + salvageHint}
	case found.Repairable:
		return hinted{err, repairHint}
	}
	return hinted{err, salvageHint}
}

func (s *session) check(in *storedInput, keys *keyring, v *report.Verdict) (err error) {
	if v.Against != "" {
		if err := in.MakeSeekable(); err != nil { // it is read twice
			return err
		}
	}
	v.Report, err = in.Verify(s.verifyingOptions(in.Source().Size()))
	switch {
	case err != nil:
		return explainVerdict(v.Report, err)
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
