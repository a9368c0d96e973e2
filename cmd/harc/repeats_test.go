package main

import (
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/harc-format/harc/cmd/harc/internal/console"
	"github.com/harc-format/harc/format"
)

func TestATerminalShowsTheFirstProblemsAndACount(t *testing.T) {
	var shown strings.Builder
	s := newSession()
	s.console, s.repeats.limited = console.New(&shown), true
	for i := range 3000 {
		s.skipped(fmt.Sprint("file", i), fmt.Errorf("dir%d: %w", i, fs.ErrPermission))
		s.skipped(fmt.Sprint("lost", i), format.Errorf("F9", int64(i), "file%d fails its checksum", i))
	}
	s.skipped("other", fs.ErrNotExist)
	status, text := s.finish(nil), shown.String()
	const end = "harc: other: file does not exist\nharc: and 2,990 more entries: permission denied (-v names them all)\n" +
		"harc: and 2,990 more entries: damaged archive (-v names them all)\n"
	if strings.Count(text, "\n") != 2*shownPerCause+3 || !strings.HasSuffix(text, end) || status != exitIncomplete {
		t.Errorf("exit %d, and:\n%s", status, text)
	}
}
