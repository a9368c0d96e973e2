package cmdline

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"
)

// scanner reads arguments as getopt does. urfave/cli alone would take flags after the first operand for operands and
// refuse -j4, so it is given only the normal form that the scanner produces.
type scanner struct {
	known             []Flag
	habits, ownHabits map[string]string // of the program, and of the command
	rest              []string          // arguments not yet read
	flags             []string          // each as --name or --name=value
	operands          []string
	paths             map[string]string // by flag name, the file or directory given
}

// scan reads all arguments. It stops early at a request for help, so that a later mistake is not reported.
func (s *scanner) scan() error {
	for len(s.rest) > 0 && !s.wantsHelp() {
		if err := s.step(); err != nil {
			return err
		}
	}
	return nil
}

func (s *scanner) wantsHelp() bool {
	return len(s.flags) > 0 && s.flags[len(s.flags)-1] == "--"+HelpFlag.Name
}

// step reads one operand, or one flag argument with its value.
func (s *scanner) step() error {
	arg := s.take()
	switch {
	case arg == "--":
		s.operands, s.rest = append(s.operands, s.rest...), nil
	case strings.HasPrefix(arg, "--"):
		return s.long(arg)
	case strings.HasPrefix(arg, "-") && arg != "-":
		return s.shorts(arg)
	default:
		s.operands = append(s.operands, arg)
	}
	return nil
}

func (s *scanner) take() string {
	arg := s.rest[0]
	s.rest = s.rest[1:]
	return arg
}

func (s *scanner) find(match func(Flag) bool) (Flag, bool) {
	if i := slices.IndexFunc(s.known, match); i >= 0 {
		return s.known[i], true
	}
	return Flag{}, false
}

func (s *scanner) long(arg string) error {
	name, value, attached := strings.Cut(arg[2:], "=")
	f, ok := s.find(func(f Flag) bool { return f.Name == name })
	switch {
	case !ok:
		return s.unknown("--" + name)
	case f.Value == "" && attached:
		return Usagef("--%s takes no value", name)
	case f.Value == "":
		s.flags = append(s.flags, "--"+name)
		return nil
	case attached:
		return s.set(f, value)
	}
	return s.setFromNext(f, arg)
}

// shorts reads a cluster of one-letter flags, such as -vj4.
func (s *scanner) shorts(arg string) error {
	word, _, _ := strings.Cut(arg[1:], "=")
	if _, ok := s.find(func(f Flag) bool { return f.Name == word }); ok {
		return s.unknown("-" + word) // -json is a slip for --json, not -j son
	}
	for letters := arg[1:]; letters != "" && !s.wantsHelp(); {
		var err error
		if letters, err = s.short(letters); err != nil {
			return err
		}
	}
	return nil
}

// short reads the first flag of a cluster and returns what is left.
func (s *scanner) short(letters string) (string, error) {
	// A run of digits is one number, so that -19 is refused and not read as -1 -9.
	if rest := strings.TrimLeft(letters, "0123456789"); rest != letters {
		if f, ok := s.find(func(f Flag) bool { return f.Digits }); ok {
			return rest, s.set(f, letters[:len(letters)-len(rest)])
		}
	}
	_, size := utf8.DecodeRuneInString(letters)
	letter, rest := letters[:size], letters[size:]
	f, ok := s.find(func(f Flag) bool { return f.Short == letter })
	switch {
	case !ok:
		return "", s.unknown("-" + letter)
	case f.Value == "":
		s.flags = append(s.flags, "--"+f.Name)
		return rest, nil
	case rest != "":
		return "", s.set(f, strings.TrimPrefix(rest, "="))
	}
	return "", s.setFromNext(f, "-"+letter)
}

func (s *scanner) setFromNext(f Flag, spelling string) error {
	if len(s.rest) == 0 {
		return Usagef("%s needs a value: %s %s", spelling, spelling, f.Value)
	}
	return s.set(f, s.take())
}

func (s *scanner) set(f Flag, value string) error {
	if err := checkChoice("--"+f.Name, value, f.Choices); err != nil {
		return err
	}
	// An empty path is nearly always an unset shell variable, and must not pass for the current directory.
	if f.namesPath() && value == "" {
		return Usagef("the %s of --%s is empty", f.Value, f.Name)
	}
	// tar applies each -C to the operands after it. Keeping only the last would silently pick other files.
	if f.namesPath() && !f.Repeats {
		if earlier, ok := s.paths[f.Name]; ok && earlier != value {
			return Usagef("--%s can be given only once, but is both '%s' and '%s'", f.Name, earlier, value)
		}
		s.paths[f.Name] = value
	}
	s.flags = append(s.flags, "--"+f.Name+"="+value)
	return nil
}

func (s *scanner) unknown(spelling string) error {
	err := Usagef("unknown flag %s", spelling)
	if err.Hint = fitHint(cmp.Or(s.ownHabits[spelling], s.habits[spelling]), s.known); err.Hint != "" {
		return err
	}
	names := make([]string, len(s.known))
	for i, f := range s.known {
		names[i] = f.Name
	}
	if near := nearest(strings.TrimLeft(spelling, "-"), names); near != "" {
		err.Hint = "did you mean --" + near + "?"
	}
	return err
}

func (p *Program) newScanner(known []Flag, args []string) *scanner {
	return &scanner{known: known, habits: p.Habits, rest: args, paths: map[string]string{}}
}

// checkOperands checks the number of operands, and their values where the command lists choices.
func (c *Command) checkOperands(given []string) error {
	for i, o := range c.Operands {
		if i >= len(given) {
			if o.Optional {
				return nil
			}
			return Usagef("%s is missing", o.Name)
		}
		if err := checkChoice(o.Name, given[i], o.Choices); err != nil {
			return err
		}
		if given[i] == "" {
			return Usagef("%s is empty", o.Name)
		}
		if o.Repeats && slices.Contains(given[i:], "") {
			return Usagef("one %s is empty", o.Name)
		}
		if o.Repeats {
			return nil
		}
	}
	if len(given) > len(c.Operands) {
		return Usagef("unexpected argument '%s'", given[len(c.Operands)])
	}
	return nil
}

func checkChoice(what, value string, choices []string) error {
	if choices == nil || slices.Contains(choices, value) {
		return nil
	}
	last := len(choices) - 1
	err := Usagef("%s must be %s or %s, not '%s'", what, strings.Join(choices[:last], ", "), choices[last], value)
	if near := nearest(value, choices); near != "" {
		err.Hint = "did you mean " + near + "?"
	}
	return err
}
