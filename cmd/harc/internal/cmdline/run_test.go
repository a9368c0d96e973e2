package cmdline

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

// parse runs a program like harc, and returns what its command was given, or the help that it printed.
func parse(args ...string) (string, error) {
	var (
		level   = Flag{Name: "level", Value: "N", Digits: true}
		dir     = Flag{Name: "directory", Short: "C", Value: DirValue}
		exclude = Flag{Name: "exclude", Short: "X", Value: "GLOB", Repeats: true}
		method  = Flag{Name: "method", Value: "NAME", Choices: []string{"lz", "huffman", "store"}}
		json    = Flag{Name: "json"}
		jobs    = Flag{Name: "jobs", Short: "j", Value: "N"}
		verbose = Flag{Name: "verbose", Short: "v"}
		out     strings.Builder
	)
	record := func(a Args) error {
		for _, f := range []Flag{level, dir, method, jobs, verbose} {
			if a.Has(f) {
				fmt.Fprintf(&out, "%s=%s ", f.Name, a.String(f))
			}
		}
		if a.Has(exclude) {
			fmt.Fprintf(&out, "exclude=%q ", a.Strings(exclude))
		}
		fmt.Fprintf(&out, "%q", a.Operands())
		return nil
	}
	p := Program{Name: "p", Common: []Flag{jobs, verbose}, Commands: []Command{
		{Name: "create", Aliases: []string{"c"}, Summary: "make", Run: record, Flags: []Flag{level, dir, exclude, method, json},
			Operands: []Operand{{Name: "ARCHIVE"}, {Name: "PATH", Optional: true, Repeats: true}}},
		{Name: "version", Summary: "tell", Run: record},
	}}
	err := p.Run(args, &out)
	return out.String(), err
}

func TestArgumentForms(t *testing.T) {
	for line, want := range map[string]string{
		"create a b -v c":                   `verbose=true ["a" "b" "c"]`,
		"c -vj4 -Cdir a":                    `directory=dir jobs=4 verbose=true ["a"]`,
		"c -j=4 --directory d a":            `directory=d jobs=4 ["a"]`,
		"-j 2 -C create c a":                `directory=create jobs=2 ["a"]`,
		"c -1 a -9v":                        `level=9 verbose=true ["a"]`,
		"c -19 a":                           `level=19 ["a"]`,
		"c - -- -v -- --help":               `["-" "-v" "--" "--help"]`,
		"c -C -- a":                         `directory=-- ["a"]`,
		"c -C --help a":                     `directory=--help ["a"]`,
		"c help":                            `["help"]`,
		"c h create":                        `["h" "create"]`,
		"c a -- --generate-bash-completion": `["a" "--generate-bash-completion"]`,
		"c --exclude={a,b} -X \xff= a":      `exclude=["{a,b}" "\xff="] ["a"]`,
		"--version":                         `[]`,
	} {
		if got, err := parse(strings.Split(line, " ")...); got != want || err != nil {
			t.Errorf("%s: got %s, %v; want %s", line, got, err, want)
		}
	}
	if got, _ := parse("c", "--exclude", " a ", "a"); got != `exclude=[" a "] ["a"]` {
		t.Errorf("spaces around a value: got %s", got)
	}
}

func TestHelpRequests(t *testing.T) {
	for line, want := range map[string]string{
		"-h": "Usage: p COMMAND", "--help": "Usage: p COMMAND", "c -h": "Usage: p create", "--help create": "Usage: p create",
		"create a -vh --wrong": "Usage: p create",
	} {
		if got, err := parse(strings.Split(line, " ")...); !strings.HasPrefix(got, want) || err != nil {
			t.Errorf("%s: got %q, %v; want %s", line, got, err, want)
		}
	}
}

func TestMistakes(t *testing.T) {
	for line, want := range map[string]UsageError{
		"craete":              {"unknown command 'craete'", "did you mean 'p create'?", ""},
		"czvf a":              {"unknown command 'czvf'", "did you mean 'p create'?", ""},
		"-cf a":               {"unknown command '-cf'", "did you mean 'p create'?", ""},
		"--create a":          {"unknown command '--create'", "did you mean 'p create'?", ""},
		"banana":              {"unknown command 'banana'", "", ""},
		"-v":                  {"no command given", "", ""},
		"c --exlude=x a":      {"unknown flag --exlude", "did you mean --exclude?", "create"},
		"c -json a":           {"unknown flag -json", "did you mean --json?", "create"},
		"c -vé a":             {"unknown flag -é", "", "create"},
		"-C d version":        {"unknown flag -C", "", "version"},
		"c --json=no a":       {"--json takes no value", "", "create"},
		"c a -C":              {"-C needs a value: -C DIR", "", "create"},
		"c a --directory=":    {"the DIR of --directory is empty", "", "create"},
		"c a -C d x -C e y":   {"--directory can be given only once, but is both 'd' and 'e'", "", "create"},
		"c a --method hufman": {"--method must be lz, huffman or store, not 'hufman'", "did you mean huffman?", "create"},
		"c":                   {"ARCHIVE is missing", "", "create"},
		"c a b ":              {"one PATH is empty", "", "create"},
		"version now":         {"unexpected argument 'now'", "", "version"},
	} {
		out, err := parse(strings.Split(line, " ")...)
		if got, ok := errors.AsType[*UsageError](err); !ok || *got != want || out != "" {
			t.Errorf("%s: got %#v and output %q, want %#v", line, err, out, want)
		}
	}
}
