package main

import (
	"os"
	"slices"

	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/archive/stack"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

var (
	deleteFlag   = cmdline.Flag{Name: "delete", Help: "also remove the entries below the PATHs whose files have vanished"}
	checksumFlag = cmdline.Flag{Name: "checksum", Help: "read every file, to find those that changed under the same size and time"}
)

func updateCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "update",
		Aliases:  []string{"u"},
		Synonyms: []string{"add", "append", "freshen", "refresh", "sync"},
		Summary:  "add new files to an archive, and replace those that have changed",
		Details: `The PATHs are as for create. A file is replaced if its type, size, time or metadata differs. Its content is
			compared only if it may have changed since the archive was begun. A PATH that is missing or a file that cannot be read keeps its old entries, and the exit code is 1.

			` + changeDetails,
		Operands: []cmdline.Operand{archiveOperand, selectionOperand},
		Flags:    slices.Concat([]cmdline.Flag{baseDirFlag, deleteFlag, checksumFlag}, changeFlags, choosingFlags, readingFlags),
		Examples: []cmdline.Example{
			{What: "Make a backup match its directory again", Line: "harc update --delete backup.harc src"},
			{What: "See what that would do", Line: "harc update --delete --dry-run backup.harc src"},
			{What: "Keep yesterday's archive too", Line: "harc update --output today.harc backup.harc src"},
		},
		Run: s.action(s.update),
	}
}

func (s *session) update() error {
	paths, adding, err := s.filesToAdd()
	if err != nil {
		return err
	}
	if err := s.checkKeysOnStdin(s.operandsAndLists()); err != nil {
		return err
	}
	if s.operands[0] == stdio && slices.Contains(s.operandsAndLists(), stdio) {
		return errStdinTwice
	}
	adding.Problem = s.problem
	if adding.StreamName != "" {
		adding.Stream = os.Stdin
	}
	options := edit.UpdateOptions{AddOptions: adding, Delete: s.args.Has(deleteFlag), Checksum: s.args.Has(checksumFlag)}
	return s.change(stack.Update(paths, options), nil)
}

func deleteCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "delete",
		Synonyms: []string{"d", "del", "remove", "rm"},
		Summary:  "remove entries from an archive",
		Details: `A PATH selects that entry and all below it, or else is a glob. The bytes are really gone from the new archive.
			A hard link that stays keeps the content of its target.

			` + changeDetails,
		Operands: []cmdline.Operand{archiveOperand, {Name: "PATH", Repeats: true}},
		Flags:    slices.Concat([]cmdline.Flag{excludeFlag}, changeFlags, readingFlags),
		Examples: []cmdline.Example{
			{What: "See which object files would go", Line: "harc delete --dry-run backup.harc '**/*.o'"},
			{What: "Remove one file", Line: "harc delete today.harc src/main.o"},
		},
		Run: s.action(s.delete),
	}
}

func (s *session) delete() error {
	selection, err := s.selection()
	if err != nil {
		return err
	}
	return s.change(stack.Delete(selection), func() { s.reportUnmatched(selection) })
}
