package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/stack"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/units"
	"github.com/harc-format/harc/format"
)

var (
	toFlag = cmdline.Flag{Name: "to", Value: "FORMAT", Choices: []string{"harc", "tar", "tar.gz", "tar.zst", "zip"},
		Help: "write harc, tar, tar.gz, tar.zst or zip, whatever TARGET is called"}
	nameEncodingFlag = cmdline.Flag{Name: "name-encoding", Value: "NAME",
		Help: "read the names in a zip archive in this encoding, such as shift_jis, gbk or cp866, unless they are marked as Unicode"}
)

// targetFormats has the suffixes that ask for each format, and what a message calls it.
var targetFormats = [...]struct {
	format   convert.Format
	called   string
	suffixes []string
}{
	{convert.Harc, "a harc archive", []string{".harc"}},
	{convert.Tar, "a plain tar archive", []string{".tar"}},
	{convert.TarGzip, "a tar archive under gzip", []string{".tar.gz", ".tgz"}},
	{convert.TarZstd, "a tar archive under zstd", []string{".tar.zst", ".tzst", ".tar.zstd"}},
	{convert.Zip, "a zip archive", []string{".zip"}},
}

func convertCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:    "convert",
		Summary: "turn tar, zip and harc archives into one another",
		Details: `SOURCE is recognised by its content: harc, zip, or tar that is plain or under gzip, bzip2, xz or zstd. The format of
			TARGET is given by --to, or else by its suffix: .harc, .tar, .tar.gz, .tgz, .tar.zst, .tzst or .zip. For any other name and
			for standard output, harc becomes plain tar and the rest becomes harc.

			An encrypted SOURCE gives an encrypted harc archive, with the same recipients and parity unless others are named. Only
			--decrypt, a format other than harc, or plain tar on standard output gives plaintext. --passphrase-file opens SOURCE if
			that needs it, and otherwise encrypts TARGET.`,
		Operands: []cmdline.Operand{{Name: "SOURCE"}, {Name: "TARGET"}},
		Flags:    slices.Concat([]cmdline.Flag{toFlag, nameEncodingFlag, volumeSizeFlag}, writerFlags, encryptionFlags, []cmdline.Flag{decryptFlag}, readingFlags),
		Examples: []cmdline.Example{
			{What: "From harc to tar", Line: "harc convert src.harc src.tar"},
			{What: "From tar to harc, with parity", Line: "harc convert --parity 5 src.tar safe.harc"},
			{What: "The same archive at another level", Line: "harc convert -9 src.harc smaller.harc"},
			{What: "For someone without harc", Line: "harc convert src.harc src.zip"},
			{What: "A zip archive from Japanese Windows", Line: "harc convert --name-encoding shift_jis src.zip named.harc"},
			{What: "Through a pipe", Line: "tar -cf - src | harc convert - piped.harc"},
		},
		Run: s.action(s.convert),
	}
}

func (s *session) convert() error {
	options, err := s.convertOptions()
	if err != nil {
		return err
	}
	in, err := s.openArchive(s.operands[0])
	if err != nil {
		return err
	}
	defer in.close()
	key, err := s.keyToConvertWith(in, &options)
	if err != nil {
		return err
	}
	creating, err := s.rewriteOptions(in.inputFile, s.operands[1])
	if err != nil {
		return err
	}
	const usualExpansion = 4 // only the size of an upload's parts depends on it
	creating.Key, creating.Writer, creating.SizeHint = key, options.Writer, usualExpansion*in.Source().Size()
	out, err := stack.CreateOutput(s.ctx, s.operands[1], creating)
	if err != nil {
		return explainOutput(err)
	}
	defer out.Abort()
	options.Writer = out.WriterOptions()
	return s.convertInto(out, in, key, options)
}

func (s *session) convertOptions() (options convert.Options, err error) {
	options.To = cmp.Or(convert.Format(s.args.String(toFlag)), formatOfName(s.operands[1]))
	if options.NameEncoding, err = s.nameEncoding(); err != nil {
		return options, err
	}
	options.Writer, err = s.writerOptions()
	return options, err
}

// formatOfName returns the format that a name's suffix asks for, or "".
func formatOfName(name string) convert.Format {
	name = strings.ToLower(name)
	for _, target := range targetFormats {
		if slices.ContainsFunc(target.suffixes, func(suffix string) bool { return strings.HasSuffix(name, suffix) }) {
			return target.format
		}
	}
	return ""
}

