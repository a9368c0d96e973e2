// Command bench measures harc beside its peers and prints the ratios as Markdown tables.
//
// Run it in its own folder, since it builds harc and a variant of itself from source:
//
//	go run . -corpus DIR [SUITE...]
//
// DIR holds "tree", many small files, "big", a few large ones, "repeats", data that repeats at a distance, and
// "numbers", arrays of numbers.
// docs/performance.md describes the corpus and the suites.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A suite is one group of tables.
type suite struct {
	name string
	// perTier suites run once for each tier of kernels, in a child process. See runPerTier.
	perTier bool
	run     func(*setup) error
}

var suites = []suite{
	{"huffman", true, benchHuffman},
	{"decode", true, benchDecode},
	{"encode", false, benchEncode},
	{"numbers", true, benchNumbers},
	{"numbers-sizes", false, benchNumberSizes},
	{"numbers-elsewhere", false, benchNumbersElsewhere},
	{"extremes", false, benchExtremes},
	{"sweep", false, benchSweep},
	{"commands", false, benchCommands},
	{"foreign", false, benchForeign},
	{"order", false, benchOrder},
	{"startup", false, benchStartup},
	{"levels", false, benchLevels},
	{"scale", false, benchScale},
	{"repeats", false, benchRepeats},
	{"twins", false, benchTwins},
	{"update", false, benchUpdate},
	{"history", false, benchHistory},
	{"history-scale", false, benchHistoryScale},
	{"mirror", false, benchMirror},
	{"encryption", false, benchEncryption},
	{"encryption-memory", false, benchEncryptionMemory},
	{"http", false, benchHTTP},
	{"s3", false, benchS3},
	{"s3-memory", false, benchS3Memory},
	{"mount", false, benchMount},
	{"latency", false, benchLatency},
	{"serial-create", false, func(s *setup) error { return benchSerial(s, create) }},
	{"serial-extract", false, func(s *setup) error { return benchSerial(s, extract) }},
	{"serial-verify", false, func(s *setup) error { return benchSerial(s, verify) }},
	{"simulated", false, benchSimulated},
}

// setup is what the suites need to know.
type setup struct {
	corpus   string
	scratch  string // a private folder on disk
	tmpfs    string // a folder in memory
	chart    string
	sweep    string // a list of folders
	baseline string // another harc binary
	day      string // a program that does a day's work on a server
	rounds   int
	tier     string // set only in a child process

	// The levels suite takes many minutes, most of them at the top levels. These choose a part of it.
	onlySettings, onlyHalf string
}

func main() {
	var s setup
	flag.StringVar(&s.corpus, "corpus", "", "`folder` that holds tree, big, repeats and numbers")
	flag.StringVar(&s.tmpfs, "tmpfs", "/dev/shm", "a `folder` on tmpfs; the one on disk is $TMPDIR")
	flag.StringVar(&s.chart, "chart", "", "SVG `file` in which the levels suite draws size against speed")
	flag.StringVar(&s.baseline, "baseline", "", "absolute `path` of another harc, which the commands and startup suites measure too")
	flag.StringVar(&s.sweep, "sweep", "/usr:/opt", "`folders` whose large files the sweep suite packs, with colons between them")
	flag.StringVar(&s.day, "day", "", "absolute `path` of a program for the history suite, which is run as PROGRAM DIR TREE NIGHT to do a day's work in DIR")
	flag.IntVar(&s.rounds, "rounds", 5, "timed runs of each command")
	flag.StringVar(&s.tier, "tier", "", "measure only this `tier`, which HARC_KERNEL must select")
	flag.StringVar(&s.onlySettings, "settings", "", "in the levels suite, run only the rows that match this `regexp`")
	flag.StringVar(&s.onlyHalf, "half", "", "in the levels suite, use only this `half` of the corpus: tree or big")
	flag.Parse()
	if err := run(&s, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(s *setup, names []string) (err error) {
	if s.corpus == "" {
		return errors.New("name the data with -corpus DIR")
	}
	if s.rounds < 1 {
		return errors.New("-rounds must be at least 1")
	}
	if s.corpus, err = filepath.Abs(s.corpus); err != nil { // commands start in other folders
		return err
	}
	chosen, err := choose(names)
	if err != nil {
		return err
	}
	if s.scratch, err = os.MkdirTemp("", "harc-bench-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(s.scratch)) }()

	for _, suite := range chosen {
		if suite.perTier {
			err = runPerTier(s, suite)
		} else {
			err = suite.run(s)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", suite.name, err)
		}
	}
	return nil
}

// choose returns the named suites, or all of them.
func choose(names []string) ([]suite, error) {
	if len(names) == 0 {
		return suites, nil
	}
	var chosen []suite
	for _, name := range names {
		i := slices.IndexFunc(suites, func(s suite) bool { return s.name == name })
		if i < 0 {
			var known []string
			for _, s := range suites {
				known = append(known, s.name)
			}
			return nil, fmt.Errorf("no suite %q: use %s", name, strings.Join(known, ", "))
		}
		chosen = append(chosen, suites[i])
	}
	return chosen, nil
}
