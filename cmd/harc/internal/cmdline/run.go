package cmdline

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

// UsageError is a mistake in the arguments or the environment.
type UsageError struct {
	Problem string
	Hint    string // a likely correction, or empty
	Command string // the command whose help applies, or empty; Run fills it in
}

func (e *UsageError) Error() string { return e.Problem }

// Usagef returns a UsageError with a formatted problem.
func Usagef(format string, args ...any) *UsageError {
	return &UsageError{Problem: fmt.Sprintf(format, args...)}
}

// ErrNoCommand is returned by Run when there are no arguments at all.
var ErrNoCommand = errors.New("no command given")

// Run runs the command that the arguments name; they do not include the program's own name.
// If they ask for help, it writes that to out instead. Run prints no error and never exits.
func (p *Program) Run(args []string, out io.Writer) error {
	c, rest, err := p.findCommand(args)
	if err != nil {
		return err
	}
	if c == nil {
		_, err := io.WriteString(out, p.Help(nil))
		return err
	}
	err = p.runCommand(c, rest, out)
	if usage, ok := errors.AsType[*UsageError](err); ok {
		usage.Command = c.Name
	}
	return err
}

// findCommand returns the command named by the first operand, and the other arguments.
// The command is nil if the arguments ask for the program's help.
func (p *Program) findCommand(args []string) (*Command, []string, error) {
	if len(args) == 0 {
		return nil, nil, ErrNoCommand
	}
	if args[0] == "--version" || args[0] == "-V" {
		return p.findCommand(append([]string{"version"}, args[1:]...))
	}
	// Flags may stand before the command, so the flags of all commands are needed to tell a flag's value from the command.
	known := p.CommonFlags()
	for _, c := range p.Commands {
		known = append(known, c.Flags...)
	}
	s := p.newScanner(known, args)
	for len(s.rest) > 0 && strings.HasPrefix(s.rest[0], "-") && s.rest[0] != "-" && s.rest[0] != "--" {
		word := s.rest[0]
		if err := s.step(); err != nil {
			if p.tarCommand(word) != nil || p.Command(strings.TrimLeft(word, "-")) != nil {
				err = p.unknownCommand(word) // a command with dashes, as in tar -xf or tar --list
			}
			return nil, nil, err
		}
	}
	if len(s.rest) == 0 {
		if s.wantsHelp() {
			return nil, nil, nil
		}
		return nil, nil, Usagef("no command given")
	}
	c := p.Command(s.rest[0])
	if c == nil {
		return nil, nil, p.unknownCommand(s.rest[0])
	}
	return c, slices.Concat(args[:len(args)-len(s.rest)], s.rest[1:]), nil
}

func (p *Program) runCommand(c *Command, args []string, out io.Writer) error {
	s := p.newScanner(p.AllFlags(c), args)
	s.ownHabits = c.Habits
	if err := s.scan(); err != nil {
		return err
	}
	if s.wantsHelp() {
		_, err := io.WriteString(out, p.Help(c))
		return err
	}
	if err := c.checkOperands(s.operands); err != nil {
		return err
	}
	return p.app(c).Run(slices.Concat([]string{p.Name, c.Name}, s.flags, []string{"--"}, s.operands))
}

// app returns a urfave/cli application that holds the one command, with everything turned off that would print, exit,
// claim an operand or a flag for itself, or alter a value.
func (p *Program) app(c *Command) *cli.App {
	command := &cli.Command{
		Name:            c.Name,
		HideHelp:        true,
		HideHelpCommand: true,
		Action:          func(ctx *cli.Context) error { return c.Run(Args{ctx, p.AllFlags(c), ctx.LocalFlagNames()}) },
		OnUsageError:    func(_ *cli.Context, err error, _ bool) error { return Usagef("%v", err) },
	}
	for _, f := range slices.Concat(c.Flags, p.Common) {
		command.Flags = append(command.Flags, f.cliFlag())
	}
	return &cli.App{
		Name:                      p.Name,
		Commands:                  []*cli.Command{command},
		HideHelp:                  true,
		HideVersion:               true,
		DisableSliceFlagSeparator: true,
		ExitErrHandler:            func(*cli.Context, error) {},
	}
}

// cliFlag declares the long name only: the scanner has replaced short ones, and urfave/cli copies a slice to its alias
// through JSON, which damages values that are not UTF-8.
func (f Flag) cliFlag() cli.Flag {
	switch {
	case f.Value == "":
		return &cli.BoolFlag{Name: f.Name}
	case f.Repeats:
		return &cli.StringSliceFlag{Name: f.Name, KeepSpace: true}
	}
	return &cli.StringFlag{Name: f.Name}
}
