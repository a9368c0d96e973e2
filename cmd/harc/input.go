package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/archive/stack"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/interrupt"
)

// stdio is the name of standard input and output on the command line.
const stdio = "-"

// readingFlags are taken by every command that reads an archive.
var readingFlags = slices.Concat([]cmdline.Flag{identityFlag, passphraseFileFlag, requireEncryptionFlag}, urlFlags)

// inputFile is a file, a stream or a URL that a command reads.
type inputFile struct {
	name    string         // as messages show it
	path    string         // as package stack takes it
	folder  string         // the operand, if that was a history's folder
	info    fs.FileInfo    // nil unless it is on this machine
	file    *os.File       // nil if package stack opens it
	content *source.Source // of file
}

// open opens the named file, or standard input.
// Opening a FIFO waits for its writer, so commands open their input before they catch signals.
func (s *session) open(name string) (_ *inputFile, err error) {
	in := &inputFile{name: "standard input", file: os.Stdin}
	if name != stdio {
		in.name = expandInput(name)
		in.path = in.name
		if in.file, err = os.Open(in.path); err != nil {
			return nil, err
		}
	}
	if in.info, err = in.file.Stat(); err == nil && in.info.IsDir() {
		err = &fs.PathError{Op: "read", Path: in.name, Err: syscall.EISDIR}
	}
	if err != nil {
		in.close()
		return nil, err
	}
	in.content = source.New(s.ctx, in.file)
	if !in.content.Seekable() {
		in.content = source.New(s.ctx, interruptibleFile{s, in.file})
	}
	return in, nil
}

// An interruptibleFile is a pipe or a device. Once the session catches signals, a signal ends a read that is blocked.
type interruptibleFile struct {
	session *session
	file    *os.File
}

func (p interruptibleFile) Read(b []byte) (int, error) {
	if !p.session.catchesSignals.Load() {
		return p.file.Read(b)
	}
	return interrupt.NewPipe(p.session.ctx, p.file).Read(b)
}

func (in *inputFile) close() {
	if in.file != nil && in.file != os.Stdin {
		_ = in.file.Close() // it was only read
	}
}

// wrap adds advice to an error and names the input in it, unless it is nil or already names the file that it concerns.
func (in *inputFile) wrap(err error) error {
	err = in.adviseOnVolumes(adviseOnNetwork(err))
	if _, named := errors.AsType[*fs.PathError](err); err == nil || named && !isBadArchive(err) {
		return err
	}
	return fmt.Errorf("%s: %w", escape.Text(in.name), err)
}

// adviseOnVolumes points to the first volume of a local set, if the input was the set's own name or a later volume.
func (in *inputFile) adviseOnVolumes(err error) error {
	stem := in.path
	switch {
	case errors.Is(err, archive.ErrNotArchive):
		stem = strings.TrimSuffix(stem, filepath.Ext(stem))
	case !errors.Is(err, fs.ErrNotExist) || in.info != nil:
		return err
	}
	first := stem + ".001"
	if _, missing := os.Stat(first); missing != nil || first == in.path {
		return err
	}
	return hinted{err, "to read a set of volumes, name the first: " + escape.Text(first)}
}

// locate returns what package stack needs to open an archive. Streams are opened here, so that a signal can end their
// reads. The keys may be nil.
func (s *session) locate(name string, keys *keyring) (in *inputFile, options stack.OpenOptions, err error) {
	in = &inputFile{name: redact(name), path: name}
	if isURL(name) {
		options.Schemes, err = s.schemes(name)
	} else {
		in, err = s.locateLocal(name, &options)
	}
	if err == nil && keys != nil {
		options.Keys = keys.options(in.name)
		options.Keys.Salvage = s.args.Has(salvageFlag)
	}
	return in, options, err
}

func (s *session) locateLocal(name string, options *stack.OpenOptions) (*inputFile, error) {
	path := expandInput(name)
	info, _ := os.Stat(path) // package stack reports any failure
	if name != stdio && (info == nil || info.IsDir() || info.Mode().IsRegular()) {
		return &inputFile{name: path, path: path, info: info}, nil
	}
	in, err := s.open(name)
	switch {
	case err != nil:
		return nil, err
	case isTerminal(in.file):
		in.close()
		return nil, &cmdline.UsageError{Problem: "an archive cannot be read from a terminal", Hint: "name an archive file, or pipe one in"}
	case in.content.Seekable():
		options.Stream = in.file
	default:
		options.Stream = in.content
	}
	return in, nil
}

// resolve takes the name under which package stack has opened the input. For a history's folder, that is its newest night.
func (in *inputFile) resolve(opened string) {
	if opened != in.path {
		in.folder, in.path, in.name = in.path, opened, redact(opened)
		in.info, _ = os.Stat(opened) // it stays nil for what is not on this machine
	}
}

// explainOpen names the archive in an error from opening it, and adds advice on keys and URLs.
func (in *inputFile) explainOpen(err error) error {
	if isURL(in.path) && !isS3(in.path) && errors.Is(err, fs.ErrInvalid) {
		return &cmdline.UsageError{Problem: in.wrap(err).Error(), Hint: "in a URL, write special characters as %XX; give a header as 'Name: value'"}
	}
	return in.wrap(explainKey(err))
}

// input is an archive that a command reads, with its layers taken off.
type input struct {
	*inputFile
	*stack.Archive
	keys *keyring
}

// openArchive opens the archive of every command but verify and repair, which work on the layers themselves.
func (s *session) openArchive(name string) (*input, error) {
	keys, err := s.readKeys(name)
	if err != nil {
		return nil, err
	}
	return s.openWithKeys(name, keys)
}

func (s *session) openWithKeys(name string, keys *keyring) (*input, error) {
	file, options, err := s.locate(name, keys)
	if err != nil {
		return nil, err
	}
	opened, err := stack.Open(s.ctx, file.path, options)
	if err != nil {
		file.close()
		return nil, file.explainOpen(err)
	}
	file.resolve(opened.Name())
	return &input{file, opened, keys}, nil
}

func (in *input) close() {
	_ = in.Close() // it was only read
	in.inputFile.close()
}

func (in *input) wrap(err error) error { return in.inputFile.wrap(in.Explain(err)) }

// index opens a seekable input for reading in any order.
func (in *input) index(jobs int) (*archive.Reader, error) {
	return in.Reader(archive.ReaderOptions{Jobs: jobs})
}

// storedInput is an archive that a command reads as it is stored, inside any layers.
type storedInput struct {
	*inputFile
	*stack.Stored
}

func (s *session) openStored(name string, keys *keyring) (*storedInput, error) {
	file, options, err := s.locate(name, keys)
	if err != nil {
		return nil, err
	}
	stored, err := stack.OpenStored(s.ctx, file.path, options)
	if err != nil {
		file.close()
		return nil, file.explainOpen(err)
	}
	file.resolve(stored.Name())
	return &storedInput{file, stored}, nil
}

func (in *storedInput) close() {
	_ = in.Close() // it was only read
	in.inputFile.close()
}

// withoutProblems drops the error that only lists what the session's monitor has reported already.
func withoutProblems(err error) error {
	if _, reported := errors.AsType[*stack.ProblemsError](err); reported {
		return nil
	}
	return err
}
