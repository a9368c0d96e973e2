// Package completion generates shell completion scripts from a command table.
// The scripts are static: completing a word never runs the program.
package completion

import (
	"strings"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

// Shells lists the shells that Script knows.
var Shells = []string{"bash", "zsh", "fish"}

// Script returns the completion script for one of Shells.
func Script(p *cmdline.Program, shell string) string {
	switch shell {
	case "zsh":
		return zsh(p)
	case "fish":
		return fish(p)
	}
	return bash(p)
}

// operandChoices returns the words that the command's operands are drawn from, or nil if they are files.
func operandChoices(c *cmdline.Command) []string {
	if len(c.Operands) == 0 {
		return []string{}
	}
	return c.Operands[0].Choices
}

// brief shortens a flag's help to its first clause, which fits a completion menu.
func brief(help string) string {
	if i := strings.IndexAny(help, ";("); i >= 0 {
		return strings.TrimSpace(help[:i])
	}
	return help
}

// quote makes text one word, in a way that all three shells read alike if it holds no backslash.
func quote(text string) string {
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

func spaced(words []string) string { return strings.Join(words, " ") }
