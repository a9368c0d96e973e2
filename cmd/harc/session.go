package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/term"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/edit"
	"github.com/harc-format/harc/archive/place"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/console"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/interrupt"
	"github.com/harc-format/harc/codec"
)

const (
	maxJobs      = 1 << 16
	stdoutBuffer = 64 << 10
)

// session is the state of one run: its arguments, its standard streams, and what it has had to report.
type session struct {
	ctx      context.Context
	args     cmdline.Args
	operands []string
	started  time.Time

	cancel         context.CancelCauseFunc // of ctx; only a signal calls it
	catchesSignals atomic.Bool

	jobs           int // 0 leaves the choice to the library, which knows how much memory a job takes
	verbose, quiet bool
	interactive    bool // a progress bar and a summary are wanted

	store place.Scheme // for s3://; nil until it is needed

	stdout   *bufio.Writer
	console  *console.Console
	bar      *console.Bar // nil unless one is showing
	progress disk.Progress
	repeats  repeatedProblems
	status   atomic.Int32 // the exit code so far; it only rises
}

func newSession() *session {
	ctx, cancel := context.WithCancelCause(context.Background())
	return &session{
		ctx:     ctx,
		cancel:  cancel,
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
		if s.jobs = min(int(jobs), runtime.GOMAXPROCS(0)); s.jobs > 0 && s.jobs < runtime.GOMAXPROCS(0) {
			runtime.GOMAXPROCS(s.jobs) // This also limits the goroutines that read and write for the workers.
		}
		s.quiet = args.Has(quietFlag)
		s.verbose = args.Has(verboseFlag) && !s.quiet
		s.repeats.limited = !s.verbose && isTerminal(os.Stderr)
		when := args.String(progressFlag)
		s.interactive = when == "always" || when != "never" && !s.quiet && isTerminal(os.Stderr)
		return command()
	}
}

// cores returns how many cores the command may use.
func (s *session) cores() int { return cmp.Or(s.jobs, runtime.GOMAXPROCS(0)) }

// paths returns the PATH operands that follow the archive.
func (s *session) paths() []string { return entryPaths(s.operands[1:]) }

// selection returns what the PATH operands and --exclude choose.
func (s *session) selection() (*disk.Selection, error) {
	return disk.NewSelection(s.paths(), entryPaths(s.args.Strings(excludeFlag)))
}

// cleanUpOnSignal makes a signal cancel the session's context, where it would otherwise end the process at once.
// A command calls it before it makes temporary files.
func (s *session) cleanUpOnSignal() {
	if s.catchesSignals.Swap(true) {
		return
	}
	interrupt.Watch(s.cancel)
	if !isTerminal(os.Stderr) { // A terminal must stay writable after a signal, so that the bar can be erased.
		s.console = console.New(interrupt.NewPipe(s.ctx, os.Stderr))
	}
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

// sayf writes a message to standard error.
func (s *session) sayf(format string, args ...any) {
	s.console.Line("harc: " + redactArguments(fmt.Sprintf(format, args...), os.Args))
}

func (s *session) raiseStatus(code int32) {
	for old := s.status.Load(); old < code && !s.status.CompareAndSwap(old, code); {
		old = s.status.Load()
	}
}

// monitor returns the callbacks through which package disk reports to the user.
func (s *session) monitor() disk.Monitor {
	m := disk.Monitor{Problem: s.problem, Progress: &s.progress}
	if s.verbose {
		m.Entry = func(h *archive.Header) { s.nameEntry(h.Path) }
	}
	return m
}

func (s *session) nameEntry(path string) {
	if s.verbose {
		s.console.Line(escape.Text(path))
	}
}

// problem reports what went wrong with one entry, and raises the exit code to match.
func (s *session) problem(p disk.Problem) {
	status := [...]int32{disk.Notice: exitOK, disk.Incomplete: exitIncomplete, disk.Damaged: exitBadArchive, disk.Refused: exitFailed}
	if p.Severity != disk.Notice || !s.quiet || errors.Is(p.Err, edit.ErrEmptyPath) {
		if !s.repeats.hides(p.Err) {
			s.sayf("%s: %v", escape.Text(p.Path), p.Err)
		}
		s.raiseStatus(status[p.Severity])
	}
}

// skipped reports why an entry, or a PATH, was not dealt with.
func (s *session) skipped(path string, why error) {
	s.problem(disk.Problem{Path: path, Severity: disk.Incomplete, Err: why})
}

// notef reports something about a file that leaves the exit code as it is.
func (s *session) notef(path, format string, args ...any) {
	s.problem(disk.Problem{Path: path, Severity: disk.Notice, Err: fmt.Errorf(format, args...)})
}
