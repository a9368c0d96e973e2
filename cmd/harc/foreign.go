package main

import (
	"cmp"
	"fmt"
	"iter"
	"sync/atomic"

	"golang.org/x/text/encoding"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/codepage"
)

// This file lets commands read tar and zip archives, which it calls foreign.

// foreignFlags are taken by the commands that read foreign archives.
var foreignFlags = []cmdline.Flag{autoFormatFlag, nameEncodingFlag}

var autoFormatFlag = cmdline.Flag{Name: "auto-format", Short: "a",
	Help: "also read zip, and tar that is plain or under gzip, bzip2, xz or zstd"}

// isForeign reports whether an input is to be read as tar or zip. An input whose first bytes are of no known format may be
// a self-extracting zip archive or, in a salvage, a harc archive whose start is lost.
func (s *session) isForeign(in *input) (bool, error) {
	if !s.args.Has(autoFormatFlag) {
		return false, nil
	}
	kind, err := in.Format()
	return kind != string(convert.Harc) && (kind != "" || !s.args.Has(salvageFlag)), in.wrap(err)
}

// nameEncoding returns the encoding that --name-encoding gives, or nil.
func (s *session) nameEncoding() (encoding.Encoding, error) {
	if !s.args.Has(nameEncodingFlag) {
		return nil, nil
	}
	name := s.args.String(nameEncodingFlag)
	if known := codepage.Lookup(name); known != nil {
		return known, nil
	}
	return nil, &cmdline.UsageError{Problem: fmt.Sprintf("--name-encoding knows no encoding %q", name),
		Hint: "try shift_jis, gbk, big5, euc-kr, utf-8, koi8-r, iso-8859-N, or a code page such as cp866 or cp1252"}
}

// foreignOptions returns the options for reading what a selection chooses of a foreign archive.
func (s *session) foreignOptions(in *input, selection *disk.Selection) (options convert.ReaderOptions, err error) {
	if len(s.operands) > 1 || s.args.Has(excludeFlag) {
		options.Selection = selection
	}
	options.Jobs = s.jobs
	options.Notice = func(n convert.Notice) { s.problem(problemOfNotice(n, in.name)) }
	options.NameEncoding, err = s.nameEncoding()
	return options, err
}

// extractForeign returns how many bytes of the archive it has read.
func (s *session) extractForeign(in *input, options disk.ExtractOptions) (int64, error) {
	reading, err := s.foreignOptions(in, options.Selection)
	if err != nil {
		return 0, err
	}
	if options.Salvage {
		s.notef(in.name, "is read only as far as it is whole, because --salvage applies only to harc archives")
	}
	postponeCollection(listingHeap) // no frames are held
	var read atomic.Int64
	reading.Progress = read.Store
	if options.Mirror == nil { // The reader has chosen the entries, but a mirror must know what else to keep.
		options.Selection = nil
	}
	s.startProgressFrom(read.Load, in.Source().Size())
	r, err := convert.NewReader(s.ctx, in.Source(), reading)
	if err != nil {
		return 0, explainConvert(in.name, "", err)
	}
	err = disk.ExtractEntries(s.ctx, r, s.args.String(targetDirFlag), options)
	return read.Load(), cmp.Or(explainConvert(in.name, "", err), r.Close())
}

// foreignEntries returns the selected entries of a foreign archive. They can be ranged over more than once.
func (s *session) foreignEntries(in *input, selection *disk.Selection) (iter.Seq2[archive.Header, error], error) {
	options, err := s.foreignOptions(in, selection)
	if err != nil {
		return nil, err
	}
	entries, err := convert.List(s.ctx, in.Source(), options)
	err = explainConvert(in.name, "", err)
	if len(entries) == 0 && err != nil {
		return nil, err
	}
	return func(yield func(archive.Header, error) bool) {
		for _, h := range entries {
			if !yield(h, nil) {
				return
			}
		}
		if err != nil {
			yield(archive.Header{}, err)
		}
	}, nil
}

// openAsHarc is openArchive for a command that needs an index or checksums. It converts a foreign archive to a temporary one.
func (s *session) openAsHarc(name string, keys *keyring) (*input, error) {
	in, err := s.openWithKeys(name, keys)
	if err != nil {
		return nil, err
	}
	foreign, err := s.isForeign(in)
	if err == nil && foreign {
		err = in.wrap(s.convertToTemporary(in))
	}
	if err != nil {
		in.close()
		return nil, err
	}
	return in, nil
}

func (s *session) convertToTemporary(in *input) error {
	reading, err := s.foreignOptions(in, nil)
	if err != nil {
		return err
	}
	s.startProgress(in.Source().Size())
	defer s.stopProgress()
	converted, err := convert.ToTemporary(s.ctx, in.Source(), convert.Options{
		Writer: archive.WriterOptions{Level: 1, Jobs: s.jobs},
		Notice: reading.Notice, NameEncoding: reading.NameEncoding, Progress: s.progress.Bytes.Store,
	})
	if err != nil {
		return explainConvert(in.name, "", err)
	}
	in.SetSource(converted.Source(), converted)
	return nil
}

// tarMakers has a command that writes a tar archive to standard output, for each format that harc knows and cannot read.
var tarMakers = map[string]string{
	"lz4": "lz4 -dc SOURCE", "lzip": "lzip -dc SOURCE", "compress": "gzip -dc SOURCE",
	"7z": "bsdtar -cf - @SOURCE", "rar": "bsdtar -cf - @SOURCE",
}

// foreignHints says what to do with a file of a format that [format.ForeignError] names.
func foreignHints(kind string) []string {
	if kind == "html" {
		return []string{"the server may want you to sign in, or show a page about the file; use the direct link, or give a token with --header"}
	}
	if maker := tarMakers[kind]; maker != "" {
		return []string{"'" + maker + " | harc convert - TARGET' makes a harc archive of it", "'" + maker + " | harc extract -a -' unpacks it"}
	}
	return []string{"'harc convert SOURCE TARGET' makes a harc archive of it", "'harc extract -a SOURCE' unpacks it; list, cat, diff and mount also read it with -a"}
}
