package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/harc-format/harc/archive/history"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/report"
	"github.com/harc-format/harc/cmd/harc/internal/units"
)

var (
	keepLastFlag    = cmdline.Flag{Name: "keep-last", Value: "N", Help: "keep the last N nights"}
	keepDailyFlag   = cmdline.Flag{Name: "keep-daily", Value: "N", Help: "keep the newest night of each of the last N days that have one, in UTC"}
	keepWeeklyFlag  = cmdline.Flag{Name: "keep-weekly", Value: "N", Help: "the same for weeks, which start on Monday"}
	keepMonthlyFlag = cmdline.Flag{Name: "keep-monthly", Value: "N", Help: "the same for months"}
)

func pruneCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "prune",
		Synonyms: []string{"expire", "forget"},
		Summary:  "delete the files of a history that the kept nights do not need",
		Details: `It keeps the nights that any rule names, and always the newest. Another night is removed, or else it has expired:
			its file stays for as long as a kept night copies from it. No file is rewritten, and a backup may run meanwhile.`,
		Operands: []cmdline.Operand{folderOperand},
		Flags:    slices.Concat([]cmdline.Flag{keepLastFlag, keepDailyFlag, keepWeeklyFlag, keepMonthlyFlag, dryRunFlag, jsonFlag}, historyFlags),
		Examples: []cmdline.Example{
			{What: "A week of nights, and a year of months", Line: "harc prune --keep-daily 7 --keep-monthly 12 nights"},
		},
		Run: s.action(s.prune),
	}
}

func (s *session) prune() (err error) {
	options := history.PruneOptions{DryRun: s.args.Has(dryRunFlag)}
	keep := &options.Keep
	for i, flag := range []cmdline.Flag{keepLastFlag, keepDailyFlag, keepWeeklyFlag, keepMonthlyFlag} {
		n, err := s.args.Int(flag, 0, math.MaxInt32)
		if err != nil {
			return err
		}
		*[]*int{&keep.Last, &keep.Daily, &keep.Weekly, &keep.Monthly}[i] = int(n)
	}
	if *keep == (history.Rules{}) {
		return &cmdline.UsageError{Problem: history.ErrNoRule.Error(), Hint: "give --keep-last, --keep-daily, --keep-weekly or --keep-monthly, with 1 or more"}
	}
	if options.Options, err = s.openHistory(); err != nil {
		return err
	}
	decisions, pruneErr := history.Prune(s.ctx, s.operands[0], options)
	if err := s.reportDecisions(decisions); err != nil || pruneErr == nil {
		return err
	}
	return s.explainHistory(pruneErr)
}

func (s *session) reportDecisions(decisions []history.Decision) error {
	var counts [history.Removed + 1]int64
	var freed int64
	for _, d := range decisions {
		counts[d.Fate]++
		if d.Fate == history.Removed {
			freed += d.Size
		}
		if d.Fate == history.Kept && len(d.Missing) > 0 {
			s.sayf("%s: lacks the base %s, so it does not count as one of the kept nights", escape.Text(redact(d.Name)), d.Missing[0])
		}
		decision := report.Decision{Decision: d}
		if s.args.Has(jsonFlag) || !s.quiet && (d.Fate != history.Expired || !d.Expired) {
			if err := s.printResult(decision.JSON(), decision.Text); err != nil {
				return err
			}
		}
	}
	if err := s.stdout.Flush(); err != nil || decisions == nil {
		return err
	}
	summary := fmt.Sprintf("%d kept, %d expired, %d removed (%s),", counts[history.Kept], counts[history.Expired], counts[history.Removed], units.Size(freed))
	if s.args.Has(dryRunFlag) {
		summary = "Dry run: " + summary
	}
	s.summarize("%s", summary)
	return nil
}
