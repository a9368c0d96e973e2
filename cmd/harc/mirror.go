package main

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/report"
	"github.com/harc-format/harc/cmd/harc/internal/units"
)

var (
	mirrorFlag = cmdline.Flag{Name: "mirror",
		Help: "make the files in DIR equal to the archive: replace what differs, and remove what its directories lack; needs -C"}

	// mirrorFlags are those of update, with what they mean here.
	mirrorFlags = []cmdline.Flag{
		mirrorFlag,
		withHelp(dryRunFlag, "with --mirror, only report what would change"),
		withHelp(maxDeleteFlag, "with --mirror, remove nothing, and fail, if more than N files and directories would go"),
		withHelp(jsonFlag, "with --mirror, report each change as a line of JSON"),
	}
)

func withHelp(f cmdline.Flag, help string) cmdline.Flag {
	f.Help = help
	return f
}

// A mirroring reports the changes of extract --mirror.
type mirroring struct {
	*session
	options  disk.MirrorOptions
	counts   [disk.Removed + 1]int64
	printErr error
}

// newMirroring returns nil if the flags ask for no mirror.
func (s *session) newMirroring() (*mirroring, error) {
	if !s.args.Has(mirrorFlag) {
		if at := slices.IndexFunc(mirrorFlags, s.args.Has); at >= 0 {
			return nil, cmdline.Usagef("--%s needs --mirror", mirrorFlags[at].Name)
		}
		return nil, nil
	}
	if !s.args.Has(targetDirFlag) {
		return nil, &cmdline.UsageError{Problem: "--mirror removes files, so it needs -C DIR", Hint: "for the current directory, give -C ."}
	}
	limit, err := s.args.Int(maxDeleteFlag, 0, math.MaxInt64)
	m := &mirroring{session: s}
	m.options = disk.MirrorOptions{
		DryRun:  s.args.Has(dryRunFlag),
		Confirm: func() bool { return s.status.Load() == exitOK }, // A member of a tar or zip archive may have been left out.
		Changed: m.report,
	}
	if s.args.Has(maxDeleteFlag) {
		m.options.MaxRemovals = &limit
	}
	return m, cmp.Or(err, s.args.Exclusive(mirrorFlag, skipExistingFlag))
}

// apply makes an extraction of the input a mirror, which keeps all that the command reads.
func (m *mirroring) apply(options *disk.ExtractOptions, in *input) {
	m.options.Keep = slices.Concat(in.Files(), m.args.Strings(identityFlag), []string{os.Stdin.Name()})
	if m.args.Has(passphraseFileFlag) {
		m.options.Keep = append(m.options.Keep, m.args.String(passphraseFileFlag))
	}
	options.Mirror, options.Entry = &m.options, nil
}

func (m *mirroring) report(path string, c disk.Change) {
	m.counts[c]++
	if m.args.Has(jsonFlag) || (m.verbose || m.options.DryRun) && !m.quiet {
		if isTerminal(os.Stdout) {
			m.stopProgress()
		}
		change := report.Change{Path: path, Action: c}
		m.printErr = cmp.Or(m.printErr, m.printResult(change.JSON(), func() string { return change.Text() + "\n" }))
	}
}

func (m *mirroring) conclude() error {
	err := cmp.Or(m.printErr, m.stdout.Flush())
	summary := fmt.Sprintf("%s added, %s replaced, %s adjusted, %s removed,",
		units.Int(m.counts[disk.Added]), units.Int(m.counts[disk.Replaced]), units.Int(m.counts[disk.Adjusted]), units.Int(m.counts[disk.Removed]))
	if m.options.DryRun {
		summary = "Dry run: " + summary
	}
	m.summarize("%s", summary)
	return err
}
