package keyfile

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"sync"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"golang.org/x/crypto/ssh"
)

const pemStart, pemEnd = "-----BEGIN ", "-----END "

// Identities parses a file of private keys of age and SSH, in any mixture. For each that cannot be used, it adds an error
// to unusable. The passphrase of a locked key is asked for when an archive turns out to need the key, and the errors of
// such a key start with name.
func Identities(name string, data []byte, passphrase func() (string, error)) (identities []age.Identity, unusable []error, err error) {
	lines, err := keyLines(data)
	if err != nil {
		return nil, nil, err
	}
	keys := joinBlocks(lines)
	for i, key := range keys {
		var identity age.Identity
		if strings.HasPrefix(key, pemStart) {
			identity, err = sshIdentity(name, []byte(key+"\n"), passphrase)
		} else {
			identity, err = ageIdentity(key)
		}
		if err != nil {
			unusable = append(unusable, numbered(err, i, len(keys)))
		} else {
			identities = append(identities, identity)
		}
	}
	return identities, unusable, nil
}

// joinBlocks joins the lines of each PEM block.
func joinBlocks(lines []string) (keys []string) {
	for len(lines) > 0 {
		end := 1
		if strings.HasPrefix(lines[0], pemStart) {
			for end < len(lines) && !strings.HasPrefix(lines[end-1], pemEnd) && !strings.HasPrefix(lines[end], pemStart) {
				end++
			}
		}
		keys, lines = append(keys, strings.Join(lines[:end], "\n")), lines[end:]
	}
	return keys
}

func ageIdentity(line string) (age.Identity, error) {
	if strings.HasPrefix(line, "AGE-PLUGIN-") {
		return nil, errPlugin
	}
	if _, err := parseRecipient(line); err == nil {
		return nil, ErrPublic
	}
	line = strings.ToUpper(line)
	if !strings.HasPrefix(line, "AGE-SECRET-KEY-") {
		return nil, errors.New("it is not a private key of age or SSH")
	}
	identities, err := age.ParseIdentities(strings.NewReader(line))
	if err != nil {
		return nil, errMistyped
	}
	return identities[0], nil
}

func sshIdentity(name string, pem []byte, passphrase func() (string, error)) (age.Identity, error) {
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
	l := &lockedIdentity{name: name}
	ask := sync.OnceValues(passphrase)
	l.EncryptedSSHIdentity, err = agessh.NewEncryptedSSHIdentity(locked.PublicKey, pem, func() ([]byte, error) {
		text, err := ask()
		l.askErr = err
		return []byte(text), err
	})
	if err != nil {
		return nil, err
	}
	return l, nil
}

// A lockedIdentity is an SSH key with a passphrase, whose errors name its file.
type lockedIdentity struct {
	*agessh.EncryptedSSHIdentity
	name   string
	askErr error
}

func (l *lockedIdentity) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	fileKey, err := l.EncryptedSSHIdentity.Unwrap(stanzas)
	if err == nil || errors.Is(err, age.ErrIncorrectIdentity) {
		return fileKey, err
	}
	return nil, fmt.Errorf("the key %s: %w", l.name, cmp.Or(l.askErr, err))
}
