// Package report puts the results of verify, inspect, update and delete into words and into JSON.
package report

import (
	"unicode/utf8"

	"github.com/harc-format/harc/cmd/harc/internal/escape"
)

// text is a string that may hold any bytes. Its JSON form is safe in a terminal.
type text string

func (t text) MarshalJSON() ([]byte, error) { return escape.AppendJSON(nil, string(t)), nil }

// exactPath is a path with the same fields as in list --json.
type exactPath struct {
	Path  text   `json:"path"`
	Bytes []byte `json:"path_base64,omitempty"`
}

func newPath(path string) exactPath { return exactPath{text(path), bytesUnlessUTF8(path)} }

func bytesUnlessUTF8(s string) []byte {
	if utf8.ValidString(s) {
		return nil
	}
	return []byte(s)
}
