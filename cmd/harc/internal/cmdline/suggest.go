package cmdline

import (
	"slices"
	"strings"

	"github.com/xrash/smetrics"
)

// Parameters of the Jaro-Winkler similarity. The first two are Winkler's own.
const (
	boostThreshold = 0.7
	prefixSize     = 4
	minSimilarity  = 0.78
)

// nearest returns the candidate that the word is most likely a misspelling of, or "" if none is close.
// The suggestions of urfave/cli need no least similarity, so they answer any word with some name.
func nearest(word string, candidates []string) string {
	if len(word) < 2 {
		return ""
	}
	best, bestSimilarity := "", minSimilarity
	for _, c := range candidates {
		similarity := smetrics.JaroWinkler(strings.ToLower(word), c, boostThreshold, prefixSize)
		if similarity > bestSimilarity {
			best, bestSimilarity = c, similarity
		}
	}
	return best
}

// unknownCommand explains a word that names no command.
func (p *Program) unknownCommand(word string) *UsageError {
	err := Usagef("unknown command '%s'", word)
	names := make([]string, len(p.Commands))
	for i, c := range p.Commands {
		names[i] = c.Name
	}
	near := nearest(word, names)
	if c := p.tarCommand(word); c != nil {
		near = c.Name
	}
	if i := slices.IndexFunc(p.Commands, func(c Command) bool { return slices.Contains(c.Synonyms, word) }); i >= 0 {
		near = names[i]
	}
	if near != "" {
		err.Hint = "did you mean '" + p.Name + " " + near + "'?"
	}
	return err
}

// tarCommand returns the command that a bundle of tar's letters, such as xzf or -cvf, asks for, or nil.
func (p *Program) tarCommand(word string) *Command {
	return p.Command(strings.Trim(word, "-afjpvzJ"))
}
