// Package cmdline describes a program's commands in one table and runs them through urfave/cli.
// Help, the man page and shell completion are generated from the same table.
package cmdline

import (
	"slices"
	"strings"
)

// Program is the command table.
type Program struct {
	Name     string
	Summary  string // one line, without a full stop
	Details  string // paragraphs, divided by blank lines
	Commands []Command
	Common   []Flag // flags that every command takes
	Groups   []FlagGroup
	Examples []Example
	Exits    []Term // exit codes
	Environ  []Term // environment variables

	// Habits has, for flags of other programs, a hint on what to do instead. The keys have their dashes.
	// Each command shows the clauses that fit it, as [Args.FitHint] describes.
	Habits map[string]string
}

// Command is one subcommand.
type Command struct {
	Name     string
	Aliases  []string
	Synonyms []string // what other programs call it; not accepted, but answered with a suggestion
	Summary  string   // one line, without a full stop
	Details  string   // paragraphs, divided by blank lines
	Operands []Operand
	Flags    []Flag
	Habits   map[string]string // these take precedence over those of the program
	Examples []Example
	Run      func(Args) error
}

// Operand is a positional argument. Only the last of a command may be Optional or Repeats.
type Operand struct {
	Name     string
	Optional bool
	Repeats  bool
	Choices  []string // if set, the only values allowed
}

// Flag is a switch, or an option if it has a Value.
type Flag struct {
	Name    string   // the long name, without dashes
	Short   string   // one letter, or empty
	Value   string   // what the help calls the value; FileValue and DirValue also steer completion
	Choices []string // if set, the only values allowed
	Repeats bool     // every value given counts, not only the last
	Digits  bool     // -N is short for --Name N
	Help    string
	// Stem, if set, is the start of the name that must be typed before bash completes it. That keeps a flag which few
	// people need from crowding out common ones.
	Stem string
}

// FlagGroup is a set of flags that several commands take. The reference describes it once; each command's help is complete.
type FlagGroup struct {
	Title string
	Flags []Flag
}

// Values of Flag.Value that name something in the file system.
const (
	FileValue = "FILE"
	DirValue  = "DIR"
)

// Example is a shell command and what it does.
type Example struct{ What, Line string }

// Term is an entry of a definition list.
type Term struct{ Name, Meaning string }

// HelpFlag is taken by every command.
var HelpFlag = Flag{Name: "help", Short: "h", Help: "show the command's help"}

// Command returns the command with the given name or alias, or nil.
func (p *Program) Command(name string) *Command {
	for i := range p.Commands {
		if slices.Contains(p.Commands[i].Names(), name) {
			return &p.Commands[i]
		}
	}
	return nil
}

// CommonFlags returns the flags that every command takes, HelpFlag included.
func (p *Program) CommonFlags() []Flag {
	return slices.Concat(p.Common, []Flag{HelpFlag})
}

// AllFlags returns the command's own flags and then the common ones.
func (p *Program) AllFlags(c *Command) []Flag {
	return slices.Concat(c.Flags, p.CommonFlags())
}

// Synopsis returns the command's usage line.
func (p *Program) Synopsis(c *Command) string {
	words := []string{p.Name, c.Name}
	if len(c.Flags) > 0 {
		words = append(words, "[flags]")
	}
	for _, o := range c.Operands {
		words = append(words, o.String())
	}
	return strings.Join(words, " ")
}

// Names returns the command's name and then its aliases.
func (c *Command) Names() []string {
	return append([]string{c.Name}, c.Aliases...)
}

// String returns the operand as a usage line shows it.
func (o Operand) String() string {
	s := o.Name
	if o.Repeats {
		s += "..."
	}
	if o.Optional {
		s = "[" + s + "]"
	}
	return s
}

// Spellings returns the flag's short and long names with their dashes.
func (f Flag) Spellings() []string {
	if f.Short == "" {
		return []string{"--" + f.Name}
	}
	return []string{"-" + f.Short, "--" + f.Name}
}

// String returns the flag as the help shows it.
func (f Flag) String() string {
	s := strings.Join(f.Spellings(), ", ")
	if f.Digits {
		s = "-1..-9, " + s
	}
	if f.Value != "" {
		s += " " + f.Value
	}
	return s
}

func (f Flag) namesPath() bool { return f.Value == FileValue || f.Value == DirValue }
