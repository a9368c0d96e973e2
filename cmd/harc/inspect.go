package main

import (
	"errors"
	"io/fs"
	"path"
	"slices"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/report"
)

var errNothingToDraw = errors.New("has no content whose code could be drawn; name a file that is not empty and not a copy")

func inspectCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:     "inspect",
		Synonyms: []string{"info", "stat"},
		Summary:  "show where the bytes of an archive go",
		Details: `With a PATH it shows that file's blocks and the code lengths stored for them. The picture of --svg is the
			first code of that file or, without a PATH, of the largest one.`,
		Operands: []cmdline.Operand{archiveOperand, {Name: "PATH", Optional: true}},
		Flags:    slices.Concat([]cmdline.Flag{jsonFlag, svgFlag}, readingFlags),
		Examples: []cmdline.Example{
			{What: "Payload, code lengths, metadata, index and parity", Line: "harc inspect src.harc"},
			{What: "The codes of one file, and a picture", Line: "harc inspect --svg main.svg src.harc src/main.go"},
		},
		Run: s.action(s.inspect),
	}
}

func (s *session) inspect() error {
	if err := s.checkSVGFlag(); err != nil {
		return err
	}
	in, err := s.openArchive(s.operands[0])
	if err != nil {
		return err
	}
	defer in.close()
	if s.args.Has(svgFlag) {
		if err := in.MakeSeekable(); err != nil {
			return in.wrap(err)
		}
	}
	if len(s.operands) > 1 {
		return in.wrap(s.inspectFile(in, path.Clean("/" + s.paths()[0])[1:]))
	}
	return in.wrap(s.inspectArchive(in))
}

func (s *session) inspectArchive(in *input) error {
	layout, err := archive.Inspect(s.ctx, in.Source())
	if err != nil {
		return err
	}
	if s.args.Has(svgFlag) {
		if err := s.drawLargestFile(in); err != nil {
			return err
		}
	}
	return s.printResult(report.NewLayoutJSON(layout), func() string { return report.LayoutText(in.name, layout, s.verbose) })
}

func (s *session) inspectFile(in *input, name string) error {
	layout, err := archive.InspectFile(s.ctx, in.Source(), name)
	if errors.Is(err, fs.ErrNotExist) {
		s.skipped(s.operands[1], notFound(name))
		return nil
	}
	if err != nil {
		return err
	}
	if s.args.Has(svgFlag) {
		if err := s.draw(in, layout); err != nil {
			return err
		}
	}
	return s.printResult(report.NewFileJSON(layout), func() string { return report.FileText(layout) })
}

func (s *session) drawLargestFile(in *input) error {
	var largest archive.Header
	for h, err := range archive.List(s.ctx, in.Source()) {
		if err != nil {
			return err
		}
		if h.Stored > largest.Stored {
			largest = h
		}
	}
	if largest.Stored == 0 {
		s.skipped(in.name, errNothingToDraw)
		return nil
	}
	layout, err := archive.InspectFile(s.ctx, in.Source(), largest.Path)
	if err != nil {
		return err
	}
	return s.draw(in, layout)
}

func (s *session) draw(in *input, layout *archive.FileLayout) error {
	if len(layout.Blocks) == 0 {
		s.skipped(layout.Header.Path, errNothingToDraw)
		return nil
	}
	svg, err := report.FileSVG(in.Source(), layout)
	if err != nil {
		return err
	}
	return s.writeSVG(svg)
}
