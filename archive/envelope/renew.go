package envelope

import (
	"bytes"
	"slices"
	"strconv"

	"filippo.io/age"
	"filippo.io/age/agessh"
)

// An unlocking records how a key was got out of its header.
type unlocking struct {
	options  Options
	stanzas  []*age.Stanza // the header's entries, one for each recipient
	identity age.Identity  // the one that fitted
}

// Renew returns a new random key for the same recipients, since age forbids using a file key for a second file.
//
// An age header does not name its recipients. They are known only if k was opened with the passphrase, or with the
// identities of all of them. Otherwise Renew returns k itself.
func (k *Key) Renew() (*Key, error) {
	if k.unlocked == nil {
		return k, nil
	}
	var recipients []age.Recipient
	for _, stanza := range k.unlocked.stanzas {
		recipient := k.recipientOf(stanza)
		if recipient == nil {
			return k, nil
		}
		recipients = append(recipients, recipient)
	}
	return NewKey(recipients...)
}

// recipientOf returns the recipient for whom a stanza was written, or nil if that is not known.
func (k *Key) recipientOf(stanza *age.Stanza) age.Recipient {
	if stanza.Type == "scrypt" {
		return k.unlocked.passphraseRecipient(stanza)
	}
	for _, identity := range k.unlocked.options.Identities {
		if recipient := publicKey(identity); recipient != nil {
			if fileKey, err := identity.Unwrap([]*age.Stanza{stanza}); err == nil && bytes.Equal(fileKey, k.fileKey) {
				return recipient
			}
		}
	}
	return nil
}

// passphraseRecipient keeps the stanza's work factor. It returns nil if the caller's own identity has fitted, because that
// does not give its passphrase away.
func (u *unlocking) passphraseRecipient(stanza *age.Stanza) age.Recipient {
	fitted, ok := u.identity.(*age.ScryptIdentity)
	if !ok || u.options.Passphrase == nil || slices.Contains(u.options.Identities, age.Identity(fitted)) {
		return nil
	}
	passphrase, _ := u.options.Passphrase()       // this repeats the answer that has fitted
	workFactor, _ := strconv.Atoi(stanza.Args[1]) // the identity has checked it
	recipient, err := age.NewScryptRecipient(passphrase)
	if err != nil {
		return nil
	}
	recipient.SetWorkFactor(workFactor)
	return recipient
}

// publicKey returns the recipient that belongs to an identity, or nil.
func publicKey(identity age.Identity) age.Recipient {
	switch identity := identity.(type) {
	case *age.X25519Identity:
		return identity.Recipient()
	case *age.HybridIdentity:
		return identity.Recipient()
	case *agessh.Ed25519Identity:
		return identity.Recipient()
	case *agessh.RSAIdentity:
		return identity.Recipient()
	case interface{ Recipient() age.Recipient }:
		return identity.Recipient()
	}
	return nil
}
