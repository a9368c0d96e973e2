package main

import (
	"io"
	"os"

	"filippo.io/age"

	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/source"
)

// A temporaryCopy holds the content of a stream that must be read more than once.
type temporaryCopy struct {
	*os.File
	named bool // Windows keeps the name of an open file
}

func (c *temporaryCopy) discard() {
	_ = c.Close() // nothing in it is needed
	if c.named {
		_ = os.Remove(c.Name())
	}
}

// makeSeekable replaces the content of a stream by a temporary copy. What has been decrypted is encrypted again for that.
func (s *session) makeSeekable(in *input) error {
	if in.src.Seekable() {
		return nil
	}
	file, err := os.CreateTemp("", "harc-")
	if err != nil {
		return hinted{err, "set TMPDIR to a directory with room for the archive, or give a file and not a pipe"}
	}
	in.copy = &temporaryCopy{File: file, named: os.Remove(file.Name()) != nil}
	if in.envelope != nil && in.envelope.Key() != nil {
		return s.copyEncrypted(in, file)
	}
	size, err := io.Copy(file, in.src)
	in.src = source.NewAt(s.ctx, file, size)
	return err
}

// copyEncrypted moves the content of an input to a file, under a key that is never stored.
func (s *session) copyEncrypted(in *input, file *os.File) error {
	identity, err := age.GenerateX25519Identity()
	if err != nil {
		return err
	}
	key, err := envelope.NewKey(identity.Recipient())
	if err != nil {
		return err
	}
	w, err := envelope.NewWriter(file, key, envelope.WriterOptions{Jobs: s.jobs})
	if err != nil {
		return err
	}
	if _, err := io.Copy(w, in.src); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	copied, err := envelope.Open(s.ctx, file, envelope.Options{Identities: []age.Identity{identity}})
	if err == nil {
		in.src = copied.Source()
	}
	return err
}
