package manual

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

// markdownWidth is the number of columns that paragraphs are wrapped to.
const markdownWidth = 120

// Markdown returns the program's reference as second-level sections of a Markdown page.
func Markdown(p *cmdline.Program) string {
	m := markdown{literal: regexp.MustCompile(`\B--?[A-Za-z][a-z0-9-]*|'[^' ][^']*'\B`)}
	m.paragraphs(p.Details)
	for i := range p.Commands {
		c := &p.Commands[i]
		fmt.Fprintf(&m.Builder, "## %s\n\n```\n%s\n```\n\n", c.Name, p.Synopsis(c))
		m.paragraphs(c.Description() + aliases(c))
		own, shared := divideFlags(p, c)
		m.table("Flag", cmdline.FlagTerms(own))
		m.links(shared)
		m.WriteString("```sh\n")
		for _, e := range c.Examples {
			fmt.Fprintf(&m.Builder, "# %s\n%s\n", e.What, e.Line)
		}
		m.WriteString("```\n\n")
	}
	for _, g := range p.Groups {
		fmt.Fprintf(&m.Builder, "## %s\n\n", g.Title)
		m.table("Flag", cmdline.FlagTerms(g.Flags))
	}
	m.WriteString("## Common flags\n\n")
	m.table("Flag", cmdline.FlagTerms(p.CommonFlags()))
	m.WriteString("## Exit codes\n\n")
	m.table("Exit", p.Exits)
	m.WriteString("## Environment\n\n")
	m.table("Variable", p.Environ)
	return m.String()
}

type markdown struct {
	strings.Builder
	literal *regexp.Regexp // a flag, or something in single quotes
}

// prose marks what a user would type as code.
func (m *markdown) prose(text string) string {
	return m.literal.ReplaceAllStringFunc(text, func(s string) string { return "`" + strings.Trim(s, "'") + "`" })
}

func (m *markdown) paragraphs(text string) {
	for _, p := range cmdline.Paragraphs(text) {
		m.WriteString(strings.Join(cmdline.Wrap(m.prose(p), markdownWidth), "\n") + "\n\n")
	}
}

func (m *markdown) table(heading string, terms []cmdline.Term) {
	if len(terms) == 0 {
		return
	}
	fmt.Fprintf(&m.Builder, "| %s | Meaning |\n|---|---|\n", heading)
	for _, t := range terms {
		fmt.Fprintf(&m.Builder, "| `%s` | %s |\n", t.Name, m.prose(t.Meaning))
	}
	m.WriteString("\n")
}

func (m *markdown) links(shared []sharedPart) {
	if len(shared) == 0 {
		return
	}
	m.WriteString("Shared flags:\n")
	for _, part := range shared {
		anchor := strings.ReplaceAll(strings.ToLower(part.title), " ", "-")
		fmt.Fprintf(&m.Builder, "- [%s](#%s)%s\n", part.title, anchor, m.prose(part.limits()))
	}
	m.WriteString("\n")
}
