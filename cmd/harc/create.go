package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/stack"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/units"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// defaultStdinName is the name of the entry that holds standard input.
const defaultStdinName = "stdin"

// creatingHeap is the heap size, in MiB, at which create first collects garbage. Each file leaves a little garbage, so it is
// lower than frameHeap.
const creatingHeap = 48

// methodNames is indexed by codec.Method.
var methodNames = []string{codec.LZ.String(), codec.Huffman.String(), codec.English.String(), codec.Store.String()}

// Flags that say how an archive is written.
var (
	levelFlag = cmdline.Flag{Name: "level", Value: "N", Digits: true,
		Help: "trade speed for size, from 1 to 9 (default 3)"}
	methodFlag = cmdline.Flag{Name: "method", Value: "NAME", Choices: methodNames,
		Help: "how to compress: lz (the default: matches, then Huffman coding), huffman (Huffman coding alone), " +
			"english (a built-in code) or store (not at all)"}
	independentFlag = cmdline.Flag{Name: "independent",
		Help: "compress each file alone; larger, but damage or a lookup touches one file only"}
	dedupFlag = cmdline.Flag{Name: "dedup",
		Help: "store repeated data once, at any distance; damage can then cost more files, so add --parity"}
	numbersFlag = cmdline.Flag{Name: "numbers",
		Help: "find arrays of numbers, such as model weights, grids and sound, and store them smaller"}
	parityFlag = cmdline.Flag{Name: "parity", Value: "PERCENT",
		Help: "add this much data, from 0 to 100, with which 'harc repair' can mend damage"}

	writerFlags = []cmdline.Flag{levelFlag, methodFlag, independentFlag, dedupFlag, numbersFlag, parityFlag, forceFlag, noSyncFlag}
)

// Flags that say what create stores.
var (
	baseDirFlag     = cmdline.Flag{Name: "directory", Short: "C", Value: cmdline.DirValue, Help: "look for each PATH in DIR"}
	excludeFromFlag = cmdline.Flag{Name: "exclude-from", Value: cmdline.FileValue, Repeats: true,
		Help: "read globs to leave out from FILE, one a line"}
	gitignoreFlag = cmdline.Flag{Name: "gitignore", Help: "leave out .git and what git ignores"}
	filesFromFlag = cmdline.Flag{Name: "files-from", Short: "T", Value: cmdline.FileValue, Repeats: true,
		Help: "read more PATHs from FILE, one a line"}
	nullListFlag      = cmdline.Flag{Name: "null", Help: "names for -T end with a zero byte, as from 'find -print0'"}
	dereferenceFlag   = cmdline.Flag{Name: "dereference", Help: "store what symbolic links lead to, not the links"}
	oneFileSystemFlag = cmdline.Flag{Name: "one-file-system", Help: "do not descend into other file systems"}
	reproducibleFlag  = cmdline.Flag{Name: "reproducible",
		Help: "make the same archive from equal trees; it stores no owners, holes or extended attributes, and one time for all"}
	stdinNameFlag = cmdline.Flag{Name: "stdin-name", Value: "NAME",
		Help: "store standard input, the PATH '-', under NAME (default " + defaultStdinName + ")"}

	prefixFlag = cmdline.Flag{Name: "prefix", Value: "NAME", Help: "put all entries below NAME"}

	choosingFlags = []cmdline.Flag{
		excludeFlag, excludeFromFlag, gitignoreFlag, filesFromFlag, nullListFlag,
		dereferenceFlag, oneFileSystemFlag, noXattrsFlag, reproducibleFlag, stdinNameFlag,
	}
)

var errStdinTwice = cmdline.Usagef("standard input can be read only once, but - is given more often")

func createCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "create",
		Aliases:  []string{"c"},
		Synonyms: []string{"a", "compress", "pack", "zip"},
		Summary:  "pack files and directories into a new archive",
		Details: `The archive appears under its name only when it is whole and on the disk. A file that cannot be read, or that
			changes meanwhile, is named; the rest is stored, and the exit code is 1. A leading '/' or '../' is taken off names.`,
		Operands: []cmdline.Operand{archiveOperand, selectionOperand},
		Flags: slices.Concat([]cmdline.Flag{baseDirFlag, prefixFlag, autoSuffixFlag}, writerFlags, []cmdline.Flag{volumeSizeFlag}, choosingFlags,
			encryptionFlags, []cmdline.Flag{passphraseFileFlag}, objectStoreFlags),
		Examples: []cmdline.Example{
			{What: "Pack a directory", Line: "harc create src.harc src"},
			{What: "A backup: as small as possible, and able to survive damage", Line: "harc create -9 --parity 5 backup.harc src"},
			{What: "The inside of a directory, without object files", Line: "harc create -C src --exclude '*.o' code.harc ."},
			{What: "A release that unpacks into one directory", Line: "harc create -C src --prefix app-1.0 app-1.0.harc ."},
			{What: "Files that find chooses", Line: "find src -name '*.go' -print0 | harc create --null -T - go.harc"},
			{What: "The output of a command", Line: "date | harc create --stdin-name date.txt date.harc -"},
			{What: "In volumes for a FAT32 stick", Line: "harc create --volume-size 4095M stick.harc src && harc list stick.harc.001"},
			{What: "A zip archive, for someone without harc", Line: "harc create -a release.zip src"},
			{What: "Encrypted to a new key", Line: `harc create --recipient "$(harc keygen my.key)" secret.harc.age src`},
		},
		Run: s.action(s.create),
	}
}

