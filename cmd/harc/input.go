package main

import (
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/harc-format/harc/cmd/harc/internal/interrupt"
)

// stdio is the name of standard input and output on the command line.
const stdio = "-"

// input is a file or a stream that a command reads.
type input struct {
	name     string // for messages
	file     *os.File
	stream   io.Reader // reads file from its position, and gives up after a signal
	seekable bool      // file can be read at any offset from 0 to size
	size     int64     // 0 unless seekable
}

// open opens the named file, or standard input.
func (s *session) open(name string) (*input, error) {
	in := &input{name: "standard input", file: os.Stdin}
	if name != stdio {
		file, err := interrupt.Open(s.ctx, name, os.O_RDONLY)
		if err != nil {
			return nil, err
		}
		in = &input{name: name, file: file}
	}
	if err := in.measure(); err != nil {
		in.close()
		return nil, err
	}
	in.stream = interrupt.Reader(s.ctx, in.file)
	return in, nil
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
}
