package main

import (
	"cmp"
	"fmt"
	"io"
	"os"

	"github.com/harc-format/harc/cmd/harc/internal/analysis"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/units"
	"github.com/harc-format/harc/codec/huffman"
)

var (
	freqFlag = cmdline.Flag{Name: "freq", Value: "LIST",
		Help: "analyze these weights instead of a file; LIST is like a=45,b=13 or a=.35,b=1/3"}
	stepsFlag = cmdline.Flag{Name: "steps", Help: "show the merges of Huffman's algorithm in order"}
	treeFlag  = cmdline.Flag{Name: "tree", Help: "draw the code tree in the terminal"}

	asNumbersFlag = cmdline.Flag{Name: "numbers", Help: "find arrays of numbers as 'create --numbers' does, and code each of their bytes apart"}
	planeFlag     = cmdline.Flag{Name: "plane", Value: "N", Help: "with --numbers, show the whole code of plane N of the commonest shape"}
)

func analyzeCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:    "analyze",
		Summary: "show the Huffman code of a file or of a list of weights",
		Details: `It prints each symbol's count, share, code length and canonical code, and then the bits that the whole takes
			in six codes. Without FILE or --freq it reads standard input.`,
		Operands: []cmdline.Operand{{Name: "FILE", Optional: true}},
		Flags:    []cmdline.Flag{freqFlag, asNumbersFlag, planeFlag, stepsFlag, treeFlag, jsonFlag, svgFlag},
		Examples: []cmdline.Example{
			{What: "Analyze the bytes of a file", Line: "harc analyze src/main.go"},
			{What: "Follow the algorithm on six symbols", Line: "harc analyze --steps --tree --freq a=45,b=13,c=12,d=16,e=9,f=5"},
			{What: "See why the exponents of weights take few bits", Line: "harc analyze --numbers weights.bin"},
			{What: "Draw the code of some text", Line: "printf abracadabra | harc analyze --svg tree.svg"},
		},
		Run: s.action(s.analyze),
	}
}

func (s *session) analyze() error {
	if err := cmp.Or(s.args.Exclusive(jsonFlag, treeFlag), s.args.Exclusive(freqFlag, asNumbersFlag), s.args.Exclusive(freqFlag, planeFlag), s.checkSVGFlag()); err != nil {
		return err
	}
	if s.args.Has(asNumbersFlag) && !s.args.Has(planeFlag) {
		return s.analyzeNumbers()
	}
	alphabet, name, err := s.alphabet()
	if err != nil {
		return err
	}
	report, err := analysis.Analyze(alphabet, s.args.Has(stepsFlag))
	if err != nil {
		return err
	}
	if s.args.Has(svgFlag) {
		title := "Huffman code of " + escape.Text(name) + ": " + units.Number(report.HuffmanBits) + " bits"
		if err := s.writeSVG(report.Tree().SVG(title)); err != nil {
			return err
		}
	}
	return s.printResult(report, func() string { return report.Text(s.args.Has(treeFlag)) })
}

// alphabet returns the symbols to analyze and a name for them.
func (s *session) alphabet() (analysis.Alphabet, string, error) {
	if s.args.Has(freqFlag) {
		if len(s.operands) > 0 {
			return analysis.Alphabet{}, "", cmdline.Usagef("give either --freq or a FILE, not both")
		}
		alphabet, err := analysis.ParseWeights(s.args.String(freqFlag))
		if err != nil {
			return analysis.Alphabet{}, "", cmdline.Usagef("--freq: %v", err)
		}
		return alphabet, "the given weights", nil
	}
	if s.args.Has(planeFlag) {
		return s.planeAlphabet()
	}
	var histogram *huffman.Histogram
	name, err := s.readInput(func(in *inputFile) (err error) {
		if in.content.Seekable() {
			histogram, err = analysis.CountAt(in.content, s.cores(), s.advance)
		} else {
			histogram, err = analysis.Count(in.file, s.cores(), s.advance)
		}
		return err
	})
	if err != nil {
		return analysis.Alphabet{}, "", err
	}
	return analysis.FromHistogram(histogram), name, nil
}

// readInput opens the file to analyze and calls read with it, under a progress bar. It returns the file's name.
func (s *session) readInput(read func(*inputFile) error) (string, error) {
	name := stdio
	if len(s.operands) > 0 {
		name = s.operands[0]
	} else if isTerminal(os.Stdin) {
		return "", cmdline.Usagef("give a FILE, or --freq, or - to type the text")
	}
	in, err := s.open(name)
	if err != nil {
		return "", err
	}
	defer in.close()
	s.interactive = s.interactive && !isTerminal(in.file) // the bar would overwrite what is typed
	s.startProgress(in.content.Size())
	defer s.stopProgress()
	return in.name, read(in)
}

func (s *session) readNumbers() (numbers *analysis.Numbers, name string, err error) {
	name, err = s.readInput(func(in *inputFile) (err error) {
		var r io.Reader = in.file
		if in.content.Seekable() {
			r = io.NewSectionReader(in.content, 0, in.content.Size())
		}
		numbers, err = analysis.AnalyzeNumbers(r, s.advance)
		return err
	})
	return numbers, name, err
}

func (s *session) analyzeNumbers() error {
	if s.args.Has(stepsFlag) || s.args.Has(treeFlag) || s.args.Has(svgFlag) {
		return cmdline.Usagef("--steps, --tree and --svg show one code, and --numbers has many; choose one with --plane")
	}
	numbers, _, err := s.readNumbers()
	if err != nil {
		return err
	}
	return s.printResult(numbers, numbers.Text)
}

func (s *session) planeAlphabet() (analysis.Alphabet, string, error) {
	const mostPlanes = 512
	plane, err := s.args.Int(planeFlag, 0, mostPlanes-1)
	if err != nil {
		return analysis.Alphabet{}, "", err
	}
	numbers, name, err := s.readNumbers()
	switch {
	case err != nil:
		return analysis.Alphabet{}, "", err
	case len(numbers.Shapes) == 0:
		return analysis.Alphabet{}, "", cmdline.Usagef("--plane: no part of %s is smaller as an array of numbers", escape.Text(name))
	case int(plane) >= len(numbers.Shapes[0].Planes):
		return analysis.Alphabet{}, "", cmdline.Usagef("--plane: the commonest shape has the planes 0 to %d", len(numbers.Shapes[0].Planes)-1)
	}
	return numbers.Shapes[0].Planes[plane].Alphabet(), fmt.Sprintf("%s, plane %d", name, plane), nil
}
