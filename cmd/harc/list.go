package main

import (
	"cmp"
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/listing"
)

var (
	longFlag     = cmdline.Flag{Name: "long", Short: "l", Help: "show mode, owner, size, stored size, ratio, time and link target"}
	nullNameFlag = cmdline.Flag{Name: "null", Help: "print names exactly, each followed by a zero byte"}
)

// notFound says why a PATH has selected nothing.
func notFound(path string) error {
	if strings.HasPrefix(path, "*") && !strings.Contains(path, "/") {
		return errors.New("not found in the archive; put **/ before a glob to match at any depth")
	}
	return errors.New("not found in the archive; 'harc list' shows its names")
}

func listCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "list",
		Aliases:  []string{"t", "ls"},
		Synonyms: []string{"l"},
		Summary:  "show the entries of an archive",
		Details: `A PATH selects that entry and all below it, or else is a glob. Names are escaped, except with --null and
			--json. Only the index of an archive file is read, so use 'harc verify' to find damage.`,
		Operands: []cmdline.Operand{archiveOperand, selectionOperand},
		Flags:    slices.Concat([]cmdline.Flag{longFlag, jsonFlag, nullNameFlag}, foreignFlags, readingFlags),
		Examples: []cmdline.Example{
			{What: "Everything, as a table", Line: "harc list -l src.harc"},
			{What: "The Go files at any depth", Line: "harc list src.harc '**/*.go'"},
			{What: "One JSON object a line", Line: "harc list --json src.harc"},
		},
		Run: s.action(s.list),
	}
}

func (s *session) list() error {
	postponeCollection(listingHeap)
	if err := cmp.Or(s.args.Exclusive(longFlag, jsonFlag, nullNameFlag), s.args.Exclusive(jsonFlag, nullNameFlag)); err != nil {
		return err
	}
	selection, err := disk.NewSelection(s.paths(), nil)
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
	entriesOf, appendJSON := s.entries, listing.AppendJSON
	if foreign {
		entriesOf, appendJSON = s.foreignEntries, listing.AppendForeignJSON
	}
	entries, err := entriesOf(in, selection)
	if err != nil {
		return in.wrap(err)
	}
	switch {
	case s.args.Has(jsonFlag):
		err = listing.Write(s.stdout, entries, appendJSON)
	case s.args.Has(nullNameFlag):
		err = listing.Write(s.stdout, entries, listing.AppendNull)
	case s.args.Has(longFlag) || s.verbose:
		err = listing.WriteLong(s.stdout, entries, foreign || in.Source().Seekable())
	default:
		err = listing.Write(s.stdout, entries, listing.AppendName)
	}
	if err != nil {
		return in.wrap(err)
	}
	s.reportUnmatched(selection)
	return nil
}

// entries returns the selected entries. Those of a seekable input can be ranged over more than once.
func (s *session) entries(in *input, selection *disk.Selection) (iter.Seq2[archive.Header, error], error) {
	if in.Source().Seekable() {
		r, err := in.index(s.jobs)
		return selection.Entries(r), err
	}
	return func(yield func(archive.Header, error) bool) {
		for h, err := range archive.List(s.ctx, in.Source()) {
			if (err != nil || selection.Match(&h)) && !yield(h, err) {
				return
			}
		}
	}, nil
}

func (s *session) reportUnmatched(selection *disk.Selection) {
	for _, path := range selection.Unmatched() {
		s.skipped(path, notFound(path))
	}
}
