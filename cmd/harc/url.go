package main

import (
	"strings"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

var headerFlag = cmdline.Flag{Name: "header", Value: "HEADER", Repeats: true,
	Help: "if the archive is a URL, send 'Name: value' to its host, or each such line of @FILE"}

// isURL reports whether an operand names an archive on a web server.
func isURL(operand string) bool {
	scheme, _, found := strings.Cut(operand, "://")
	return found && (strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https"))
}

// redact returns an operand as messages show it.
func redact(operand string) string {
	if isURL(operand) {
		return "URL"
	}
	return operand
}

func (s *session) openURL(string) (*input, error) {
	return nil, cmdline.Usagef("an archive cannot be read from a URL yet")
}
