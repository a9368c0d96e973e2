package main

import (
	"cmp"
	"errors"
	"math"
	"runtime"
	"slices"
	"sync"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

var (
	targetDirFlag = cmdline.Flag{Name: "directory", Short: "C", Value: cmdline.DirValue,
		Help: "unpack into DIR, which is created if it is missing"}
	overwriteFlag         = cmdline.Flag{Name: "overwrite", Help: "replace files that exist"}
	skipExistingFlag      = cmdline.Flag{Name: "skip-existing", Help: "leave files that exist as they are"}
	stripFlag             = cmdline.Flag{Name: "strip-components", Value: "N", Help: "take the first N parts off each name"}
	noSameOwnerFlag       = cmdline.Flag{Name: "no-same-owner", Help: "do not restore owners, even as root"}
	numericOwnerFlag      = cmdline.Flag{Name: "numeric-owner", Help: "restore owners by their ids, and ignore their names"}
	noSamePermissionsFlag = cmdline.Flag{Name: "no-same-permissions",
		Help: "apply the umask, and restore no set-id or sticky bits, ACLs or capabilities"}
	maxSizeFlag = cmdline.Flag{Name: "max-size", Value: "SIZE",
		Help: "refuse to unpack more than SIZE; write it like 4096, 500M or 1.5G"}
	maxEntriesFlag = cmdline.Flag{Name: "max-entries", Value: "N", Help: "refuse to unpack more than N entries"}
	salvageFlag    = cmdline.Flag{Name: "salvage", Help: "go on past damage, and unpack every file that passes its checksum"}
)

func extractCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "extract",
		Aliases:  []string{"x"},
		Synonyms: []string{"e", "decompress", "unpack", "unzip"},
		Summary:  "unpack an archive, or a part of it",
		Details: `A PATH selects that entry and all below it, or else is a glob. Nothing is written outside the destination or
			through a symbolic link, and no file is replaced without --overwrite or --mirror.

			--mirror leaves files with the right content in place. It removes files only below the directories that the archive
			or a PATH names, keeps what is excluded, and removes nothing unless all else has succeeded.`,
		Operands: []cmdline.Operand{archiveOperand, selectionOperand},
		Flags: slices.Concat([]cmdline.Flag{targetDirFlag, overwriteFlag, skipExistingFlag, stripFlag, excludeFlag,
			noSameOwnerFlag, numericOwnerFlag, noSamePermissionsFlag, noXattrsFlag, maxSizeFlag, maxEntriesFlag, salvageFlag},
			mirrorFlags, foreignFlags, readingFlags),
		Habits: map[string]string{"-o": "-C DIR names the directory to unpack into; to replace files, use --overwrite"},
		Examples: []cmdline.Example{
			{What: "Unpack everything into a new directory", Line: "harc extract -C copy src.harc"},
			{What: "Put one file back as it was", Line: "harc extract --overwrite src.harc src/main.go"},
			{What: "Make copy/src equal to the archive", Line: "harc extract --mirror -C copy src.harc"},
			{What: "Only the Go files, without the top directory", Line: "harc extract -C go --strip-components 1 src.harc '**/*.go'"},
			{What: "A tar or zip archive", Line: "tar -czf src.tgz src; harc extract -a -C other src.tgz"},
			{What: "An archive from a stranger",
				Line: "harc extract -C inbox --no-same-owner --no-same-permissions --no-xattrs --max-size 1G src.harc"},
		},
		Run: s.action(s.extract),
	}
}

