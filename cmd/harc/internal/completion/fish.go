package completion

import (
	"fmt"
	"strings"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

// fishPrelude takes the program's name and all its command names. Unlike __fish_seen_subcommand_from, its function
// looks only at the first of them on the line, so a file called "list" changes nothing.
const fishPrelude = `# fish completion for %[1]s

# Succeeds if the line's command is one of the arguments or, without arguments, if it has none yet.
function __%[1]s_command
    for word in (commandline -opc)[2..]
        if contains -- $word %[2]s
            contains -- $word $argv
            return
        end
    end
    test (count $argv) -eq 0
end

`

func fish(p *cmdline.Program) string {
	var names []string
	var b strings.Builder
	complete := func(commands []string, options string) {
		condition := spaced(append([]string{"__" + p.Name + "_command"}, commands...))
		fmt.Fprintf(&b, "complete -c %s -n %s %s\n", p.Name, quote(condition), options)
	}
	for _, f := range p.CommonFlags() {
		fmt.Fprintf(&b, "complete -c %s %s\n", p.Name, fishFlag(f))
	}
	for i := range p.Commands {
		c := &p.Commands[i]
		names = append(names, c.Names()...)
		b.WriteString("\n")
		complete(nil, "-f -a "+c.Name+" -d "+quote(c.Summary))
		if choices := operandChoices(c); choices != nil {
			complete(c.Names(), "-f -a "+quote(spaced(choices)))
		}
		for _, f := range c.Flags {
			complete(c.Names(), fishFlag(f))
		}
	}
	return fmt.Sprintf(fishPrelude, p.Name, spaced(names)) + b.String()
}

func fishFlag(f cmdline.Flag) string {
	options := "-l " + f.Name
	if f.Short != "" {
		options += " -s " + f.Short
	}
	switch {
	case f.Value == cmdline.FileValue:
		options += " -r -F"
	case f.Value == cmdline.DirValue:
		options += " -x -a '(__fish_complete_directories)'"
	case f.Choices != nil:
		options += " -x -a " + quote(spaced(f.Choices))
	case f.Value != "":
		options += " -x"
	}
	return options + " -d " + quote(brief(f.Help))
}
