package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/history"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/report"
)

// The operand and the flags that backup, history and prune share.
var (
	folderOperand = cmdline.Operand{Name: "FOLDER"}
	stateFlag     = cmdline.Flag{Name: "state", Value: cmdline.DirValue,
		Help: "keep what this machine knows of the history in DIR (default: harc in the user's cache folder)"}
	historyFlags = slices.Concat([]cmdline.Flag{stateFlag, identityFlag, passphraseFileFlag, requireEncryptionFlag}, objectStoreFlags)
)

func (s *session) historyOptions(folder string, keys *keyring) (options history.Options, err error) {
	switch {
	case folder == stdio || folder == "":
		return options, cmdline.Usagef("a history needs the name of a folder")
	case isURL(folder) && !isS3(folder):
		return options, &cmdline.UsageError{Problem: "a web server cannot list or change a folder", Hint: "to read a night there, name its file"}
	}
	options = history.Options{Keys: keys.options(redact(folder)), State: s.args.String(stateFlag)}
	options.Schemes, err = s.schemes(folder)
	return options, err
}

// openHistory returns the options for the folder that is the first operand.
func (s *session) openHistory() (history.Options, error) {
	keys, err := s.readKeys()
	if err != nil {
		return history.Options{}, err
	}
	return s.historyOptions(s.operands[0], keys)
}

// explainHistory adds advice to an error about the folder that is the first operand.
func (s *session) explainHistory(err error) error {
	folder := inputFile{name: redact(s.operands[0]), path: s.operands[0]}
	switch {
	case errors.Is(err, history.ErrEncrypted):
		return &cmdline.UsageError{Problem: folder.name + ": " + history.ErrEncrypted.Error(), Hint: "give --recipient; a plain history needs another folder"}
	case errors.Is(err, history.ErrNoNights):
		return hinted{err, "check the name; 'harc backup FOLDER PATH' adds a night"}
	case errors.Is(err, history.ErrTime):
		return hinted{err, "give a later --time, or leave it out"}
	}
	return folder.explainOpen(err)
}

var allNightsFlag = cmdline.Flag{Name: "all", Help: "also list the expired nights, which stay only because later ones copy from them"}

func historyCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "history",
		Synonyms: []string{"log", "nights", "snapshots", "versions"},
		Summary:  "list the nights of a history, or the versions of a file",
		Details: `For each night it shows the entries, their size, and what the night added to the folder. With a PATH, it shows the
			nights in which that entry was added, changed or removed. A night that lacks a base makes the exit code 3.`,
		Operands: []cmdline.Operand{folderOperand, {Name: "PATH", Optional: true}},
		Flags:    slices.Concat([]cmdline.Flag{allNightsFlag, jsonFlag}, historyFlags),
		Examples: []cmdline.Example{
			{What: "All nights", Line: "harc history nights"},
			{What: "When one file changed", Line: "harc history nights src/main.go"},
		},
		Run: s.action(s.history),
	}
}

func (s *session) history() error {
	options, err := s.openHistory()
	if err != nil {
		return err
	}
	if len(s.operands) > 1 {
		return s.listVersions(options)
	}
	nights, err := history.List(s.ctx, s.operands[0], options)
	if err != nil {
		return s.explainHistory(err)
	}
	var rows []report.Night
	for _, night := range nights {
		if !night.Expired || s.args.Has(allNightsFlag) {
			rows = append(rows, report.Night{Night: night})
		}
	}
	if err := printRows(s, rows, report.NightsText); err != nil {
		return err
	}
	failures := nightFailures{session: s}
	for _, night := range nights {
		if len(night.Missing) > 0 && !night.Expired {
			night.Err = fmt.Errorf("%w: these of its bases are missing: %s", archive.ErrDamaged, strings.Join(night.Missing, ", "))
		}
		if !night.Expired {
			failures.report(night.Name, night.Err)
		}
	}
	return nil
}

// printRows prints a line of JSON for each row, or else all of them as a table.
func printRows[J any, R interface{ JSON() J }](s *session, rows []R, table func([]R) string) error {
	if !s.args.Has(jsonFlag) {
		return errors.Join(s.print(table(rows)), s.stdout.Flush())
	}
	for _, row := range rows {
		if err := s.printResult(row.JSON(), nil); err != nil {
			return err
		}
	}
	return s.stdout.Flush()
}

// nightFailures reports the nights that cannot be read. Most fail for one cause, such as a missing key, which it names once.
type nightFailures struct {
	session *session
	latest  string
}

func (f *nightFailures) report(name string, err error) {
	if err != nil && err.Error() != f.latest {
		f.latest = err.Error()
		f.session.fail((&inputFile{name: redact(name)}).explainOpen(err))
	}
}

func (s *session) listVersions(options history.Options) error {
	path := strings.Trim(filepath.ToSlash(filepath.Clean(s.operands[1])), "/") // as backup names a PATH
	var rows []report.Version
	failures := nightFailures{session: s}
	for version, err := range history.Versions(s.ctx, s.operands[0], path, options) {
		switch {
		case err != nil && version.Night.Name == "":
			return s.explainHistory(err)
		case err != nil:
			failures.report(version.Night.Name, err)
		default:
			rows = append(rows, report.Version{Version: version})
		}
	}
	if len(rows) == 0 && failures.latest == "" {
		s.skipped(s.operands[1], errors.New("no night has it; 'harc list' shows the names in one"))
	}
	return printRows(s, rows, report.VersionsText)
}