func (s *session) extract() error {
	options, err := s.extractOptions()
	if err != nil {
		return err
	}
	mirror, err := s.newMirroring()
	if err != nil {
		return err
	}
	in, err := s.openArchive(s.operands[0])
	if err != nil {
		return err
	}
	defer in.close()
	foreign, err := s.isForeign(in)
	if err != nil {
		return err
	}
	extract := s.extractHarc
	if foreign {
		extract = s.extractForeign
	}
	s.cleanUpOnSignal()
	options.Monitor = s.monitor()
	if mirror != nil {
		mirror.apply(&options, in)
	}
	read, err := extract(in, options)
	if s.status.Load() == exitFailed && options.Existing == disk.RefuseExisting && mirror == nil {
		s.hint("replace what exists with --overwrite, keep it with --skip-existing, or unpack elsewhere with -C DIR")
	}
	switch {
	case errors.Is(err, archive.ErrLimit):
		return in.wrap(hinted{err, "if you trust the archive, raise --max-size or --max-entries"})
	case errors.Is(err, disk.ErrTooManyRemovals):
		return hinted{err, "nothing was removed; --dry-run without --max-delete names them"}
	case errors.Is(err, archive.ErrDamaged) && options.Salvage && !foreign:
		s.sayf("salvaged %s", s.filesDone())
		return in.wrap(hinted{err, "if the archive has parity, 'harc repair' may bring back all of it"})
	case err != nil:
		return in.wrap(err)
	}
	s.reportUnmatched(options.Selection)
	if mirror != nil {
		return mirror.conclude()
	}
	if len(s.operands) > 1 || s.args.Has(excludeFlag) || s.args.Has(skipExistingFlag) {
		s.summarize("Unpacked %s", s.filesDone())
	} else {
		s.summarizeRatio("Unpacked "+s.filesDone(), s.progress.Bytes.Load(), max(read, in.Source().Size()))
	}
	return nil
}

// extractHarc returns how many bytes of the archive it has read.
func (s *session) extractHarc(in *input, options disk.ExtractOptions) (read int64, err error) {
	spareThread := sync.OnceFunc(s.addSpareThread)
	options.Reader.Progress = func(bytes int64) {
		spareThread() // By now the library has chosen its number of jobs, which must not include the spare thread.
		read = bytes
	}
	s.startProgress(s.sizeToExtract(in))
	err = in.Extract(s.args.String(targetDirFlag), options)
	return read, withoutProblems(err)
}

// addSpareThread keeps the runtime from moving a worker to another thread whenever a system call takes a moment.
func (s *session) addSpareThread() {
	if s.cores() > 1 {
		runtime.GOMAXPROCS(s.cores() + 1)
	}
}

func (s *session) extractOptions() (disk.ExtractOptions, error) {
	options := disk.ExtractOptions{
		Reader:            archive.ReaderOptions{Jobs: s.jobs},
		NoSameOwner:       s.args.Has(noSameOwnerFlag),
		NumericOwner:      s.args.Has(numericOwnerFlag),
		NoSamePermissions: s.args.Has(noSamePermissionsFlag),
		NoXattrs:          s.args.Has(noXattrsFlag),
		Salvage:           s.args.Has(salvageFlag),
	}
	if s.args.Has(overwriteFlag) {
		options.Existing = disk.OverwriteExisting
	} else if s.args.Has(skipExistingFlag) {
		options.Existing = disk.SkipExisting
	}
	strip, stripErr := s.args.Int(stripFlag, 0, math.MaxInt32)
	options.StripComponents = int(strip)
	var sizeErr, entriesErr, selectionErr error
	options.Reader.MaxSize, sizeErr = s.maxSize()
	options.Reader.MaxEntries, entriesErr = s.args.Int(maxEntriesFlag, 1, math.MaxInt64)
	options.Selection, selectionErr = s.selection()
	return options, cmp.Or(s.args.Exclusive(overwriteFlag, skipExistingFlag), stripErr, sizeErr, entriesErr, selectionErr)
}

// maxSize returns the limit on content, or 0 for none.
func (s *session) maxSize() (int64, error) {
	size, err := s.args.Size(maxSizeFlag)
	if err == nil && size == 0 && s.args.Has(maxSizeFlag) {
		err = cmdline.Usagef("--max-size must be at least one byte; leave it out for no limit")
	}
	return size, err
}

// sizeToExtract returns the total for a progress bar, or 0 if no bar is wanted or the index cannot tell.
func (s *session) sizeToExtract(in *input) (total int64) {
	if !s.interactive || !in.Source().Seekable() {
		return 0
	}
	r, indexErr := in.index(s.jobs)
	selection, selectionErr := s.selection()
	if indexErr != nil || selectionErr != nil {
		return 0
	}
	if len(s.operands) == 1 && !s.args.Has(excludeFlag) {
		_, total = r.Totals()
		return total
	}
	for h, err := range selection.Entries(r) {
		if err != nil {
			return 0
		}
		total += h.Size
	}
	return total
}
