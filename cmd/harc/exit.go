package main

import (
	"errors"
	"io/fs"
	"strings"
	"syscall"

	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/interrupt"
	"github.com/harc-format/harc/format"
)

// The exit codes. When several apply, the highest wins.
const (
	exitOK         = 0
	exitIncomplete = 1
	exitUsage      = 2
	exitBadArchive = 3
	exitFailed     = 4
)

// hinted is an error with advice on what to do next.
type hinted struct {
	error
	hint string
}

func (h hinted) Unwrap() error { return h.error }

// finish reports how a command ended and returns the exit code, unless a signal is to end the process.
func (s *session) finish(err error) int {
	s.stopProgress()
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
	s.sayf("%v", err)
	for _, hint := range hints(err) {
		s.console.Line("hint: " + hint)
	}
	s.raiseStatus(exitCode(err))
}

func exitCode(err error) int32 {
	if _, ok := errors.AsType[*cmdline.UsageError](err); ok {
		return exitUsage
	}
	for _, class := range []error{format.ErrDamaged, format.ErrUnsupported, format.ErrNotArchive} {
		if errors.Is(err, class) {
			return exitBadArchive
		}
	}
	return exitFailed
}

func hints(err error) []string {
	if usage, ok := errors.AsType[*cmdline.UsageError](err); ok {
		help := "run '" + strings.TrimSpace("harc "+usage.Command) + " --help' for usage and examples"
		if usage.Hint != "" {
			return []string{usage.Hint, help}
		}
		return []string{help}
	}
	if h, ok := errors.AsType[hinted](err); ok {
		return []string{h.hint}
	}
	for _, known := range []hinted{
		{syscall.ENOSPC, "free some space, or write to another disk"},
		{syscall.EDQUOT, "free some of your quota, or write to another disk"},
		{syscall.EFBIG, "the file system or 'ulimit -f' allows no file this large; write elsewhere"},
		{syscall.EROFS, "write to a file system that is not read-only"},
		{syscall.EMFILE, "raise 'ulimit -n', or use fewer cores with -j"},
		{syscall.EISDIR, "name a file, not a directory; the archive comes first, as in 'harc create ARCHIVE PATH'"},
		{syscall.ENOTDIR, "check the path: a part of it is a file"},
		{syscall.EIO, "the device reports a fault; check it, then try again"},
		{fs.ErrNotExist, "check the spelling of the path, and the current directory"},
		{fs.ErrPermission, "check the permissions of the file and of the directories above it"},
	} {
		if errors.Is(err, known.error) {
			return []string{known.hint}
		}
	}
	return nil
}
