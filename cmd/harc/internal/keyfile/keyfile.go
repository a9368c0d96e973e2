// Package keyfile parses keys and passphrases in files as editors save them. Its errors never quote a file, which may hold a secret.
package keyfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"golang.org/x/crypto/ssh"

	"github.com/harc-format/harc/archive/disk"
)

var (
	// ErrSecret means that a private key stands where a public one belongs.
	ErrSecret = errors.New("it is a private key, not a public one")
	// ErrPublic means the reverse.
	ErrPublic = errors.New("it is a public key, not a private one")

	errNotText = errors.New("it is not a text file")
	errPlugin  = errors.New("it needs an age plugin, which harc does not run; pipe the archive through age")
)

const pemStart = "-----BEGIN "

// Passphrase returns the first line that is not blank, with any spaces around it, and whether there are more such lines.
func Passphrase(data []byte) (passphrase string, more bool, err error) {
	lines, err := disk.ReadList(bytes.NewReader(data), false)
	if err != nil {
		return "", false, errNotText
	}
	if len(lines) == 0 {
		return "", false, errors.New("it holds no passphrase")
	}
	return lines[0], len(lines) > 1, nil
}

// keyLines returns the lines that are neither blank nor comments, without the spaces around them.
func keyLines(data []byte) ([]string, error) {
	all, err := disk.ReadList(bytes.NewReader(data), false)
	if err != nil {
		return nil, errNotText
	}
	var lines []string
	for _, line := range all {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			lines = append(lines, line)
		}
	}
	if len(lines) == 0 {
		return nil, errors.New("it holds no key")
	}
	return lines, nil
}

// parseEach parses each line as a key.
func parseEach[Key any](lines []string, parse func(string) (Key, error)) ([]Key, error) {
	keys := make([]Key, len(lines))
	for i, line := range lines {
		var err error
		if keys[i], err = parse(line); err != nil && len(lines) > 1 {
			return nil, fmt.Errorf("key %d: %w", i+1, err)
		} else if err != nil {
			return nil, err
		}
	}
	return keys, nil
}

// Recipients parses a file of public keys, one a line.
func Recipients(data []byte) ([]age.Recipient, error) {
	lines, err := keyLines(data)
	if err != nil {
		return nil, err
	}
	return parseEach(lines, Recipient)
}

// Recipient parses a public key of age or SSH.
func Recipient(text string) (recipient age.Recipient, err error) {
	switch text = strings.TrimSpace(text); {
	case IsSecret(text):
		return nil, ErrSecret
	case strings.HasPrefix(text, "age1pq1"):
		recipient, err = age.ParseHybridRecipient(text)
	case strings.HasPrefix(text, "age1") && strings.LastIndexByte(text, '1') > len("age1") && len(text) > classicRecipientSize:
		return nil, errPlugin
	case strings.HasPrefix(text, "age1"):
		recipient, err = age.ParseX25519Recipient(text)
	default:
		return sshRecipient(text)
	}
	if err != nil {
		return nil, errors.New("it is mistyped or cut short")
	}
	return recipient, nil
}

// classicRecipientSize is the length of an X25519 public key as text. That of a plugin is longer, and starts with age1NAME1.
const classicRecipientSize = 62

// IsSecret reports whether a text has a private key in it.
func IsSecret(text string) bool {
	upper := strings.ToUpper(text)
	return strings.Contains(upper, "AGE-SECRET-KEY-") || strings.Contains(upper, "AGE-PLUGIN-") || strings.Contains(text, "PRIVATE KEY-----")
}

func sshRecipient(text string) (age.Recipient, error) {
	key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(text))
	switch {
	case err != nil:
		return nil, errors.New("it is not a public key, which starts with age1, ssh-ed25519 or ssh-rsa")
	case key.Type() == ssh.KeyAlgoED25519:
		return agessh.NewEd25519Recipient(key)
	case key.Type() == ssh.KeyAlgoRSA:
		return agessh.NewRSARecipient(key)
	}
	return nil, fmt.Errorf("age cannot encrypt to an SSH key of the type %s, only to ssh-ed25519 and ssh-rsa", key.Type())
}

// Identities parses a file of age's private keys, one a line, or one private key of SSH. If that has a passphrase, it is
// asked for when an archive turns out to need the key.
func Identities(data []byte, passphrase func() (string, error)) ([]age.Identity, error) {
	lines, err := keyLines(data)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(line, pemStart) }) {
		return parseEach(lines, ageIdentity)
	}
	identity, err := sshIdentity([]byte(strings.Join(lines, "\n")+"\n"), passphrase)
	if err != nil {
		return nil, err
	}
	return []age.Identity{identity}, nil
}

func ageIdentity(line string) (age.Identity, error) {
	if strings.HasPrefix(line, "AGE-PLUGIN-") {
		return nil, errPlugin
	}
	if _, err := Recipient(line); err == nil {
		return nil, ErrPublic
	}
	if line = strings.ToUpper(line); !strings.HasPrefix(line, "AGE-SECRET-KEY-") {
		return nil, errors.New("it is not a private key of age or SSH")
	}
	identities, err := age.ParseIdentities(strings.NewReader(line))
	if err != nil {
		return nil, errors.New("it is mistyped or cut short")
	}
	return identities[0], nil
}

func sshIdentity(pem []byte, passphrase func() (string, error)) (age.Identity, error) {
	identity, err := agessh.ParseIdentity(pem)
	locked, isLocked := errors.AsType[*ssh.PassphraseMissingError](err)
	switch {
	case err == nil:
		return identity, nil
	case !isLocked:
		return nil, errors.New("it is not a whole SSH private key of the type ed25519 or RSA")
	case locked.PublicKey == nil:
		return nil, errors.New("it is a locked SSH key in an old format; 'ssh-keygen -p -f FILE' saves it in the present one")
	}
	return agessh.NewEncryptedSSHIdentity(locked.PublicKey, pem, func() ([]byte, error) {
		text, err := passphrase()
		return []byte(text), err
	})
}
