package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/interrupt"
)

// stdio is the name of standard input and output on the command line.
const stdio = "-"

// input is a file or a stream that a command reads.
type input struct {
	name     string // for messages
	file     *os.File
	seekable bool   // file can be read at any offset from 0 to size
	size     int64  // 0 unless seekable
	leftover string // a temporary file for close to remove
}

// open opens the named file, or standard input.
// Opening a FIFO waits for its writer, so commands open their input before they catch signals.
func open(name string) (*input, error) {
	in := &input{name: "standard input", file: os.Stdin}
	if name != stdio {
		file, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		in = &input{name: name, file: file}
	}
	if err := in.measure(); err != nil {
		in.close()
		return nil, err
	}
	return in, nil
}

// openArchive is open for an archive, which nobody can type.
func openArchive(name string) (*input, error) {
	in, err := open(name)
	if err == nil && isTerminal(in.file) {
		in.close()
		return nil, &cmdline.UsageError{Problem: "an archive cannot be read from a terminal",
			Hint: "name an archive file, or pipe one in"}
	}
	return in, err
}

func (in *input) measure() error {
	info, err := in.file.Stat()
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return &fs.PathError{Op: "read", Path: in.name, Err: syscall.EISDIR}
	case info.Mode().IsRegular() && info.Size() > 0: // files in procfs state a size of 0
		position, err := in.file.Seek(0, io.SeekCurrent)
		if in.seekable = err == nil && position == 0; in.seekable {
			in.size = info.Size()
		}
	}
	return nil
}

func (in *input) close() {
	if in.file != os.Stdin {
		_ = in.file.Close() // it was only read
	}
	if in.leftover != "" {
		_ = os.Remove(in.leftover)
	}
}

// index opens a seekable input for reading in any order.
func (in *input) index(jobs int) (*archive.Reader, error) {
	return archive.NewReader(in.file, in.size, archive.ReaderOptions{Jobs: jobs})
}

// makeSeekable replaces a stream by a temporary copy.
func (s *session) makeSeekable(in *input) error {
	if in.seekable {
		return nil
	}
	temporary, err := os.CreateTemp("", "harc-")
	if err != nil {
		return hinted{err, "set TMPDIR to a directory with room for the archive, or give a file and not a pipe"}
	}
	stream := *in
	defer stream.close()
	in.file, in.seekable = temporary, true
	if os.Remove(temporary.Name()) != nil { // Windows keeps the name of an open file
		in.leftover = temporary.Name()
	}
	in.size, err = io.Copy(temporary, s.reader(&stream))
	return err
}

// reader returns the file itself, rewound, if it is seekable, so that the library can use the index,
// and otherwise a reader that gives up after a signal.
func (s *session) reader(in *input) io.Reader {
	if in.seekable {
		_, _ = in.file.Seek(0, io.SeekStart) // cannot fail on a regular file
		return in.file
	}
	return interrupt.NewPipe(s.ctx, in.file)
}

// wrap names the input in an error, unless that is nil or already names the file that it concerns.
func (in *input) wrap(err error) error {
	if _, named := errors.AsType[*fs.PathError](err); err == nil || named && !isBadArchive(err) {
		return err
	}
	return fmt.Errorf("%s: %w", escape.Text(in.name), err)
}
