package main

import (
	"errors"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/s3"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/interrupt"
)

// The exit codes. When several apply, the highest wins.
const (
	exitOK         = 0
	exitIncomplete = 1
	exitUsage      = 2
	exitBadArchive = 3
	exitFailed     = 4
)

// finish reports how a command ended and returns the exit code, unless a signal is to end the process.
func (s *session) finish(err error) int {
	s.stopProgress()
	s.countHiddenProblems()
	flushErr := s.stdout.Flush()
	if signal, ok := interrupt.Cause(s.ctx, errors.Join(err, flushErr)); ok {
		return signal.Raise()
	}
	if err != nil {
		s.fail(err)
	}
	if flushErr != nil && !errors.Is(err, flushErr) {
		s.fail(flushErr)
	}
	return int(s.status.Load())
}

// fail reports an error and what to do about it, and raises the exit code to match.
func (s *session) fail(err error) {
	s.countHiddenProblems()
	s.sayf("%v", err)
	for _, hint := range hints(err) {
		s.hint(hint)
	}
	s.raiseStatus(exitCode(err))
}

// hint gives advice, without the parts that name flags of other commands.
func (s *session) hint(advice string) {
	s.countHiddenProblems()
	if advice = s.args.FitHint(advice); advice != "" {
		s.console.Line("hint: " + advice)
	}
}

func exitCode(err error) int32 {
	_, wrongUsage := errors.AsType[*cmdline.UsageError](err)
	switch {
	case wrongUsage, errors.Is(err, disk.ErrPattern), errors.Is(err, disk.ErrList), errors.Is(err, s3.ErrName):
		return exitUsage
	case isBadArchive(err):
		return exitBadArchive
	}
	return exitFailed
}

func isBadArchive(err error) bool {
	return errors.Is(err, archive.ErrDamaged) || errors.Is(err, archive.ErrUnsupported) || errors.Is(err, archive.ErrNotArchive)
}
