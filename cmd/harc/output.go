package main

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"sync"
	"syscall"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/interrupt"
)

// output is a disk.Output that a signal can take away from the goroutine that writes to it.
type output struct {
	mu   sync.Mutex
	file *disk.Output
}

// createOutput starts the named archive, or one on standard output, under the flags --force and --no-sync.
func (s *session) createOutput(name string) (*output, error) {
	return s.startOutput(name, s.outputOptions())
}

func (s *session) outputOptions() disk.OutputOptions {
	return disk.OutputOptions{Force: s.args.Has(forceFlag), NoSync: s.args.Has(noSyncFlag)}
}

func (s *session) startOutput(name string, options disk.OutputOptions) (*output, error) {
	out := new(output)
	defer out.lock()()
	var err error
	if name == stdio {
		out.file, err = disk.NewOutput(os.Stdout)
	} else {
		// A stream leaves nothing to clean up, and may block for ever.
		if info, err := os.Stat(name); err != nil || info.Mode().IsRegular() {
			s.abandonOnSignal(out)
		} else if info.IsDir() {
			return nil, &fs.PathError{Op: "create", Path: name, Err: syscall.EISDIR}
		}
		out.file, err = disk.CreateOutput(name, options)
	}
	if errors.Is(err, disk.ErrTerminal) {
		return nil, &cmdline.UsageError{Problem: disk.ErrTerminal.Error(), Hint: "name a file, or redirect standard output"}
	}
	return out, err
}

// abandonOnSignal makes a signal remove the output and end the process at once.
// Waiting for the command to return would take as long as its frames do, which is seconds at the top levels.
func (s *session) abandonOnSignal(out *output) {
	s.cleanUpOnSignal()
	interrupt.BeforeRaise(func() {
		out.mu.Lock() // it is never unlocked, so nothing is written after the abort
		if out.file != nil {
			out.file.Abort()
		}
		s.console.Close()
	})
	context.AfterFunc(s.ctx, func() {
		signal, _ := interrupt.Cause(s.ctx, nil)
		os.Exit(signal.Raise())
	})
}

func (o *output) lock() (unlock func()) {
	o.mu.Lock()
	return o.mu.Unlock
}

func (o *output) Write(p []byte) (int, error) {
	defer o.lock()()
	return o.file.Write(p)
}

func (o *output) ReadAt(p []byte, offset int64) (int, error) {
	defer o.lock()()
	return o.file.ReadAt(p, offset)
}

func (o *output) Truncate(size int64) error {
	defer o.lock()()
	return o.file.Truncate(size)
}

func (o *output) abort() {
	defer o.lock()()
	o.file.Abort()
}

// commit gives the output its name, unless a signal has come in the meantime.
func (o *output) commit(ctx context.Context) error {
	defer o.lock()()
	if err := ctx.Err(); err != nil {
		return err
	}
	return o.file.Commit()
}

// rewrite runs a command that reads an input and writes the archive of the second operand.
// The output is dropped unless the command commits it.
func (s *session) rewrite(in *input, command func(*output) error) error {
	if err := checkDistinct(in, s.operands[1]); err != nil {
		return err
	}
	out, err := s.createOutput(s.operands[1])
	if err != nil {
		return err
	}
	defer out.abort()
	return command(out)
}

// checkDistinct refuses an output that would replace or change the input.
func checkDistinct(in *input, output string) error {
	if in.file == nil {
		return nil
	}
	target, err := os.Stat(output)
	if output == stdio {
		target, err = os.Stdout.Stat()
	}
	source, sourceErr := in.file.Stat()
	if err == nil && sourceErr == nil && source.Mode().IsRegular() && os.SameFile(source, target) {
		return &cmdline.UsageError{Problem: in.name + " is both the input and the output", Hint: "give the output another name"}
	}
	return nil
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