func (s *session) create() error {
	postponeCollection(creatingHeap)
	writerOptions, err := s.writerOptions()
	if err != nil {
		return err
	}
	paths, options, err := s.filesToAdd()
	if err != nil {
		return err
	}
	if options.Prefix, err = s.prefix(); err != nil {
		return err
	}
	to, err := s.formatToCreate()
	if err != nil {
		return err
	}
	key, err := s.keyToCreateWith()
	if err != nil {
		return err
	}
	creating, err := s.outputOptions(s.operands[0])
	if err != nil {
		return err
	}
	creating.Key, creating.Writer = key, writerOptions
	options.Monitor = s.monitor()
	if options.StreamName != "" {
		options.Stream = os.Stdin
		s.interactive = s.interactive && !isTerminal(os.Stdin) // the bar would overwrite what is typed
	}
	if to != convert.Harc {
		return s.createForeign(to, creating, paths, options)
	}
	w, err := stack.Create(s.ctx, s.operands[0], creating)
	if err != nil {
		return explainOutput(err)
	}
	defer w.Abort()

	w.Output().LeaveOut(&options)
	defer s.followAdding(w.Writer, paths, options)()
	if err := withoutProblems(w.Add(paths, options)); err != nil {
		return err
	}
	if err := w.Commit(); err != nil {
		return err
	}
	s.summarizeRatio("Packed "+s.filesDone(), s.progress.Bytes.Load(), w.Output().Size())
	if s.interactive && !writerOptions.Dedup {
		s.suggestDedup(w, w.Output().Size())
	}
	if s.interactive {
		s.suggestNumbers(w.NumbersSaving(), w.Output().Size())
	}
	return nil
}

// suggestNumbers says what --numbers would have saved, if the saving is large enough for the estimate to be trusted.
func (s *session) suggestNumbers(saving, size int64) {
	if saving >= max(128<<10, size/20) {
		s.console.Line(fmt.Sprintf("Some data looks like arrays of numbers; --numbers would have saved about %s (%s)",
			units.Size(saving), units.Percent(saving, size)))
	}
}

// suggestDedup says what --dedup would have saved on identical files, if that is worth knowing.
func (s *session) suggestDedup(w *stack.Writer, size int64) {
	const leastSaving, leastShare = 64 << 10, 20
	if files, stored := w.RepeatedFiles(); stored >= max(leastSaving, size/leastShare) {
		s.console.Line(fmt.Sprintf("%s identical to others; --dedup would have saved about %s (%s)",
			units.Count(files, "file is", "files are"), units.Size(stored), units.Percent(stored, size)))
	}
}

// followAdding starts any progress bar, and a second walk that adds up the sizes for it until stop is called.
func (s *session) followAdding(w *archive.Writer, paths []string, options disk.AddOptions) (stop func()) {
	s.startProgressFrom(func() int64 {
		read := s.progress.Bytes.Load()
		taken, done := w.Progress()
		return read - (taken - done)
	}, 0)
	return s.measure(paths, options)
}

// measure starts a second walk, which adds up the sizes of the paths for the progress bar, if there is one.
func (s *session) measure(paths []string, options disk.AddOptions) (stop func()) {
	bar := s.bar
	if bar == nil || options.Stream != nil {
		return func() {}
	}
	ctx, cancel := context.WithCancel(s.ctx)
	var walking sync.WaitGroup
	walking.Go(func() {
		if total, err := disk.Size(ctx, paths, options); err == nil {
			bar.SetTotal(total)
		}
	})
	return func() {
		cancel()
		walking.Wait()
	}
}

func (s *session) writerOptions() (archive.WriterOptions, error) {
	options := archive.WriterOptions{
		Independent: s.args.Has(independentFlag), Dedup: s.args.Has(dedupFlag), Numbers: s.args.Has(numbersFlag), Jobs: s.jobs,
	}
	if s.args.Has(methodFlag) {
		options.Method = codec.Method(slices.Index(methodNames, s.args.String(methodFlag)))
	}
	level, err := s.args.Int(levelFlag, codec.MinLevel, codec.MaxLevel)
	if err != nil {
		return options, err
	}
	options.Level = int(level)
	if s.args.Has(parityFlag) {
		percent := s.args.String(parityFlag)
		options.Parity, err = strconv.Atoi(strings.TrimSuffix(percent, "%"))
		if err != nil || options.Parity < 0 || options.Parity > 100 {
			return options, cmdline.Usagef("--parity must be a whole number from 0 to 100, not '%s'", percent)
		}
	}
	return options, nil
}

