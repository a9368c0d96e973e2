package main

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/parity"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/archive/stack"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/units"
	"github.com/harc-format/harc/format"
)

func repairCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "repair",
		Synonyms: []string{"fix", "recover"},
		Summary:  "mend a damaged archive from its parity",
		Details: `OUTPUT becomes the original archive, byte for byte, and ARCHIVE is never changed. The archive must have been
			made with --parity. With too much damage there is no output, but 'harc extract --salvage' can still get
			out the files that are intact. An encrypted archive is repaired without its key.`,
		Operands: []cmdline.Operand{archiveOperand, {Name: "OUTPUT"}},
		Flags:    slices.Concat([]cmdline.Flag{forceFlag, noSyncFlag}, readingFlags),
		Examples: []cmdline.Example{
			{What: "Write a mended copy", Line: "harc repair backup.harc mended.harc"},
			{What: "Mend and unpack in one go", Line: "harc repair backup.harc - | harc extract -C restored -"},
		},
		Run: s.action(s.repair),
	}
}

func (s *session) repair() error {
	keys, err := s.readKeys(s.operands[0])
	if err != nil {
		return err
	}
	in, err := s.openStored(s.operands[0], keys)
	if err != nil {
		return err
	}
	defer in.close()
	options, err := s.rewriteOptions(in.inputFile, s.operands[1])
	if err != nil {
		return err
	}
	options.SizeHint = in.Source().Size()
	out, err := stack.CreateOutput(s.ctx, s.operands[1], options)
	if err != nil {
		return explainOutput(err)
	}
	defer out.Abort()
	return s.repairInto(out, in, keys)
}

func (s *session) repairInto(out *stack.Output, in *storedInput, keys *keyring) error {
	if err := in.MakeSeekable(); err != nil {
		return in.wrap(err)
	}
	s.startProgress(0) // How often the archive must be read depends on its damage.
	mended, report, err := parity.Mend(s.ctx, in.Source(), in.Source().Size())
	if err == nil {
		defer mended.Close() //nolint:errcheck // nothing in its file is needed
		if err = s.checkMended(in, mended, keys); err == nil {
			s.startProgress(mended.Size())
			_, err = mended.WriteTo(meteredWriter{out, s.advance})
		}
	} else if errors.Is(err, archive.ErrNotArchive) {
		err = s.copyIntactAgeFile(out, in, keys.options(in.name), err)
	}
	if err != nil {
		return in.wrap(explainRepair(in, in.Explain(err)))
	}
	if err := out.Commit(); err != nil {
		return err
	}
	if len(report.Damaged) == 0 {
		s.summarize("Found no damage; copied %s", units.Size(out.Size()))
		return nil
	}
	var damaged int64
	for _, r := range report.Damaged {
		damaged += r.Size
	}
	s.summarize("Mended %s in %s; wrote %s", units.Size(damaged),
		units.Count(int64(len(report.Damaged)), "place", "places"), units.Size(out.Size()))
	return nil
}

// checkMended uses any key that was given to find what parity cannot: that the archive is not encrypted, or that it was
// changed on purpose. A key that does not fit is no reason to withhold the repair, unless encryption is required.
func (s *session) checkMended(in *storedInput, mended *parity.Mended, keys *keyring) error {
	options, src := keys.options(in.name), source.NewAt(s.ctx, mended, mended.Size())
	if !keys.givenForReading() {
		_, err := envelope.Open(s.ctx, src, envelope.Options{RequireEncryption: options.RequireEncryption})
		if errors.Is(err, envelope.ErrNotEncrypted) {
			return explainKey(err)
		}
		return nil
	}
	opened, err := envelope.Open(s.ctx, src, options)
	if err == nil && opened.Key() != nil {
		inner := envelope.Options{Identities: options.Identities, Passphrase: options.Passphrase}
		_, err = envelope.Verify(s.ctx, opened.Source().WithBases(source.Unread), inner, archive.ReaderOptions{Jobs: s.jobs})
	}
	if _, isKey := errors.AsType[*envelope.KeyError](err); isKey && !options.RequireEncryption {
		s.sayf("%s: %v, so its content was not checked", escape.Text(in.name), err)
		return nil
	}
	return explainKey(err)
}

// copyIntactAgeFile treats an encrypted archive without parity like any other without parity: it is copied if it is intact.
// For an input that is not encrypted it returns notArchive.
func (s *session) copyIntactAgeFile(out *stack.Output, in *storedInput, keys envelope.Options, notArchive error) error {
	report, err := envelope.Verify(s.ctx, in.Source().WithBases(source.Unread), keys, archive.ReaderOptions{Jobs: s.jobs})
	switch key, isKey := errors.AsType[*envelope.KeyError](err); {
	case isKey && !key.Wrong:
		return hinted{fmt.Errorf("%w; there is %w", err, parity.ErrNoParity), "with the key, 'harc verify' shows whether it is intact"}
	case report == nil && errors.Is(err, archive.ErrNotArchive), report != nil && !report.Encrypted:
		return notArchive
	case errors.Is(err, archive.ErrDamaged):
		return fmt.Errorf("%w; there is %w", err, parity.ErrNoParity)
	case err != nil:
		return explainKey(err)
	}
	_, err = io.Copy(out, io.NewSectionReader(in.Source(), 0, in.Source().Size()))
	return err
}

// explainRepair says what to do when an input cannot be repaired.
func explainRepair(in *storedInput, err error) error {
	if !isBadArchive(err) {
		return err
	}
	_, openErr := archive.NewReader(in.Source(), in.Source().Size(), archive.ReaderOptions{Jobs: 1})
	if foreign, ok := errors.AsType[*format.ForeignError](openErr); ok {
		return foreign
	}
	if errors.Is(err, archive.ErrDamaged) {
		return hinted{err, salvageHint}
	}
	return err
}
