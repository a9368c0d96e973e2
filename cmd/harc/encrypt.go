package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"filippo.io/age"

	"github.com/harc-format/harc/archive/convert"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/cmd/harc/internal/cmdline"
	"github.com/harc-format/harc/cmd/harc/internal/escape"
	"github.com/harc-format/harc/cmd/harc/internal/keyfile"
	"github.com/harc-format/harc/cmd/harc/internal/prompt"
	"github.com/harc-format/harc/cmd/harc/internal/units"
)

var (
	passphraseFlag = cmdline.Flag{Name: "passphrase", Help: "encrypt with a passphrase, which is asked for twice on the terminal"}
	recipientFlag  = cmdline.Flag{Name: "recipient", Value: "KEY", Repeats: true,
		Help: "encrypt to this public key, or to several, one a line; age1..., ssh-ed25519 or ssh-rsa"}
	recipientsFileFlag = cmdline.Flag{Name: "recipients-file", Value: cmdline.FileValue, Repeats: true,
		Help: "encrypt to the public keys in FILE, one a line"}
	decryptFlag = cmdline.Flag{Name: "decrypt", Help: "do not encrypt TARGET, although SOURCE is encrypted"}

	// encryptionFlags are taken by the commands that write an archive, together with passphraseFileFlag.
	encryptionFlags = []cmdline.Flag{recipientFlag, recipientsFileFlag, passphraseFlag}
)

// newKey returns the key that the flags ask for, or nil if they ask for none. --passphrase-file asks for one unless it has
// been used to open the input. Since it may ask on the terminal, a command calls it before it makes its output.
func (k *keyring) newKey() (*envelope.Key, error) {
	args := k.session.args
	fromFile := k.passphrase.Text != "" && !k.usedToOpen
	if err := args.Exclusive(passphraseFlag, recipientFlag, recipientsFileFlag); err != nil {
		return nil, err
	}
	if err := args.Exclusive(passphraseFileFlag, passphraseFlag, recipientFlag, recipientsFileFlag); err != nil && fromFile {
		return nil, err
	}
	switch {
	case fromFile:
		return passphraseKey(k.passphraseToEncryptWith())
	case args.Has(passphraseFlag):
		return passphraseKey(askNewPassphrase())
	}
	return k.session.recipientsKey()
}

// scryptWorkFactor is that of age, with which each use of a passphrase takes about a second. Only tests lower it.
var scryptWorkFactor = 18

func passphraseKey(passphrase string, err error) (*envelope.Key, error) {
	if err != nil {
		return nil, err
	}
	return envelope.NewPassphraseKey(passphrase, scryptWorkFactor)
}

// passphraseToEncryptWith checks the passphrase from a file more strictly than for decrypting. If it were misread now, the
// user would find out only when the archive no longer opens.
func (k *keyring) passphraseToEncryptWith() (string, error) {
	name, text := k.session.args.String(passphraseFileFlag), k.passphrase.Text
	if k.passphrase.Binary {
		return "", hinted{fmt.Errorf("%s: it is not Unicode text, so the passphrase could be cut short, or could not be typed again", escape.Text(name)),
			"save the file as UTF-8; turn random bytes into text first, as with 'base64 -w0'"}
	}
	if k.passphrase.MoreLines {
		k.session.sayf("%s: has several lines, and only the first is the passphrase, with %s", escape.Text(name),
			units.Count(int64(utf8.RuneCountInString(text)), "character", "characters"))
	}
	if strings.TrimSpace(text) != text {
		k.session.notef(name, "has spaces around the passphrase, which are part of it")
	}
	return text, nil
}

func askNewPassphrase() (string, error) {
	passphrase, err := prompt.Secret("New passphrase: ")
	switch {
	case errors.Is(err, prompt.ErrNoTerminal):
		return "", hinted{err, "give --passphrase-file FILE, or encrypt to a key with --recipient"}
	case err != nil || passphrase == "":
		return "", cmp.Or(err, errors.New("the passphrase is empty"))
	}
	again, err := prompt.Secret("The same passphrase again: ")
	if err != nil || again != passphrase {
		return "", cmp.Or(err, errors.New("the two passphrases differ"))
	}
	return passphrase, nil
}

// recipientsKey returns a new key for the recipients that the flags name, or nil if they name none.
func (s *session) recipientsKey() (*envelope.Key, error) {
	all, unusable, err := s.recipients()
	if err != nil {
		return nil, err
	}
	if err := s.skipUnusableKeys(unusable, len(all) > 0); err != nil || len(all) == 0 {
		return nil, err
	}
	key, err := envelope.NewKey(all...)
	if err != nil {
		return nil, cmdline.Usagef("%v", err)
	}
	return key, nil
}