// operandsAndLists returns the names of the files and the lists that create or update reads.
func (s *session) operandsAndLists() []string {
	return slices.Concat(s.operands[1:], s.args.Strings(filesFromFlag), s.args.Strings(excludeFromFlag))
}

// filesToAdd returns what to store. StreamName is set in the options if standard input is to be stored.
func (s *session) filesToAdd() ([]string, disk.AddOptions, error) {
	options := disk.AddOptions{
		Dir:           s.args.String(baseDirFlag),
		GitIgnore:     s.args.Has(gitignoreFlag),
		Dereference:   s.args.Has(dereferenceFlag),
		OneFileSystem: s.args.Has(oneFileSystemFlag),
		NoXattrs:      s.args.Has(noXattrsFlag),
		Reproducible:  s.args.Has(reproducibleFlag),
	}
	paths, pathLists, excludeLists := expandWildcards(options.Dir, s.operands[1:]), s.args.Strings(filesFromFlag), s.args.Strings(excludeFromFlag)
	if len(paths)+len(pathLists) == 0 {
		return nil, options, &cmdline.UsageError{Problem: "PATH is missing",
			Hint: "name the archive first and then what to pack, as in 'harc create src.harc src'"}
	}
	if all := slices.Concat(paths, pathLists, excludeLists); slices.Contains(all[slices.Index(all, stdio)+1:], stdio) {
		return nil, options, errStdinTwice
	}
	var err error
	if options.StreamName, err = s.streamName(slices.Contains(paths, stdio)); err != nil {
		return nil, options, err
	}
	if options.Epoch, err = epoch(options.Reproducible || options.StreamName != ""); err != nil {
		return nil, options, err
	}
	if options.Exclude, err = s.appendLists(entryPaths(s.args.Strings(excludeFlag)), excludeLists, disk.ReadPatterns); err != nil {
		return nil, options, err
	}
	paths = slices.DeleteFunc(slices.Clone(paths), func(p string) bool { return p == stdio })
	paths, err = s.appendLists(paths, pathLists, disk.ReadList)
	return paths, options, err
}

// prefix returns the value of --prefix, which may end with a slash, as in git archive.
func (s *session) prefix() (string, error) {
	given := s.args.String(prefixFlag)
	prefix := strings.TrimSuffix(strings.TrimPrefix(filepath.ToSlash(given), "./"), "/")
	if s.args.Has(prefixFlag) && !format.ValidPath(prefix) {
		return "", cmdline.Usagef("--prefix must be a relative path without empty, . or .. parts, not '%s'", given)
	}
	return prefix, nil
}

func (s *session) streamName(wanted bool) (string, error) {
	name, named := s.args.String(stdinNameFlag), s.args.Has(stdinNameFlag)
	switch {
	case named && !wanted:
		return "", &cmdline.UsageError{Problem: "--stdin-name has no input to name", Hint: "add - as a PATH"}
	case named && !format.ValidPath(strings.TrimPrefix(name, "./")):
		return "", cmdline.Usagef("--stdin-name must be a relative path without empty, . or .. parts, not '%s'", name)
	case wanted && !named:
		return defaultStdinName, nil
	}
	return strings.TrimPrefix(name, "./"), nil
}

// epoch returns the time of standard input's entry, and of all entries of a reproducible archive. It is never the time of
// the run, so that the same input gives the same bytes.
func epoch(needed bool) (time.Time, error) {
	value := os.Getenv("SOURCE_DATE_EPOCH")
	if !needed || value == "" {
		return time.Unix(0, 0), nil
	}
	seconds, err := strconv.ParseInt(value, 10, 64)
	if err != nil {
		return time.Time{}, cmdline.Usagef("SOURCE_DATE_EPOCH must be a whole number of seconds since 1970, not '%s'", value)
	}
	return time.Unix(seconds, 0), nil
}

// appendLists appends the names in the given list files.
func (s *session) appendLists(names, lists []string, read func(r io.Reader, null bool) ([]string, error)) ([]string, error) {
	for _, list := range lists {
		in, err := s.open(list)
		if err != nil {
			return nil, err
		}
		more, err := read(in.file, s.args.Has(nullListFlag))
		in.close()
		if err != nil {
			return nil, in.wrap(err)
		}
		names = append(names, more...)
	}
	return names, nil
}
