package manual

import (
	"slices"
	"strings"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

// fewestShared is the number of a group's flags that a command must take for its section to refer to the group.
// Fewer are quicker to read in place.
const fewestShared = 3

// sharedPart is the part of a group that one command takes.
type sharedPart struct {
	title          string
	taken, lacking []string // names, with their dashes
}

// divideFlags returns the flags that a command's section describes, and those for which it refers to a group.
func divideFlags(p *cmdline.Program, c *cmdline.Command) (own []cmdline.Flag, shared []sharedPart) {
	own = slices.Clone(c.Flags)
	for _, g := range p.Groups {
		part := sharedPart{title: g.Title}
		for _, f := range g.Flags {
			if containsFlag(own, f) {
				part.taken = append(part.taken, "--"+f.Name)
			} else {
				part.lacking = append(part.lacking, "--"+f.Name)
			}
		}
		if len(part.lacking) == 0 || len(part.taken) >= fewestShared {
			own = slices.DeleteFunc(own, func(f cmdline.Flag) bool { return containsFlag(g.Flags, f) })
			shared = append(shared, part)
		}
	}
	return own, shared
}

// containsFlag also compares the help, since one name may mean different things in two commands.
func containsFlag(flags []cmdline.Flag, f cmdline.Flag) bool {
	return slices.ContainsFunc(flags, func(g cmdline.Flag) bool { return g.Name == f.Name && g.Help == f.Help })
}

// limits returns what to put after the group's title if the command does not take all of its flags.
func (s sharedPart) limits() string {
	switch {
	case len(s.lacking) == 0:
		return ""
	case len(s.lacking) < len(s.taken):
		return ", except " + strings.Join(s.lacking, ", ")
	}
	return ": only " + strings.Join(s.taken, ", ")
}
