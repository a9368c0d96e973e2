package main

import (
	"fmt"
	"os"
	"runtime"
	"time"

	"golang.org/x/term"

	"github.com/harc-format/harc/cmd/harc/internal/units"
)

// defaultColumns is the width of a progress bar that is not on a terminal.
const defaultColumns = 80

// startProgress counts bytes from 0, and shows a bar if one is wanted. The total is 0 if it is not known.
func (s *session) startProgress(total int64) { s.startProgressFrom(s.progress.Bytes.Load, total) }

// startProgressFrom is startProgress with a bar that shows what done returns.
func (s *session) startProgressFrom(done func() int64, total int64) {
	s.stopProgress()
	s.progress.Bytes.Store(0)
	if s.interactive {
		color := os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" && runtime.GOOS != "windows" && isTerminal(os.Stderr)
		s.bar = s.console.StartBar(done, total, stderrColumns, color)
	}
}

func (s *session) advance(bytes int64) { s.progress.Bytes.Add(bytes) }

func (s *session) stopProgress() {
	if s.bar != nil {
		s.bar.Stop()
		s.bar = nil
	}
}

func stderrColumns() int {
	if columns, _, err := term.GetSize(int(os.Stderr.Fd())); err == nil && columns > 0 {
		return columns
	}
	return defaultColumns
}

// summarize ends the progress bar with a line on what was done, and adds the time that it took.
func (s *session) summarize(format string, args ...any) {
	s.stopProgress()
	s.countHiddenProblems()
	if s.interactive || s.verbose {
		s.console.Line(fmt.Sprintf(format, args...) + " in " + units.Duration(time.Since(s.started)))
	}
}

// summarizeRatio is summarize for a command that has moved content into an archive or out of one.
func (s *session) summarizeRatio(done string, content, archived int64) {
	s.summarize("%s; archive %s (%s),", done, units.Size(archived), units.Percent(archived, content))
}

// filesDone returns the files that the monitor has counted, such as "2 files (1.5 KiB)".
func (s *session) filesDone() string {
	return units.Count(s.progress.Files.Load(), "file", "files") + " (" + units.Size(s.progress.Bytes.Load()) + ")"
}
