package cmdline

import (
	"fmt"
	"strings"
)

// helpWidth is the number of columns that help text is wrapped to.
const helpWidth = 80

// Help returns the help of a command, or that of the whole program if c is nil.
func (p *Program) Help(c *Command) string {
	var b strings.Builder
	if c == nil {
		p.writeOverview(&b)
		return b.String()
	}
	fmt.Fprintf(&b, "Usage: %s\n", p.Synopsis(c))
	if len(c.Aliases) > 0 {
		fmt.Fprintf(&b, "Also:  %s %s\n", p.Name, strings.Join(c.Aliases, ", "+p.Name+" "))
	}
	writeParagraphs(&b, c.Description())
	writeTerms(&b, "Flags", FlagTerms(c.Flags))
	writeTerms(&b, "Common flags", FlagTerms(p.CommonFlags()))
	writeExamples(&b, c.Examples)
	return b.String()
}

func (p *Program) writeOverview(b *strings.Builder) {
	fmt.Fprintf(b, "Usage: %s COMMAND [flags] [arguments]\n", p.Name)
	writeParagraphs(b, p.Details)
	commands := make([]Term, len(p.Commands))
	for i, c := range p.Commands {
		commands[i] = Term{strings.Join(c.Names(), ", "), c.Summary}
	}
	writeTerms(b, "Commands", commands)
	writeExamples(b, p.Examples)
	writeTerms(b, "Exit codes", p.Exits)
	fmt.Fprintf(b, "\nRun '%s COMMAND --help' for a command's flags and examples.\n", p.Name)
}

// Description returns the command's summary as a sentence, followed by its details.
func (c *Command) Description() string {
	return strings.TrimSpace(strings.ToUpper(c.Summary[:1]) + c.Summary[1:] + ". " + c.Details)
}

// FlagTerms returns the flags as a definition list.
func FlagTerms(flags []Flag) []Term {
	terms := make([]Term, len(flags))
	for i, f := range flags {
		terms[i] = Term{f.String(), f.Help}
	}
	return terms
}

// Paragraphs splits text at blank lines, and joins the lines of each paragraph.
func Paragraphs(text string) []string {
	paragraphs := strings.Split(text, "\n\n")
	for i, p := range paragraphs {
		paragraphs[i] = strings.Join(strings.Fields(p), " ")
	}
	return paragraphs
}

// Wrap breaks text at spaces into lines of at most the given width, as far as its words allow.
func Wrap(text string, width int) []string {
	var lines []string
	for _, word := range strings.Fields(text) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+1+len(word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

func writeParagraphs(b *strings.Builder, text string) {
	for _, p := range Paragraphs(text) {
		fmt.Fprintf(b, "\n%s\n", strings.Join(Wrap(p, helpWidth), "\n"))
	}
}

func writeTerms(b *strings.Builder, title string, terms []Term) {
	if len(terms) == 0 {
		return
	}
	width := 0
	for _, t := range terms {
		width = max(width, len(t.Name))
	}
	indent := strings.Repeat(" ", width+4)
	fmt.Fprintf(b, "\n%s:\n", title)
	for _, t := range terms {
		fmt.Fprintf(b, "  %-*s  %s\n", width, t.Name, strings.Join(Wrap(t.Meaning, helpWidth-len(indent)), "\n"+indent))
	}
}

func writeExamples(b *strings.Builder, examples []Example) {
	b.WriteString("\nExamples:\n")
	for _, e := range examples {
		fmt.Fprintf(b, "  # %s\n  %s\n", e.What, e.Line)
	}
}
