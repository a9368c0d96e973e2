package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/harc-format/harc/archive/history"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/report"
	"github.com/harc-format/harc/cmd/harc/internal/units"
)

var timeFlag = cmdline.Flag{Name: "time", Value: "TIME",
	Help: "name the night after TIME, such as 2026-01-31T03:00:00Z, and not after now; without a zone it is local time"}

func backupCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "backup",
		Synonyms: []string{"snapshot"},
		Summary:  "add a night to a history, which stores only what is new",
		Details: `It adds one archive to FOLDER, named after the time in UTC, and prints its name. That night lists the whole tree, and
			copies what has not changed from earlier ones. The PATHs are as for create. One that is missing or has become empty,
			or a file that cannot be read, is named, and the exit code is 1.

			With --recipient it needs no private key. Only if the state is lost does --identity spare it storing everything again.`,
		Operands: []cmdline.Operand{folderOperand, selectionOperand},
		Flags: slices.Concat([]cmdline.Flag{baseDirFlag, timeFlag, jsonFlag, levelFlag, methodFlag, parityFlag, noSyncFlag},
			choosingFlags, []cmdline.Flag{recipientFlag, recipientsFileFlag, refusedPassphraseFlag}, historyFlags),
		Examples: []cmdline.Example{
			{What: "Tonight's backup", Line: "harc backup nights src"},
			{What: "Encrypted, and able to survive damage", Line: `harc backup --recipient "$(harc keygen backup.key)" --parity 5 vault src`},
			{What: "Restore the newest night", Line: "harc extract -C last-night nights"},
		},
		Run: s.action(s.backup),
	}
}

// refusedPassphraseFlag is accepted only so that backup can explain why it takes no passphrase.
var refusedPassphraseFlag = cmdline.Flag{Name: passphraseFlag.Name, Help: "is refused: a history is encrypted to keys"}

func (s *session) backup() error {
	postponeCollection(creatingHeap)
	options, paths, err := s.backupOptions()
	if err != nil {
		return err
	}
	s.startProgress(0)
	stop := s.measure(paths, options.Add)
	night, err := history.Backup(s.ctx, s.operands[0], paths, options)
	stop()
	if err := withoutProblems(err); err != nil {
		return s.explainHistory(err)
	}
	s.stopProgress()
	if night == nil {
		s.sayf("nothing was found, so no night was added")
		return nil
	}
	described := report.Night{Night: *night}
	if err := s.printResult(described.JSON(), func() string { return described.Name() + "\n" }); err != nil {
		return err
	}
	s.summarize("Backed up %s; added %s,", s.filesDone(), units.Size(night.Size))
	return nil
}

func (s *session) backupOptions() (options history.BackupOptions, paths []string, err error) {
	if s.args.Has(passphraseFlag) || s.args.Has(passphraseFileFlag) && !s.args.Has(identityFlag) {
		return options, nil, &cmdline.UsageError{
			Problem: "a history cannot have a passphrase, which would have to stay on this machine, and takes a second for each base that is read",
			Hint:    "make a key with 'harc keygen FILE', and give its public half with --recipient",
		}
	}
	options = history.BackupOptions{NoSync: s.args.Has(noSyncFlag), Started: s.abortOnSignal}
	if options.Writer, err = s.writerOptions(); err != nil {
		return options, nil, err
	}
	if options.Time, err = s.nightTime(); err != nil {
		return options, nil, err
	}
	if paths, options.Add, err = s.filesToAdd(); err != nil {
		return options, nil, err
	}
	options.Add.Monitor = s.monitor()
	if options.Add.StreamName != "" {
		options.Add.Stream = os.Stdin
	}
	keys, err := s.readKeys(s.operandsAndLists()...)
	if err != nil {
		return options, nil, err
	}
	if options.Recipients, err = s.nightRecipients(); err != nil {
		return options, nil, err
	}
	options.Options, err = s.historyOptions(s.operands[0], keys)
	options.Keys.Passphrase = nil // no night has one
	return options, paths, err
}

func (s *session) nightRecipients() (named []history.Recipient, err error) {
	all, unusable, err := s.recipients()
	if err != nil {
		return nil, err
	}
	for _, recipient := range all {
		r, ok := recipient.(history.Recipient)
		if !ok {
			return nil, fmt.Errorf("%w: a history cannot be encrypted to a key of the kind %T", errors.ErrUnsupported, recipient)
		}
		named = append(named, r)
	}
	return named, s.skipUnusableKeys(unusable, len(all) > 0)
}

// nightTime returns the value of --time, or the zero time.
func (s *session) nightTime() (time.Time, error) {
	if !s.args.Has(timeFlag) {
		return time.Time{}, nil
	}
	text := s.args.String(timeFlag)
	for _, layout := range []string{
		time.RFC3339, "2006-01-02 15:04:05Z07:00", "2006-01-02T150405Z07:00", "20060102T150405Z07:00", "2006-01-02T15:04Z07:00",
		"2006-01-02T15:04:05", time.DateTime, "2006-01-02T15:04", "2006-01-02 15:04", time.DateOnly,
	} {
		if t, err := time.ParseInLocation(layout, text, time.Local); err == nil && !t.IsZero() {
			return t, nil
		}
	}
	return time.Time{}, &cmdline.UsageError{Problem: fmt.Sprintf("--time cannot be %q", text), Hint: "write it like 2026-01-31T03:00:00Z, or 2026-01-31"}
}
