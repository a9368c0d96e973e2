package keyfile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"filippo.io/age/plugin"
	"filippo.io/age/tag"
	"golang.org/x/crypto/ssh"
)

// Recipients parses public keys, one a line. For each key of a kind that cannot be used, it adds an error to unusable. Any
// other fault fails the whole list, because a recipient that is left out by mistake could never open the archive.
func Recipients(data []byte) (recipients []age.Recipient, unusable []error, err error) {
	lines, err := keyLines(data)
	if err != nil {
		return nil, nil, err
	}
	// The start of a key of SSH or age. SSH's parser would take a second key on a line for the comment of the first.
	keyStart := regexp.MustCompile(`(ssh|ecdsa)-\S+\s+AAAA|age1([a-z0-9]{1,20}1)?[a-z0-9]{50}`)
	for i, line := range lines {
		recipient, err := parseRecipient(line)
		if !errors.Is(err, ErrSecret) && len(keyStart.FindAllStringIndex(line, 2)) > 1 {
			err = errors.New("one line holds several keys, and each needs its own")
		}
		switch _, isUnusable := errors.AsType[unusableError](err); {
		case isUnusable:
			unusable = append(unusable, numbered(err, i, len(lines)))
		case err != nil:
			return nil, nil, numbered(err, i, len(lines))
		default:
			recipients = append(recipients, recipient)
		}
	}
	return recipients, unusable, nil
}

// parseRecipient parses a public key of age or SSH.
func parseRecipient(text string) (recipient age.Recipient, err error) {
	switch {
	case IsSecret(text):
		return nil, ErrSecret
	case !strings.HasPrefix(text, "age1"):
		return sshRecipient(text)
	case strings.HasPrefix(text, "age1pq1"):
		recipient, err = age.ParseHybridRecipient(text)
	case strings.HasPrefix(text, "age1tag1"), strings.HasPrefix(text, "age1tagpq1"):
		recipient, err = tag.ParseRecipient(text)
	default:
		if _, _, err := plugin.ParseRecipient(text); err == nil {
			return nil, errPlugin
		}
		recipient, err = age.ParseX25519Recipient(text)
	}
	if err != nil {
		return nil, errMistyped
	}
	return recipient, nil
}

func sshRecipient(text string) (recipient age.Recipient, err error) {
	key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(text))
	if err != nil {
		return nil, errors.New("it is not a public key, which starts with age1, ssh-ed25519 or ssh-rsa")
	}
	switch key.Type() {
	case ssh.KeyAlgoED25519:
		recipient, err = agessh.NewEd25519Recipient(key)
	case ssh.KeyAlgoRSA:
		recipient, err = agessh.NewRSARecipient(key) // It refuses a key that is too short.
	default:
		err = fmt.Errorf("age cannot encrypt to an SSH key of the type %s, only to ssh-ed25519 and ssh-rsa", key.Type())
	}
	if err != nil {
		return nil, unusableError{err}
	}
	return namedRecipient{recipient, string(bytes.TrimSpace(ssh.MarshalAuthorizedKey(key)))}, nil
}

// A namedRecipient gives an SSH key the method String, which age's own kinds have.
type namedRecipient struct {
	age.Recipient
	text string
}

func (r namedRecipient) String() string { return r.text }
