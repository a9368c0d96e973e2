package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/term"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/console"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/interrupt"
	"github.com/harc-format/harc/cmd/harc/internal/units"
	"github.com/harc-format/harc/codec"
)

const (
	maxJobs        = 1 << 16
	stdoutBuffer   = 64 << 10
	defaultColumns = 80
)

// session is the state of one run: its arguments, its standard streams, and what it has had to report.
type session struct {
	ctx      context.Context
	args     cmdline.Args
	operands []string
	started  time.Time

	jobs           int
	verbose, quiet bool
	interactive    bool // a progress bar and a summary are wanted

	stdout  *bufio.Writer
	console *console.Console
	bar     *console.Bar // nil unless one is showing
	status  atomic.Int32 // the highest exit code called for so far
}

func newSession() *session {
	return &session{
		ctx:     context.Background(),
		started: time.Now(),
		stdout:  bufio.NewWriterSize(os.Stdout, stdoutBuffer),
		console: console.New(os.Stderr),
	}
}

// action returns a function for the command table that applies the common flags and then runs the command.
func (s *session) action(command func() error) func(cmdline.Args) error {
	return func(args cmdline.Args) error {
		if _, err := codec.Kernel(); err != nil {
			return cmdline.Usagef("%v", err)
		}
		jobs, err := args.Int(jobsFlag, 0, maxJobs)
		if err != nil {
			return err
		}
		s.args, s.operands = args, args.Operands()
		s.jobs = runtime.GOMAXPROCS(0)
		if jobs > 0 && int(jobs) < s.jobs {
			s.jobs = int(jobs)
			runtime.GOMAXPROCS(s.jobs) // the stages around the workers count too
		}
		s.quiet = args.Has(quietFlag)
		s.verbose = args.Has(verboseFlag) && !s.quiet
		when := args.String(progressFlag)
		s.interactive = when == "always" || when != "never" && !s.quiet && isTerminal(os.Stderr)
		return command()
	}
}

// cleanUpOnSignal makes a signal cancel the session's context, where it would otherwise end the process at once.
// A command calls it before it makes temporary files.
func (s *session) cleanUpOnSignal() {
	s.ctx = interrupt.Watch(s.ctx)
	if !isTerminal(os.Stderr) { // a terminal must still take the erasing of the bar
		s.console = console.New(interrupt.Writer(s.ctx, os.Stderr))
	}
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

func (s *session) print(text string) error {
	_, err := s.stdout.WriteString(text)
	return err
}

// sayf writes a message to standard error.
func (s *session) sayf(format string, args ...any) {
	s.console.Line("harc: " + fmt.Sprintf(format, args...))
}

// notef writes a message that does not bear on the exit code.
func (s *session) notef(format string, args ...any) {
	if !s.quiet {
		s.sayf(format, args...)
	}
}

// warnf writes why the command will not have done all that was asked.
func (s *session) warnf(format string, args ...any) {
	s.sayf(format, args...)
	s.raiseStatus(exitIncomplete)
}

func (s *session) raiseStatus(code int32) {
	for old := s.status.Load(); old < code && !s.status.CompareAndSwap(old, code); {
		old = s.status.Load()
	}
}

// entryLogger returns a function that names an entry for -v, or nil without that flag.
func (s *session) entryLogger() func(path string) {
	if !s.verbose {
		return nil
	}
	return func(path string) { s.console.Line(escape.Text(path)) }
}

// startProgress shows a bar, if one is wanted, and returns the function that advances it.
// The total is 0 if it is not known.
func (s *session) startProgress(total int64) (advance func(bytes int64)) {
	s.stopProgress()
	if !s.interactive {
		return func(int64) {}
	}
	color := os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" && runtime.GOOS != "windows" && isTerminal(os.Stderr)
	s.bar = s.console.StartBar(total, stderrColumns, color)
	return s.bar.Add
}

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
	if s.interactive || s.verbose {
		s.console.Line(fmt.Sprintf(format, args...) + " in " + units.Duration(time.Since(s.started)))
	}
}
