package main

import (
	"errors"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/parity"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/units"
	"github.com/harc-format/harc/format"
)

func repairCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "repair",
		Synonyms: []string{"fix", "recover"},
		Summary:  "mend a damaged archive from its parity",
		Details: `OUTPUT becomes the original archive, byte for byte, and ARCHIVE is never changed. The archive must have been
			made with --parity. With too much damage there is no output, and 'harc extract --salvage' is the way on.`,
		Operands: []cmdline.Operand{archiveOperand, {Name: "OUTPUT"}},
		Flags:    slices.Concat([]cmdline.Flag{forceFlag, noSyncFlag}, sourceFlags),
		Examples: []cmdline.Example{
			{What: "Write a mended copy", Line: "harc repair backup.harc mended.harc"},
			{What: "Mend and unpack in one go", Line: "harc repair backup.harc - | harc extract -C restored -"},
		},
		Run: s.action(func() error { return s.rewrite(s.repair) }),
	}
}

func (s *session) repair(in *input, out *output) error {
	if err := s.makeSeekable(in); err != nil {
		return err
	}
	s.startProgress(in.src.Size())
	report, err := parity.Repair(s.ctx, meteredWriter{out, s.advance}, in.src, in.src.Size())
	if err != nil {
		return in.wrap(explainRepair(in, err))
	}
	if err := out.commit(s.ctx); err != nil {
		return err
	}
	if len(report.Damaged) == 0 {
		s.summarize("Found no damage; copied %s", units.Size(out.file.Size()))
		return nil
	}
	var damaged int64
	for _, r := range report.Damaged {
		damaged += r.Size
	}
	s.summarize("Mended %s in %s; wrote %s", units.Size(damaged),
		units.Count(int64(len(report.Damaged)), "place", "places"), units.Size(out.file.Size()))
	return nil
}

// explainRepair says what to do when an input cannot be repaired.
func explainRepair(in *input, err error) error {
	if !isBadArchive(err) {
		return err
	}
	_, openErr := in.index(1)
	if foreign, ok := errors.AsType[*format.ForeignError](openErr); ok {
		return foreign
	}
	if errors.Is(err, archive.ErrDamaged) {
		return hinted{err, salvageHint}
	}
	return err
}
