package completion

import (
	"fmt"
	"strings"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

// zshScript takes the program's name, its described commands, its common flags, and a case for each command.
// It works both as a file in $fpath and when sourced.
const zshScript = `#compdef %[1]s

_%[1]s() {
    local context state state_descr line
    local -A opt_args
    local -a commands=(
%[2]s    )
    local -a common=(
%[3]s    )
    _arguments -s $common '1:command:->command' '*::argument:->argument' && return
    if [[ $state == command ]]; then
        _describe -t commands command commands
        return
    fi
    case $words[1] in
%[4]s    esac
}

if [[ $funcstack[1] == _%[1]s ]]; then
    _%[1]s "$@"
else
    compdef _%[1]s %[1]s
fi
`

func zsh(p *cmdline.Program) string {
	var commands, common, cases strings.Builder
	for _, spec := range zshSpecs(p.CommonFlags()) {
		fmt.Fprintf(&common, "        %s\n", spec)
	}
	for i := range p.Commands {
		c := &p.Commands[i]
		fmt.Fprintf(&commands, "        %s\n", quote(c.Name+":"+c.Summary))
		specs := zshSpecs(c.Flags)
		if choices := operandChoices(c); choices == nil {
			specs = append(specs, quote("*:file:_files"))
		} else if len(choices) > 0 {
			specs = append(specs, quote("1:"+c.Operands[0].Name+":("+spaced(choices)+")"))
		}
		fmt.Fprintf(&cases, "    %s)\n        _arguments -s -S $common", strings.Join(c.Names(), "|"))
		for _, spec := range specs {
			fmt.Fprintf(&cases, " \\\n            %s", spec)
		}
		cases.WriteString(" ;;\n")
	}
	return fmt.Sprintf(zshScript, p.Name, commands.String(), common.String(), cases.String())
}

// zshSpecs returns a quoted specification for _arguments of each spelling of each flag.
func zshSpecs(flags []cmdline.Flag) []string {
	escaper := strings.NewReplacer("[", `\[`, "]", `\]`, ":", `\:`)
	var specs []string
	for _, f := range flags {
		for _, spec := range f.Spellings() {
			help := "[" + escaper.Replace(brief(f.Help)) + "]"
			switch {
			case f.Value == "":
				spec += help
			case strings.HasPrefix(spec, "--"):
				spec += "=" + help + zshValue(f)
			default:
				spec += "+" + help + zshValue(f)
			}
			if f.Repeats {
				spec = "*" + spec
			}
			specs = append(specs, quote(spec))
		}
	}
	return specs
}

func zshValue(f cmdline.Flag) string {
	action := " "
	switch {
	case f.Value == cmdline.FileValue:
		action = "_files"
	case f.Value == cmdline.DirValue:
		action = "_files -/"
	case f.Choices != nil:
		action = "(" + spaced(f.Choices) + ")"
	}
	return ":" + f.Value + ":" + action
}
