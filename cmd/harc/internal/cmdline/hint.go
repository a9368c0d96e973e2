package cmdline

import (
	"regexp"
	"slices"
	"strings"
)

// fitHint drops the clauses of a hint that name a flag which is not among the known ones. Semicolons divide the clauses,
// and what stands in single quotes is another command line, whose flags do not count.
func fitHint(hint string, known []Flag) string {
	quoteOrFlag := regexp.MustCompile(`(?:^|[ (])('[^']*'|--[a-z][a-z0-9-]*|-[A-Za-z1-9]\b)`)
	isUnknown := func(match []string) bool {
		word := match[1]
		return word[0] == '-' && !slices.ContainsFunc(known, func(f Flag) bool {
			return slices.Contains(f.Spellings(), word) || f.Digits && '1' <= word[1] && word[1] <= '9'
		})
	}
	clauses := slices.DeleteFunc(strings.Split(hint, "; "), func(clause string) bool {
		return slices.ContainsFunc(quoteOrFlag.FindAllStringSubmatch(clause, -1), isUnknown)
	})
	return strings.Join(clauses, "; ")
}

// FitHint drops the clauses of a hint, which semicolons divide, that name a flag which the command lacks.
// The zero Args keep all.
func (a Args) FitHint(hint string) string {
	if a.known == nil {
		return hint
	}
	return fitHint(hint, a.known)
}
