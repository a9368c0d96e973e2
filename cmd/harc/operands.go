package main

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
)

// On Windows the shell leaves wildcards to the program, and people write paths with backslashes.
// On other systems expandWildcards, expandInput and entryPaths return their operands as they are.
const onWindows = runtime.GOOS == "windows"

// expandWildcards replaces each operand that has * or ? by the files that it matches, as a Unix shell would. Relative
// operands start from dir, which may be empty. An operand that matches nothing stays, so that it is reported as missing.
func expandWildcards(dir string, operands []string) []string {
	if !onWindows {
		return operands
	}
	var expanded []string
	for _, operand := range operands {
		if matches := wildcardMatches(dir, operand); len(matches) > 0 {
			expanded = append(expanded, matches...)
		} else {
			expanded = append(expanded, operand)
		}
	}
	return expanded
}

// expandInput is expandWildcards for an operand that names one file to read. It stays as it is if several files match.
func expandInput(operand string) string {
	if matches := expandWildcards("", []string{operand}); len(matches) == 1 {
		return matches[0]
	}
	return operand
}

// entryPaths turns paths and patterns for the entries of an archive into their form with slashes.
func entryPaths(operands []string) []string {
	if !onWindows {
		return operands
	}
	paths := make([]string, len(operands))
	for i, operand := range operands {
		paths[i] = backslashesToSlashes(operand)
	}
	return paths
}

// backslashesToSlashes takes every backslash for a separator, as in `app\[id]`. The exception is a text that has both a
// slash and a bracket or brace: it is in the portable form already, and its backslashes are the escapes of a glob.
func backslashesToSlashes(text string) string {
	if strings.Contains(text, "/") && strings.ContainsAny(text, "[]{}") {
		return text
	}
	return strings.ReplaceAll(text, `\`, "/")
}

// wildcardMatches returns the sorted paths that match an operand, or none if it has no wildcard.
func wildcardMatches(dir, operand string) []string {
	volume := filepath.VolumeName(operand) // the question mark of \\?\C: is no wildcard
	rest := filepath.FromSlash(operand[len(volume):])
	if !strings.ContainsAny(rest, "*?") {
		return nil
	}
	if dir == "" || volume != "" || os.IsPathSeparator(rest[0]) {
		dir = ""
	} else {
		dir += string(filepath.Separator)
	}
	paths := []string{volume}
	for part := range strings.SplitAfterSeq(rest, string(filepath.Separator)) {
		paths = extendPaths(dir, paths, part)
	}
	var matches []string
	for _, path := range paths {
		if _, err := os.Lstat(dir + path); os.IsNotExist(err) {
			continue
		}
		if path == stdio {
			path = "." + string(filepath.Separator) + path
		}
		matches = append(matches, path)
	}
	return matches
}

// extendPaths appends to each path the names in it that match the next part of an operand. The part ends with a
// separator unless it is the last.
func extendPaths(dir string, paths []string, part string) (extended []string) {
	name := strings.TrimSuffix(part, string(filepath.Separator))
	separator := part[len(name):]
	wildcard := compileWildcard(name)
	for _, path := range paths {
		if !strings.ContainsAny(name, "*?") {
			extended = append(extended, path+part)
			continue
		}
		entries, err := os.ReadDir(dir + path + ".")
		if os.IsPermission(err) {
			extended = append(extended, path+part) // it is reported as unreadable, and not silently left out
		}
		for _, entry := range entries {
			if wildcard.MatchString(strings.ToValidUTF8(entry.Name(), "?")) && (separator == "" || !entry.Type().IsRegular()) {
				extended = append(extended, path+entry.Name()+separator)
			}
		}
	}
	return extended
}

// compileWildcard follows the rules of Windows: case does not count, brackets are ordinary characters, and ".*" at the
// end also matches a name without an extension.
func compileWildcard(name string) *regexp.Regexp {
	stem, anyExtension := strings.CutSuffix(strings.ToValidUTF8(name, "?"), ".*")
	expression := strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(stem))
	if anyExtension {
		expression += `(\..*)?`
	}
	return regexp.MustCompile("(?is)^" + expression + "$")
}
