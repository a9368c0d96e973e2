package main

import (
	"iter"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/diff"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/report"
)

func diffCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:    "diff",
		Summary: "name what differs between two archives",
		Details: `It names each entry that was added, removed or changed, and for a change whether in type, content, mode, owner or
			time. It reads only the indexes, which have no extended attributes. The exit code is 1 if anything differs.
			To compare an archive with the disk, use 'harc verify --against DIR'.`,
		Operands: []cmdline.Operand{{Name: "OLD"}, {Name: "NEW"}, selectionOperand},
		Flags:    slices.Concat([]cmdline.Flag{excludeFlag, jsonFlag}, foreignFlags, readingFlags),
		Examples: []cmdline.Example{
			{What: "Whether a file in the newest night of a history is as in an archive", Line: "harc diff src.harc nights src/main.go"},
		},
		Run: s.action(s.diff),
	}
}

func (s *session) diff() error {
	postponeCollection(listingHeap)
	if s.operands[0] == stdio && s.operands[1] == stdio {
		return errStdinTwice
	}
	keys, err := s.readKeys(s.operands[:2]...)
	if err != nil {
		return err
	}
	var listings [2]iter.Seq2[archive.Header, error]
	var selections [2]*disk.Selection
	for i := range listings {
		if selections[i], err = disk.NewSelection(entryPaths(s.operands[2:]), entryPaths(s.args.Strings(excludeFlag))); err != nil {
			return err
		}
		in, err := s.openAsHarc(s.operands[i], keys)
		if err != nil {
			return err
		}
		defer in.close()
		if listings[i], err = s.entries(in, selections[i]); err != nil {
			return in.wrap(err)
		}
		listings[i] = in.namingErrors(listings[i])
	}
	for d, err := range diff.Listings(listings[0], listings[1]) {
		if err != nil {
			return err
		}
		s.raiseStatus(exitIncomplete)
		difference := report.Difference{Difference: d}
		if err := s.printResult(difference.JSON(), difference.Text); err != nil {
			return err
		}
	}
	for _, path := range selections[0].Unmatched() {
		if slices.Contains(selections[1].Unmatched(), path) {
			s.skipped(path, notFound(path))
		}
	}
	return nil
}

func (in *input) namingErrors(entries iter.Seq2[archive.Header, error]) iter.Seq2[archive.Header, error] {
	return func(yield func(archive.Header, error) bool) {
		for h, err := range entries {
			if err != nil {
				err = in.wrap(err)
			}
			if !yield(h, err) {
				return
			}
		}
	}
}
