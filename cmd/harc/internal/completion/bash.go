package completion

import (
	"fmt"
	"strings"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

// bashScript takes the program's name, its command names with and without aliases, and a case for each command.
// It keeps to bash 3.2 and does not need the bash-completion package.
const bashScript = `# bash completion for %[1]s

_%[1]s_words() {
    COMPREPLY=($(compgen -W "$1" -- "$cur"))
}

# With no reply, readline completes paths itself, and quotes them.
_%[1]s_files() {
    compopt -o default 2>/dev/null
}

_%[1]s_dirs() {
    compopt -o dirnames 2>/dev/null
}

_%[1]s() {
    local cur=${COMP_WORDS[COMP_CWORD]} prev=${COMP_WORDS[COMP_CWORD-1]} command= dashes= word
    COMPREPLY=()
    # bash splits --flag=value into three words.
    if [[ $cur == = ]]; then
        cur=
    elif [[ $prev == = ]]; then
        prev=${COMP_WORDS[COMP_CWORD-2]}
    fi
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        case $word in
        --) dashes=1 prev= ;;
        %[2]s) command=${command:-$word} ;;
        esac
    done
    case $command in
%[4]s    *) _%[1]s_words '%[3]s' ;;
    esac
}

if type compopt &>/dev/null; then
    complete -F _%[1]s %[1]s
else
    complete -o default -F _%[1]s %[1]s
fi
`

func bash(p *cmdline.Program) string {
	var names, withAliases []string
	var cases strings.Builder
	for i := range p.Commands {
		c := &p.Commands[i]
		names = append(names, c.Name)
		withAliases = append(withAliases, c.Names()...)
		writeBashCase(&cases, p, c)
	}
	return fmt.Sprintf(bashScript, p.Name, strings.Join(withAliases, "|"), spaced(names), cases.String())
}

func writeBashCase(b *strings.Builder, p *cmdline.Program, c *cmdline.Command) {
	prefix := "_" + p.Name
	var spellings []string
	var byStem strings.Builder
	fmt.Fprintf(b, "    %s)\n        case $prev in\n", strings.Join(c.Names(), "|"))
	for _, f := range p.AllFlags(c) {
		if f.Stem == "" {
			spellings = append(spellings, f.Spellings()...)
		} else {
			fmt.Fprintf(&byStem, "\n            [[ $cur != --%s* ]] || %s_words --%s", f.Stem, prefix, f.Name)
		}
		if f.Value != "" {
			fmt.Fprintf(b, "        %s) %s; return ;;\n", strings.Join(f.Spellings(), "|"), bashValue(prefix, f))
		}
	}
	operands := prefix + "_files"
	if choices := operandChoices(c); choices != nil {
		operands = prefix + "_words " + quote(spaced(choices))
	}
	fmt.Fprintf(b, `        esac
        if [[ $cur == -* && ! $dashes ]]; then
            %s_words %s%s
        else
            %s
        fi ;;
`, prefix, quote(spaced(spellings)), &byStem, operands)
}

func bashValue(prefix string, f cmdline.Flag) string {
	switch f.Value {
	case cmdline.FileValue:
		return prefix + "_files"
	case cmdline.DirValue:
		return prefix + "_dirs"
	}
	return prefix + "_words " + quote(spaced(f.Choices))
}
