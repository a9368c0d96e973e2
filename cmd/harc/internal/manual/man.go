// Package manual writes a program's reference, as a man page and as Markdown, from its command table.
package manual

import (
	"fmt"
	"strings"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

// ManPage returns the program's man page in roff.
func ManPage(p *cmdline.Program) string {
	var m man
	m.macro("TH", strings.ToUpper(p.Name), "1", "", p.Name, "User Commands")
	m.WriteString(".nh\n.ad l\n") // a hyphenated flag could not be copied or searched for
	m.macro("SH", "NAME")
	m.text(p.Name + " - " + p.Summary)
	m.macro("SH", "SYNOPSIS")
	m.macro("nf")
	for i := range p.Commands {
		m.text(p.Synopsis(&p.Commands[i]))
	}
	m.macro("fi")
	m.macro("SH", "DESCRIPTION")
	m.paragraphs(p.Details)
	m.macro("SH", "COMMANDS")
	for i := range p.Commands {
		m.command(p, &p.Commands[i])
	}
	for _, g := range p.Groups {
		m.macro("SH", strings.ToUpper(g.Title))
		m.terms(cmdline.FlagTerms(g.Flags))
	}
	m.macro("SH", "COMMON FLAGS")
	m.terms(cmdline.FlagTerms(p.CommonFlags()))
	m.macro("SH", "EXIT STATUS")
	m.terms(p.Exits)
	m.macro("SH", "ENVIRONMENT")
	m.terms(p.Environ)
	return m.String()
}

type man struct{ strings.Builder }

// roff keeps characters as they are typed, where troff would choose typographic ones that a shell does not know.
var roff = strings.NewReplacer(`\`, `\e`, `-`, `\-`, `'`, `\(aq`, `"`, `\(dq`, "`", `\(ga`, `~`, `\(ti`, `^`, `\(ha`)

func (m *man) macro(name string, args ...string) {
	m.WriteString("." + name)
	for _, arg := range args {
		fmt.Fprintf(&m.Builder, ` "%s"`, roff.Replace(arg))
	}
	m.WriteString("\n")
}

func (m *man) text(line string) {
	if strings.HasPrefix(line, ".") {
		m.WriteString(`\&`)
	}
	m.WriteString(roff.Replace(line) + "\n")
}

func (m *man) paragraphs(text string) {
	for i, p := range cmdline.Paragraphs(text) {
		if i > 0 {
			m.macro("PP")
		}
		m.text(p)
	}
}

func (m *man) terms(terms []cmdline.Term) {
	for _, t := range terms {
		m.macro("TP")
		m.macro("B", t.Name)
		m.text(t.Meaning)
	}
}

func (m *man) command(p *cmdline.Program, c *cmdline.Command) {
	m.macro("SS", p.Synopsis(c))
	m.paragraphs(c.Description() + aliases(c))
	own, shared := divideFlags(p, c)
	m.terms(cmdline.FlagTerms(own))
	for _, part := range shared {
		m.macro("PP")
		m.text("Also the " + strings.ToUpper(part.title) + part.limits() + ".")
	}
	m.macro("PP")
	m.text("Examples:")
	m.macro("RS")
	m.macro("EX")
	for _, e := range c.Examples {
		m.text("# " + e.What)
		m.text(e.Line)
	}
	m.macro("EE")
	m.macro("RE")
}

// aliases returns a paragraph that lists the command's other names, if it has any.
func aliases(c *cmdline.Command) string {
	if len(c.Aliases) == 0 {
		return ""
	}
	return "\n\nAlso called: " + strings.Join(c.Aliases, ", ") + "."
}
