package envelope

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"filippo.io/age"

	"github.com/harc-format/harc/archive/envelope/internal/payload"
)

// Key is the secret of one encrypted archive, together with the age header that gives it to each recipient.
//
// An archive that is written with the Key of another has the same recipients, although they are not known. Its content is
// encrypted differently, but whoever could read or has made the one can read the other. [Key.Renew] avoids that where it can.
type Key struct {
	header     []byte
	fileKey    []byte
	unlockedBy *keyring // nil for a new key
}

// NewKey returns a random key for these recipients. One made by [age.NewScryptRecipient] must be alone, and post-quantum
// ones cannot be mixed with others.
func NewKey(recipients ...age.Recipient) (*Key, error) {
	if len(recipients) == 0 {
		return nil, errors.New("an encrypted archive needs a recipient")
	}
	first := &keyRecorder{Recipient: recipients[0]}
	var start bytes.Buffer
	if _, err := age.Encrypt(&start, append([]age.Recipient{first}, recipients[1:]...)...); err != nil {
		return nil, err
	}
	// Package age writes headers that are too large for it to read.
	header, err := age.ExtractHeader(&start)
	if err != nil {
		return nil, fmt.Errorf("too many recipients: %w", err)
	}
	return &Key{header: header, fileKey: first.fileKey}, nil
}

// NewPassphraseKey returns a random key for a passphrase. Each step of the work factor, from 1 to 22, doubles the time and
// the memory that it takes to try a passphrase; age's own is 18. It fails if the system lacks that memory.
func NewPassphraseKey(passphrase string, workFactor int) (*Key, error) {
	if workFactor < 1 || workFactor > maxWorkFactor {
		return nil, fmt.Errorf("a work factor of %d is not between 1 and %d", workFactor, maxWorkFactor)
	}
	if err := requireScryptMemory(workFactor); err != nil {
		return nil, err
	}
	return newPassphraseKey(passphrase, workFactor)
}

func newPassphraseKey(passphrase string, workFactor int) (*Key, error) {
	recipient, err := age.NewScryptRecipient(passphrase)
	if err != nil {
		return nil, err
	}
	recipient.SetWorkFactor(workFactor)
	return NewKey(recipient)
}

// A keyRecorder is a recipient that remembers the file key which package age has chosen.
type keyRecorder struct {
	age.Recipient
	fileKey []byte
}

func (w *keyRecorder) WrapWithLabels(fileKey []byte) ([]*age.Stanza, []string, error) {
	w.fileKey = slices.Clone(fileKey)
	if labelled, ok := w.Recipient.(age.RecipientWithLabels); ok {
		return labelled.WrapWithLabels(fileKey)
	}
	stanzas, err := w.Wrap(fileKey)
	return stanzas, nil, err
}

// payloadStart returns the offset of the first chunk in an age file with this key.
func (k *Key) payloadStart() int64 { return int64(len(k.header)) + payload.NonceSize }

// ErrNotEncrypted is the error or the notice for an input that is not encrypted. [Options] says which.
var ErrNotEncrypted = errors.New("it is not encrypted")

// KeyError says that an archive is encrypted, and that no key or passphrase that was offered opens it.
type KeyError struct {
	// Passphrase says that the archive is encrypted with a passphrase, and not to public keys.
	Passphrase bool
	// Wrong says that a passphrase or a key, whichever the archive needs, was offered and did not fit.
	Wrong bool
}

func (e *KeyError) Error() string {
	switch {
	case e.Passphrase && e.Wrong:
		return "wrong passphrase"
	case e.Passphrase:
		return "it is encrypted, and no passphrase was given"
	case e.Wrong:
		return "wrong key: it is encrypted to other keys"
	}
	return "it is encrypted, and no key was given"
}
