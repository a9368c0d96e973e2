package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"filippo.io/age"

	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/keyfile"
	"github.com/harc-format/harc/cmd/harc/internal/prompt"
)

// maxKeyFile is more than the most public keys that an archive can have.
const maxKeyFile = 4 << 20

var (
	identityFlag = cmdline.Flag{Name: "identity", Short: "i", Value: cmdline.FileValue, Repeats: true,
		Help: "open an encrypted archive with the age or SSH private key in FILE"}
	passphraseFileFlag = cmdline.Flag{Name: "passphrase-file", Value: cmdline.FileValue,
		Help: "take the archive's passphrase from the first line of FILE, and do not ask"}
)

// keyring has the secrets that the flags name. Each file is read once, because it may be a pipe.
type keyring struct {
	session    *session
	identities []age.Identity
	passphrase string // from --passphrase-file
	moreLines  bool   // that file goes on after the passphrase
	spent      bool   // the passphrase has been used to open something
}

// readKeys reads the files of --passphrase-file and --identity. The inputs are what else the command reads.
func (s *session) readKeys(inputs ...string) (*keyring, error) {
	if err := s.checkKeysOnStdin(inputs); err != nil {
		return nil, err
	}
	k := &keyring{session: s}
	if s.args.Has(passphraseFileFlag) {
		err := s.parseKeyFile(s.args.String(passphraseFileFlag), func(data []byte) (err error) {
			k.passphrase, k.moreLines, err = keyfile.Passphrase(data)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	// Spaces that an editor has added are hard to see, so the passphrase is also tried without them.
	if trimmed := strings.TrimSpace(k.passphrase); trimmed != k.passphrase {
		if identity, err := age.NewScryptIdentity(trimmed); err == nil {
			k.identities = append(k.identities, identity)
		}
	}
	for _, name := range s.args.Strings(identityFlag) {
		identities, err := k.readIdentities(name)
		if err != nil {
			return nil, err
		}
		k.identities = append(k.identities, identities...)
	}
	return k, nil
}

func (s *session) checkKeysOnStdin(inputs []string) error {
	keys := slices.Concat(s.args.Strings(identityFlag), s.args.Strings(recipientsFileFlag), []string{s.args.String(passphraseFileFlag)})
	if at := slices.Index(keys, stdio); at >= 0 && slices.Contains(slices.Concat(keys[at+1:], inputs), stdio) {
		return errStdinTwice
	}
	return nil
}

// parseKeyFile gives the content of a small file to parse, and names the file in any error.
func (s *session) parseKeyFile(name string, parse func(data []byte) error) error {
	if keyfile.IsSecret(name) {
		return errSecretArgument
	}
	in, err := s.open(name)
	if err != nil {
		return err
	}
	defer in.close()
	data, err := io.ReadAll(io.LimitReader(in.content, maxKeyFile+1))
	switch {
	case err != nil:
	case len(data) > maxKeyFile:
		err = errors.New("it is too large to be a key or a passphrase")
	default:
		err = parse(data)
	}
	return in.wrap(explainKeyFile(err))
}

var errSecretArgument = &cmdline.UsageError{Problem: "a private key must not be an argument, where other users can see it",
	Hint: "to write, give the public key, which 'harc keygen --public FILE' prints; to read, give --identity FILE"}

func explainKeyFile(err error) error {
	switch {
	case errors.Is(err, keyfile.ErrSecret):
		return hinted{err, "'harc keygen --public FILE' prints the public key; that of an SSH key is in FILE.pub"}
	case errors.Is(err, keyfile.ErrPublic):
		return hinted{err, "give the file that 'harc keygen' wrote, or an SSH key without .pub"}
	}
	return err
}

// readIdentities reads a file of private keys, which may itself be encrypted with a passphrase.
func (k *keyring) readIdentities(name string) (identities []age.Identity, err error) {
	passphrase := func() (string, error) {
		passphrase, err := k.ask(name)
		if err == nil && passphrase == "" {
			err = fmt.Errorf("the key %s needs its passphrase, from a terminal or --passphrase-file", escape.Text(name))
		}
		return passphrase, err
	}
	err = k.session.parseKeyFile(name, func(data []byte) error {
		unlocked, err := envelope.Open(k.session.ctx, bytes.NewReader(data), envelope.Options{Passphrase: passphrase})
		if err == nil {
			data, err = io.ReadAll(unlocked.Source())
		}
		if err != nil {
			return errors.New(err.Error()) // damage to a key is not damage to the archive
		}
		identities, err = keyfile.Identities(data, passphrase)
		return err
	})
	return identities, err
}

// ask returns the passphrase for the named archive or key, or "" if there is none to be had.
func (k *keyring) ask(name string) (string, error) {
	if k.passphrase != "" {
		k.spent = true
		return k.passphrase, nil
	}
	k.session.stopProgress()
	passphrase, err := prompt.Secret("Passphrase for " + escape.Text(name) + ": ")
	if errors.Is(err, prompt.ErrNoTerminal) {
		return "", nil
	}
	return passphrase, err
}

// options returns what opens the named archive.
func (k *keyring) options(name string) envelope.Options {
	return envelope.Options{
		Identities: k.identities,
		Passphrase: sync.OnceValues(func() (string, error) { return k.ask(name) }),
	}
}

// explainKey adds advice to the error for a missing or wrong key.
func explainKey(err error) error {
	key, ok := errors.AsType[*envelope.KeyError](err)
	switch {
	case !ok:
		return err
	case key.Passphrase && key.Wrong:
		return hinted{err, "check the keyboard layout; a passphrase file must be saved as UTF-8 or UTF-16, not in a code page"}
	case key.Passphrase:
		return hinted{err, "give --passphrase-file FILE, or run harc on a terminal, where it asks"}
	case key.Wrong:
		return hinted{err, "give the private key of one of its recipients; --identity may be repeated"}
	}
	return hinted{err, "give --identity FILE, with the private key of one of its recipients"}
}
