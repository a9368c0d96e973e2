package cmdline

import (
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/harc-format/harc/cmd/harc/internal/units"
)

// Args are the flags and operands given to a command.
type Args struct {
	ctx   *cli.Context
	known []Flag   // all that the command takes
	given []string // the flags' names; asking ctx each time would run a regular expression over every flag
}

// Operands returns the positional arguments. Their number fits the command's table.
func (a Args) Operands() []string { return a.ctx.Args().Slice() }

// Has reports whether the flag was given.
func (a Args) Has(f Flag) bool { return slices.Contains(a.given, f.Name) }

// Takes reports whether the command has the flag.
func (a Args) Takes(f Flag) bool {
	return slices.ContainsFunc(a.known, func(own Flag) bool { return own.Name == f.Name })
}

// String returns the flag's last value, or "" if it was not given.
func (a Args) String(f Flag) string { return a.ctx.String(f.Name) }

// Strings returns all values of a flag that repeats.
func (a Args) Strings(f Flag) []string { return a.ctx.StringSlice(f.Name) }

// Int returns the flag's value as a decimal number from low to high, or 0 if it was not given.
func (a Args) Int(f Flag, low, high int64) (int64, error) {
	if !a.Has(f) {
		return 0, nil
	}
	n, err := strconv.ParseInt(a.String(f), 10, 64)
	if err != nil || n < low || n > high {
		return 0, Usagef("--%s must be a whole number from %d to %d, not '%s'", f.Name, low, high, a.String(f))
	}
	return n, nil
}

// Size returns the flag's value as a number of bytes, such as 4096 or 1.5G, or 0 if it was not given.
func (a Args) Size(f Flag) (int64, error) {
	if !a.Has(f) {
		return 0, nil
	}
	size, err := units.ParseSize(a.String(f))
	if err != nil {
		return 0, Usagef("--%s cannot be '%s': %v", f.Name, a.String(f), err)
	}
	return size, nil
}

// Exclusive returns an error if the first flag was given together with any of the others.
func (a Args) Exclusive(f Flag, others ...Flag) error {
	for _, other := range others {
		if a.Has(f) && a.Has(other) {
			return Usagef("--%s and --%s cannot be used together", f.Name, other.Name)
		}
	}
	return nil
}
