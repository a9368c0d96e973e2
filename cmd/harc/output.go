package main

import (
	"errors"
	"io"
	"os"

	"github.com/harc-format/harc/archive/disk"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
)

// createOutput starts the named archive, or one on standard output, under the flags --force and --no-sync.
func (s *session) createOutput(name string) (*disk.Output, error) {
	out, err := s.startOutput(name)
	if errors.Is(err, disk.ErrTerminal) {
		return nil, &cmdline.UsageError{Problem: disk.ErrTerminal.Error(), Hint: "name a file, or redirect standard output"}
	}
	return out, err
}

// startOutput catches signals only for a regular file. A stream leaves nothing to clean up, and may block for ever.
func (s *session) startOutput(name string) (*disk.Output, error) {
	if name == stdio {
		return disk.NewOutput(os.Stdout)
	}
	if info, err := os.Stat(name); err != nil || info.Mode().IsRegular() {
		s.cleanUpOnSignal()
	}
	return disk.CreateOutput(name, disk.OutputOptions{Force: s.args.Has(forceFlag), NoSync: s.args.Has(noSyncFlag)})
}

// commit gives the output its name, unless a signal has come in the meantime.
func (s *session) commit(out *disk.Output) error {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	return out.Commit()
}

// checkDistinct refuses an output that would replace or change the input.
func checkDistinct(in *input, output string) error {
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
