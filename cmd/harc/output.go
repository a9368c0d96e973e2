package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/archive/stack"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/interrupt"
)

var volumeSizeFlag = cmdline.Flag{Name: "volume-size", Value: "SIZE",
	Help: "cut the archive into files of SIZE, such as 700M, called NAME.001, NAME.002 and so on; to read them, name the first"}

// outputOptions returns what package stack needs to write the named archive, under --force, --no-sync and --volume-size.
func (s *session) outputOptions(name string) (options stack.CreateOptions, err error) {
	options = stack.CreateOptions{Force: s.args.Has(forceFlag), NoSync: s.args.Has(noSyncFlag)}
	if options.VolumeSize, err = s.args.Size(volumeSizeFlag); err != nil {
		return options, err
	}
	// A stream leaves nothing to clean up, and may block for ever, so a signal keeps its usual effect there.
	switch info, statErr := os.Stat(name); {
	case isUnwritableURL(name):
		return options, unwritableURLError(name)
	case s.args.Has(volumeSizeFlag) && options.VolumeSize == 0:
		return options, cmdline.Usagef("--volume-size must be at least one byte")
	case options.VolumeSize > 0 && isStdout(name):
		return options, &cmdline.UsageError{Problem: "standard output cannot be cut into volumes", Hint: "name a file"}
	case isStdout(name):
		options.Stream = os.Stdout
	case options.VolumeSize > 0, statErr != nil, info.Mode().IsRegular():
		options.Started = s.abortOnSignal
	case info.IsDir():
		return options, &fs.PathError{Op: "create", Path: name, Err: syscall.EISDIR}
	}
	options.Schemes, err = s.schemes(name)
	return options, err
}

// isUnwritableURL reports whether a name is a URL of any scheme but s3. A path is none, even below a directory whose name
// ends with a colon.
func isUnwritableURL(name string) bool {
	scheme, _, found := strings.Cut(name, "://")
	if !found || isS3(name) || len(scheme) <= len("C") || strings.ContainsAny(scheme, `/\`) {
		return false
	}
	_, err := os.Stat(scheme + ":")
	return err != nil || isURL(name)
}

func unwritableURLError(name string) error {
	scheme, _, _ := strings.Cut(name, "://")
	return hinted{fmt.Errorf("a URL that starts with %s:// cannot be written", escape.Text(scheme)),
		"write to a file, to s3://, or to - and pipe that into a program that uploads it, such as 'curl -T - URL'"}
}

// isStdout reports whether an output's name is - or another name for standard output, such as /dev/stdout.
func isStdout(name string) bool {
	if name == stdio || name == "" {
		return name == stdio
	}
	stdout, err := os.Stdout.Stat()
	return err == nil && namesFile(name, stdout) && !namesFile(os.DevNull, stdout)
}

func namesFile(name string, file fs.FileInfo) bool {
	named, err := os.Stat(name)
	return err == nil && os.SameFile(named, file)
}

// explainOutput turns the refusal to write to a terminal into a usage error.
func explainOutput(err error) error {
	if errors.Is(err, disk.ErrTerminal) {
		return &cmdline.UsageError{Problem: disk.ErrTerminal.Error(), Hint: "name a file, or redirect standard output"}
	}
	return err
}

// abortOnSignal makes a signal abort the output and end the process at once.
// Waiting for the command to return would mean finishing the current frames, which takes seconds at the top levels.
func (s *session) abortOnSignal(abort func()) {
	s.cleanUpOnSignal()
	interrupt.BeforeRaise(func() {
		abort()
		s.console.Close()
	})
	context.AfterFunc(s.ctx, func() {
		signal, _ := interrupt.Cause(s.ctx, nil)
		os.Exit(signal.Raise())
	})
}

// rewriteOptions is outputOptions for a command that also reads an archive. It refuses an output that would replace or
// change that input.
func (s *session) rewriteOptions(in *inputFile, name string) (stack.CreateOptions, error) {
	written := name
	if s.args.Has(volumeSizeFlag) {
		written += ".001"
	}
	same := isURL(name) && written == in.path
	if in.info != nil && in.info.Mode().IsRegular() {
		stdout, err := os.Stdout.Stat()
		same = name == stdio && err == nil && os.SameFile(stdout, in.info) || name != stdio && namesFile(written, in.info)
	}
	if same {
		return stack.CreateOptions{}, &cmdline.UsageError{Problem: in.name + " is both the input and the output", Hint: "give the output another name"}
	}
	return s.outputOptions(name)
}

// meteredWriter reports the bytes that pass through it.
type meteredWriter struct {
	io.Writer
	advance func(int64)
}

func (m meteredWriter) Write(p []byte) (int, error) {
	n, err := m.Writer.Write(p)
	m.advance(int64(n))
	return n, err
}
