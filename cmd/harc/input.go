package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"syscall"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/interrupt"
)

// stdio is the name of standard input and output on the command line.
const stdio = "-"

// sourceFlags are taken by every command that reads an archive.
var sourceFlags = slices.Concat([]cmdline.Flag{identityFlag, passphraseFileFlag}, urlFlags)

// input is a file, a stream or a URL that a command reads.
type input struct {
	name    string            // for messages
	file    *os.File          // nil for a URL
	src     *source.Source    // its content; the library leaves one that can seek at its start
	copy    *temporaryCopy    // what src reads after makeSeekable, if that had to make one
	hangUp  func()            // ends the connections of a URL; nil for anything else
	explain func(error) error // improves an error from a URL; nil for anything else

	// These are set by openArchive, after which src is the archive inside any encryption.
	keys     *keyring
	envelope *envelope.Reader // its Key is nil for a plain archive, and its Parity is that of the carrier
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

// openArchive opens an archive for reading: a file, a pipe or a URL, then any carrier, then any encryption. Every command
// gets its archives from here, except verify and repair, which work on the layers themselves.
func (s *session) openArchive(name string) (*input, error) {
	keys, err := s.readKeys(name)
	if err != nil {
		return nil, err
	}
	in, err := s.openStored(name)
	if err != nil {
		return nil, err
	}
	options := keys.options(in)
	options.Salvage = s.args.Has(salvageFlag)
	if err := s.decrypt(in, options); err != nil {
		defer in.close()
		return nil, in.wrap(err)
	}
	in.keys = keys
	return in, nil
}

// decrypt makes the content of an input the archive inside its layers.
func (s *session) decrypt(in *input, options envelope.Options) error {
	opened, err := envelope.Open(s.ctx, in.src, options)
	if err != nil {
		return explainKey(err)
	}
	in.envelope, in.src = opened, opened.Source()
	return nil
}

// openStored opens an archive as it is stored, encrypted or not.
func (s *session) openStored(name string) (*input, error) {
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
	if in.envelope != nil {
		_ = in.envelope.Close() // nothing in its file is needed
	}
	if in.hangUp != nil {
		in.hangUp()
	}
	if in.file != nil && in.file != os.Stdin {
		_ = in.file.Close() // it was only read
	}
	if in.copy != nil {
		in.copy.discard()
	}
}

// withEnvelopeDamage returns the outcome of a salvage that has ended with err. Damage to the layers around the archive
// counts even if the archive has not noticed it, and explains one of which nothing is left.
func (in *input) withEnvelopeDamage(err error) error {
	if damage := in.envelope.Damage(); damage != nil && (err == nil || errors.Is(err, archive.ErrNotArchive)) {
		return damage
	}
	return err
}

// index opens a seekable input for reading in any order.
func (in *input) index(jobs int) (*archive.Reader, error) {
	return archive.NewReader(in.src, in.src.Size(), archive.ReaderOptions{Jobs: jobs})
}

// wrap names the input in an error, unless that is nil or already names the file that it concerns.
func (in *input) wrap(err error) error {
	if err != nil && in.explain != nil {
		err = in.explain(err)
	}
	if _, named := errors.AsType[*fs.PathError](err); err == nil || named && !isBadArchive(err) {
		return err
	}
	return fmt.Errorf("%s: %w", escape.Text(in.name), err)
}