func (s *session) convertInto(out *stack.Output, in *input, key *envelope.Key, options convert.Options) error {
	s.startProgress(in.Source().Size())
	options.Entry, options.Progress = s.monitor().Entry, s.progress.Bytes.Store
	options.Notice = func(n convert.Notice) { s.problem(problemOfNotice(n, in.name)) }
	result, err := convert.Convert(s.ctx, out, in.Source(), options)
	if err != nil {
		return in.wrap(explainConvert(in.name, result.From, err))
	}
	if err := out.Commit(); err != nil {
		return err
	}
	written := cmp.Or(options.To, convert.Harc)
	if options.To == "" && result.From == convert.Harc {
		written = convert.Tar
	}
	s.noteTargetName(s.operands[1], written)
	s.noteUnusedParity(s.operands[1], written, key != nil)
	if s.args.Has(nameEncodingFlag) && result.From != convert.Zip {
		s.notef(in.name, "keeps its names as they are, because --name-encoding applies only to zip")
	}
	s.noteEncryption(in, key, written)
	done := fmt.Sprintf("Converted %s (%s) from %s to %s",
		units.Count(result.Entries, "entry", "entries"), units.Size(result.Bytes), result.From, written)
	s.summarizeRatio(done, result.Bytes, out.Size())
	return nil
}

func problemOfNotice(n convert.Notice, source string) disk.Problem {
	problem := disk.Problem{Path: cmp.Or(n.Path, source), Severity: disk.Notice, Err: n.Err}
	if n.Incomplete {
		problem.Severity = disk.Incomplete
	}
	if errors.Is(n.Err, convert.ErrGuessedEncoding) {
		problem.Err = fmt.Errorf("%w; if that is wrong, give --name-encoding, such as shift_jis, gbk or cp866", n.Err)
	}
	return problem
}

// explainConvert replaces the usual advice on a bad archive, which is for harc archives.
func explainConvert(source string, from convert.Format, err error) error {
	if _, named := errors.AsType[*format.ForeignError](err); named || from == convert.Harc || !isBadArchive(err) {
		return err
	}
	// A part from the middle of a split zip archive can be recognised only by its name.
	switch name := strings.ToLower(source); {
	case regexp.MustCompile(`\.zip\.\d{3}$`).MatchString(name):
		return hinted{convert.ErrSplitZip, "name NAME.zip.001 with all other parts beside it, or join the parts first, as in 'cat NAME.zip.* | harc convert - TARGET'"}
	case errors.Is(err, convert.ErrSplitZip), regexp.MustCompile(`\.z\d{2,}$`).MatchString(name):
		return hinted{convert.ErrSplitZip, "join the parts first, with 'zip -s 0 NAME.zip --out WHOLE.zip'"}
	case errors.Is(err, archive.ErrDamaged):
		return hinted{err, "get a whole copy, or unpack what tar or unzip can read and pack that with 'harc create'"}
	}
	return hinted{err, "pipe in what another program can make a tar of, as in 'lz4 -dc SOURCE | harc convert - TARGET', " +
		"or unpack it and use 'harc create'"}
}

// noteTargetName warns of a target whose name promises another format than was written.
func (s *session) noteTargetName(target string, written convert.Format) {
	suffix := strings.ToLower(filepath.Ext(target))
	switch promised := formatOfName(target); {
	case suffix == ".tgz" && !s.args.Has(toFlag):
		// Existing scripts expect a notice about this name that starts with these words.
		s.notef(target, "is a plain tar archive inside gzip; --to tar writes it without")
	case promised == written, suffix == ".gz" && written == convert.TarGzip, suffix == ".zst" && written == convert.TarZstd:
	case promised != "" || slices.Contains(unwritableSuffixes, suffix):
		for _, t := range targetFormats {
			if t.format == written {
				s.notef(target, "is %s, despite its name", t.called)
			}
		}
	}
}

// noteUnusedParity warns that --parity means nothing for the format that was written.
func (s *session) noteUnusedParity(target string, written convert.Format, encrypted bool) {
	if s.args.Has(parityFlag) && written != convert.Harc && !encrypted {
		s.notef(target, "has no parity, which only a harc archive can have")
	}
}