func (s *session) recipients() (all []age.Recipient, unusable []error, err error) {
	for _, text := range s.args.Strings(recipientFlag) {
		recipients, others, err := keyfile.Recipients([]byte(text))
		if err != nil {
			return nil, nil, explainRecipient(text, err)
		}
		all = append(all, recipients...)
		for _, cause := range others {
			unusable = append(unusable, explainRecipient(text, cause))
		}
	}
	for _, name := range s.args.Strings(recipientsFileFlag) {
		err := s.parseKeyFile(name, func(data []byte) error {
			recipients, others, err := keyfile.Recipients(data)
			all, unusable = append(all, recipients...), append(unusable, inKeyFile(name, others)...)
			return err
		})
		if err != nil {
			return nil, nil, err
		}
	}
	return all, unusable, nil
}

func explainRecipient(text string, err error) error {
	if keyfile.IsSecret(text) {
		return errSecretArgument
	}
	usage := &cmdline.UsageError{Problem: fmt.Sprintf("--recipient cannot be '%.80s': %v", escape.Text(text), err), Hint: "'harc keygen FILE' makes a key"}
	if _, err := os.Stat(text); err == nil {
		usage.Hint = "to name a file of public keys, use --recipients-file"
	}
	return usage
}

// keyToCreateWith is newKey for create.
func (s *session) keyToCreateWith() (*envelope.Key, error) {
	if err := s.args.Exclusive(reproducibleFlag, slices.Concat(encryptionFlags, []cmdline.Flag{passphraseFileFlag})...); err != nil {
		return nil, &cmdline.UsageError{Problem: err.Error(), Hint: "encryption is different each time; compare the archives inside, or leave one flag out"}
	}
	keys, err := s.readKeys(s.operandsAndLists()...)
	if err != nil {
		return nil, err
	}
	return keys.newKey()
}

// keyToConvertWith is newKey for convert, and settles the format of the target. What was encrypted stays so, for the same
// recipients and with the same parity, unless the user has asked for a target that is clearly not encrypted.
func (s *session) keyToConvertWith(in *input, options *convert.Options) (*envelope.Key, error) {
	if err := s.args.Exclusive(decryptFlag, encryptionFlags...); err != nil {
		return nil, err
	}
	var key *envelope.Key
	if !s.args.Has(decryptFlag) {
		var err error
		if key, err = in.keys.newKey(); err != nil {
			return nil, err
		}
	}
	staysHarc := options.To == convert.Harc || options.To == "" && s.operands[1] != stdio
	if key == nil && in.Key() != nil && staysHarc && !s.args.Has(decryptFlag) {
		var err error
		if key, err = in.Key().Renew(); err != nil {
			return nil, err
		}
	}
	if key != nil {
		options.To = cmp.Or(options.To, convert.Harc)
	}
	if !s.args.Has(parityFlag) && options.To == convert.Harc {
		options.Writer.Parity = in.CarrierParity()
	}
	return key, nil
}

// noteEncryption warns of a target that is encrypted although its name does not say so, or that no longer is.
func (s *session) noteEncryption(in *input, key *envelope.Key, written convert.Format) {
	switch target := s.operands[1]; {
	case key != nil && key == in.Key():
		s.noteSameKey(target)
	case target == stdio:
	case key == nil && in.Key() != nil && !s.args.Has(decryptFlag):
		s.notef(target, "is not encrypted")
	case key != nil && written != convert.Harc && !strings.HasSuffix(target, ".age"):
		s.notef(target, "is an age file with the %s archive inside; 'age -d' or 'harc convert' opens it", written)
	}
}

// noteSameKey warns of a new archive that has had to keep the file key of the old one.
func (s *session) noteSameKey(name string) {
	s.notef(redact(name), "keeps the old file key, so whoever made the old archive can read it; name all its recipients with --recipient to get a new one")
}

// noteLockedOut warns, even with --quiet, if the new key of an archive that is replaced is for none of the user's identities.
func (s *session) noteLockedOut(name string, key *envelope.Key, identities []age.Identity) {
	var empty bytes.Buffer
	w, err := envelope.NewWriter(&empty, key, envelope.WriterOptions{})
	if err != nil || w.Close() != nil {
		return
	}
	if r, err := envelope.Open(s.ctx, &empty, envelope.Options{Identities: identities}); err == nil {
		_ = r.Close() // it was only read
		return
	}
	s.sayf("%s: the key or passphrase that opened it is not among the new recipients; only their private keys open the changed archive", escape.Text(name))
}
