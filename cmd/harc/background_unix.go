//go:build unix

package main

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/harc-format/harc/cmd/harc/internal/interrupt"
)

// backgroundVariable marks the process that startInBackground has started. Its standard output is a pipe to its parent.
const backgroundVariable = "HARC_IN_BACKGROUND"

func isInBackground() bool { return os.Getenv(backgroundVariable) != "" }

// startInBackground runs the same command line in another process, and returns once that has called detach or has ended.
// Until then it has the terminal, for passphrases and messages.
func (s *session) startInBackground() error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	child := &exec.Cmd{Path: program, Args: os.Args, Env: append(os.Environ(), backgroundVariable+"=1"), Stdin: os.Stdin, Stderr: os.Stderr}
	ready, err := child.StdoutPipe()
	if err != nil {
		return err
	}
	s.cleanUpOnSignal()
	if err := child.Start(); err != nil {
		return err
	}
	defer context.AfterFunc(s.ctx, func() { _ = child.Process.Signal(syscall.SIGTERM) })() // it may have ended
	if n, _ := ready.Read(make([]byte, 1)); n > 0 {
		if _, stopped := interrupt.Cause(s.ctx, nil); !stopped {
			return nil
		}
	}
	err = child.Wait()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.Exited() {
		s.raiseStatus(int32(exit.ExitCode())) // The child has printed its own error.
		return nil
	}
	return err
}

// detach leaves the terminal's session and lets the parent return. Standard error stays unless it is a pipe or a socket,
// whose reader would wait for the end of the process.
func detach() error {
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer null.Close() //nolint:errcheck // nothing was written
	if _, err := unix.Setsid(); err != nil {
		return err
	}
	if _, err := os.Stdout.WriteString("\n"); err != nil {
		return err
	}
	streams := []int{unix.Stdout}
	if info, err := os.Stdin.Stat(); err == nil && (isTerminal(os.Stdin) || info.Mode()&fs.ModeNamedPipe != 0) { // a file may be the archive
		streams = append(streams, unix.Stdin)
	}
	if info, err := os.Stderr.Stat(); err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) != 0 {
		streams = append(streams, unix.Stderr)
	}
	for _, stream := range streams {
		err = errors.Join(err, unix.Dup2(int(null.Fd()), stream))
	}
	return err
}
