package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

func (s *session) print(text string) error {
	_, err := s.stdout.WriteString(text)
	return err
}

// printResult prints a value as one line of JSON if --json asks for that, and otherwise its text.
// It prints nothing if --svg writes to standard output.
func (s *session) printResult(value any, text func() string) error {
	switch {
	case isStdout(s.args.String(svgFlag)):
		return nil
	case s.args.Has(jsonFlag):
		encoder := json.NewEncoder(s.stdout)
		encoder.SetEscapeHTML(false)
		return encoder.Encode(value)
	}
	return s.print(text())
}

func (s *session) checkSVGFlag() error {
	if isStdout(s.args.String(svgFlag)) && s.args.Has(jsonFlag) {
		return cmdline.Usagef("--json and --svg - cannot share standard output")
	}
	return nil
}

func (s *session) writeSVG(svg string) error {
	name := s.args.String(svgFlag)
	if isStdout(name) {
		return s.print(svg)
	}
	// If the flag's value was forgotten, name is the input file, which must not be overwritten.
	if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() && info.Size() > 0 && filepath.Ext(name) != ".svg" {
		return hinted{fmt.Errorf("%s already exists", name), "--svg replaces only files whose name ends in .svg"}
	}
	return os.WriteFile(name, []byte(svg), 0o666)
}
