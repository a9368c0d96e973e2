package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/interrupt"
)

// stdio is the name of standard input and output on the command line.
const stdio = "-"

// sourceFlags are taken by every command that reads an archive.
var sourceFlags = []cmdline.Flag{headerFlag}

// input is a file, a stream or a URL that a command reads.
type input struct {
	name     string         // for messages
	file     *os.File       // nil for a URL
	src      *source.Source // its content; the library leaves one that can seek at its start
	leftover string         // a temporary file for close to remove
	hangUp   func()         // ends the connections of a URL; nil for anything else
}

// open opens the named file, or standard input.
// Opening a FIFO waits for its writer, so commands open their input before they catch signals.
func (s *session) open(name string) (*input, error) {
	in := &input{name: "standard input", file: os.Stdin}
	if name != stdio {
		name = expandInput(name)
		file, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		in = &input{name: name, file: file}
	}
	info, err := in.file.Stat()
	if err == nil && info.IsDir() {
		err = &fs.PathError{Op: "read", Path: in.name, Err: syscall.EISDIR}
	}
	if err != nil {
		in.close()
		return nil, err
	}
	if in.src = source.New(s.ctx, in.file); !in.src.Seekable() {
		in.src = source.New(s.ctx, stream{s, in.file})
	}
	return in, nil
}

// A stream is a file whose reads give up after a signal, once the session catches those.
type stream struct {
	session *session
	file    *os.File
}

func (p stream) Read(b []byte) (int, error) { return interrupt.NewPipe(p.session.ctx, p.file).Read(b) }

// openArchive opens an archive for reading. Every command gets its archives from here.
func (s *session) openArchive(name string) (*input, error) {
	if isURL(name) {
		return s.openURL(name)
	}
	in, err := s.open(name)
	if err == nil && isTerminal(in.file) {
		in.close()
		return nil, &cmdline.UsageError{Problem: "an archive cannot be read from a terminal",
			Hint: "name an archive file, or pipe one in"}
	}
	return in, err
}

func (in *input) close() {
	if in.hangUp != nil {
		in.hangUp()
	}
	if in.file != nil && in.file != os.Stdin {
		_ = in.file.Close() // it was only read
	}
	if in.leftover != "" {
		_ = os.Remove(in.leftover)
	}
}

// index opens a seekable input for reading in any order.
func (in *input) index(jobs int) (*archive.Reader, error) {
	return archive.NewReader(in.src, in.src.Size(), archive.ReaderOptions{Jobs: jobs})
}

// makeSeekable replaces a stream by a temporary copy.
func (s *session) makeSeekable(in *input) error {
	if in.src.Seekable() {
		return nil
	}
	temporary, err := os.CreateTemp("", "harc-")
	if err != nil {
		return hinted{err, "set TMPDIR to a directory with room for the archive, or give a file and not a pipe"}
	}
	piped := *in
	defer piped.close()
	in.file = temporary
	if os.Remove(temporary.Name()) != nil { // Windows keeps the name of an open file
		in.leftover = temporary.Name()
	}
	size, err := io.Copy(temporary, piped.src)
	in.src = source.NewAt(s.ctx, temporary, size)
	return err
}

// wrap names the input in an error, unless that is nil or already names the file that it concerns.
func (in *input) wrap(err error) error {
	if _, named := errors.AsType[*fs.PathError](err); err == nil || named && !isBadArchive(err) {
		return err
	}
	return fmt.Errorf("%s: %w", escape.Text(in.name), err)
}
