package main

import (
	"cmp"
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
)

func analyzeCommand(s *session) cmdline.Command {
	return cmdline.Command{
		Name:    "analyze",
		Summary: "show the Huffman code of a file or of a list of weights",
		Details: `It prints each symbol's count, share, code length and canonical code, and then the bits that the whole takes
			in six codes. Without FILE or --freq it reads standard input.`,
		Operands: []cmdline.Operand{{Name: "FILE", Optional: true}},
		Flags:    []cmdline.Flag{freqFlag, stepsFlag, treeFlag, jsonFlag, svgFlag},
		Examples: []cmdline.Example{
			{What: "Analyze the bytes of a file", Line: "harc analyze src/main.go"},
			{What: "Follow the algorithm on six symbols", Line: "harc analyze --steps --tree --freq a=45,b=13,c=12,d=16,e=9,f=5"},
			{What: "Draw the code of some text", Line: "printf abracadabra | harc analyze --svg tree.svg"},
		},
		Run: s.action(s.analyze),
	}
}

func (s *session) analyze() error {
	if err := cmp.Or(s.args.Exclusive(jsonFlag, treeFlag), s.checkSVGFlag()); err != nil {
		return err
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
	name := stdio
	if len(s.operands) > 0 {
		name = s.operands[0]
	} else if isTerminal(os.Stdin) {
		return analysis.Alphabet{}, "", cmdline.Usagef("give a FILE, or --freq, or - to type the text")
	}
	in, err := s.open(name)
	if err != nil {
		return analysis.Alphabet{}, "", err
	}
	defer in.close()
	histogram, err := s.count(in)
	if err != nil {
		return analysis.Alphabet{}, "", err
	}
	return analysis.FromHistogram(histogram), in.name, nil
}

func (s *session) count(in *inputFile) (*huffman.Histogram, error) {
	s.interactive = s.interactive && !isTerminal(in.file) // the bar would overwrite what is typed
	s.startProgress(in.content.Size())
	defer s.stopProgress()
	if in.content.Seekable() {
		return analysis.CountAt(in.content, s.cores(), s.advance)
	}
	return analysis.Count(in.file, s.cores(), s.advance)
}
