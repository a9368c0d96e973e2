package main

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"sync"

	"filippo.io/age"

	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/keyfile"
	"github.com/harc-format/harc/cmd/harc/internal/prompt"
)

// maxKeyFile bounds the size of a file of keys. It has room for more public keys than an archive can have.
const maxKeyFile = 4 << 20

var (
	identityFlag = cmdline.Flag{Name: "identity", Short: "i", Value: cmdline.FileValue, Repeats: true,
		Help: "open an encrypted archive with the age or SSH private key in FILE"}
	passphraseFileFlag = cmdline.Flag{Name: "passphrase-file", Value: cmdline.FileValue,
		Help: "take the archive's passphrase from the first line of FILE, and do not ask"}
	requireEncryptionFlag = cmdline.Flag{Name: "require-encryption",
		Help: "refuse an archive that is not encrypted, which anyone could have put in the place of one that is"}
)

// keyring has the secrets that the flags name. Each file is read once, because it may be a pipe.
type keyring struct {
	session    *session
	identities []age.Identity
	passphrase keyfile.Passphrase // from --passphrase-file
	usedToOpen bool               // the passphrase has been used to open something
}

// readKeys reads the files of --passphrase-file and --identity. The inputs are what else the command reads.
func (s *session) readKeys(inputs ...string) (*keyring, error) {
	if err := s.checkKeysOnStdin(inputs); err != nil {
		return nil, err
	}
	k := &keyring{session: s}
	if s.args.Has(passphraseFileFlag) {
		err := s.parseKeyFile(s.args.String(passphraseFileFlag), func(data []byte) (err error) {
			k.passphrase, err = keyfile.ParsePassphrase(data)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	var unusable []error
	for _, name := range s.args.Strings(identityFlag) {
		identities, failures := k.readIdentities(name)
		k.identities, unusable = append(k.identities, identities...), append(unusable, failures...)
	}
	if slices.Contains(unusable, error(errSecretArgument)) {
		return nil, errSecretArgument
	}
	return k, s.skipUnusableKeys(unusable, len(k.identities) > 0 || k.passphrase.Text != "")
}

// skipUnusableKeys names the keys that cannot be used. If there are no others, it returns the last of them as the error.
func (s *session) skipUnusableKeys(unusable []error, othersRemain bool) (err error) {
	if last := len(unusable) - 1; last >= 0 && !othersRemain {
		unusable, err = unusable[:last], unusable[last]
	}
	for _, cause := range unusable {
		s.sayf("%v; going on without that key", cause)
	}
	return err
}

func (s *session) checkKeysOnStdin(inputs []string) error {
	keys := slices.Concat(s.args.Strings(identityFlag), s.args.Strings(recipientsFileFlag), []string{s.args.String(passphraseFileFlag)})
	if slices.Contains(s.args.Strings(headerFlag), "@"+stdio) {
		keys = append(keys, stdio)
	}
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

// inKeyFile names a file in the errors about its keys.
func inKeyFile(name string, causes []error) []error {
	file := inputFile{name: name}
	if name == stdio {
		file.name = "standard input"
	}
	for i, cause := range causes {
		causes[i] = file.wrap(explainKeyFile(cause))
	}
	return causes
}

// readIdentities reads a file of private keys, which may itself be encrypted with a passphrase. It returns those that can
// be used, and an error for each of the others or for the whole file.
func (k *keyring) readIdentities(name string) (identities []age.Identity, unusable []error) {
	passphrase := func() (string, error) {
		passphrase, err := k.ask(name)
		if err == nil && passphrase == "" {
			err = errors.New("it needs its passphrase, from a terminal or --passphrase-file")
		}
		return passphrase, err
	}
	err := k.session.parseKeyFile(name, func(data []byte) error {
		unlocked, err := envelope.Open(k.session.ctx, bytes.NewReader(data), envelope.Options{Passphrase: passphrase})
		if err == nil {
			data, err = io.ReadAll(unlocked.Source())
		}
		if err != nil {
			return errors.New(err.Error()) // Damage to a key is not damage to the archive.
		}
		identities, unusable, err = keyfile.Identities(escape.Text(name), data, passphrase)
		return err
	})
	if err != nil {
		return nil, []error{err}
	}
	return identities, inKeyFile(name, unusable)
}

// ask returns the passphrase for the named archive or key, or "" if there is none to be had.
func (k *keyring) ask(name string) (string, error) {
	if k.passphrase.Text != "" {
		k.usedToOpen = true
		return k.passphrase.Text, nil
	}
	k.session.stopProgress()
	passphrase, err := prompt.Secret("Passphrase for " + escape.Text(name) + ": ")
	if errors.Is(err, prompt.ErrNoTerminal) {
		return "", nil
	}
	return passphrase, err
}

// options returns the keys with which to open the named archive. Its notices are shown even with --quiet, because they say that the user
// has less protection than they believe.
func (k *keyring) options(name string) envelope.Options {
	s := k.session
	notePlain := sync.OnceFunc(func() {
		s.sayf("%s: is not encrypted, so the key or passphrase proves nothing about it; --require-encryption refuses such an archive", escape.Text(name))
	})
	return envelope.Options{
		Identities:        k.identities,
		Passphrase:        sync.OnceValues(func() (string, error) { return k.ask(name) }),
		RequireEncryption: s.args.Has(requireEncryptionFlag),
		Notice: func(err error) {
			if !errors.Is(err, envelope.ErrNotEncrypted) {
				_ = s.skipUnusableKeys([]error{err}, true) // It fails only if no key remains.
			} else if k.givenForReading() {
				notePlain()
			}
		},
	}
}

// givenForReading reports whether the flags name a key or passphrase for an archive that is read.
func (k *keyring) givenForReading() bool {
	args := k.session.args
	// Unless convert needs the passphrase for its source, it encrypts the target with it.
	forTarget := args.Takes(decryptFlag) && !args.Has(decryptFlag)
	return args.Has(identityFlag) || args.Has(passphraseFileFlag) && !forTarget
}

// noteUnchecked deals with a carrier whose content could not be checked, because no key of the right kind was given.
func (k *keyring) noteUnchecked(name string, report *envelope.Report) error {
	if report.ContentChecked || !k.givenForReading() {
		return nil
	}
	err := errors.New("it is encrypted for another kind of key, so its content was not checked")
	if k.session.args.Has(requireEncryptionFlag) {
		return hinted{err, "an archive with a passphrase needs --passphrase-file, and any other needs --identity"}
	}
	k.session.sayf("%s: %v", escape.Text(name), err)
	return nil
}

// explainKey adds advice to the error for a missing or wrong key.
func explainKey(err error) error {
	key, ok := errors.AsType[*envelope.KeyError](err)
	switch {
	case errors.Is(err, envelope.ErrNotEncrypted):
		return hinted{err, "if it should be, it may have been replaced; to read it all the same, leave out --require-encryption"}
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
