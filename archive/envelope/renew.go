package envelope

import (
	"bytes"
	"runtime"

	"filippo.io/age"
	"filippo.io/age/agessh"
)

// Renew returns a new random key for the same recipients, since age forbids using a file key for a second file.
//
// An age header does not name its recipients. They are known only if k was opened with the passphrase, or with the
// identities of all of them. Otherwise Renew returns k itself.
func (k *Key) Renew() (*Key, error) {
	ring := k.unlockedBy
	if ring == nil {
		return k, nil
	}
	if ring.passphrase != "" {
		runtime.GC() // This lets scrypt use the memory that opening has taken.
		return newPassphraseKey(ring.passphrase, ring.workFactor())
	}
	var recipients []age.Recipient
	for _, stanza := range ring.stanzas {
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
	for _, identity := range k.unlockedBy.options.Identities {
		if recipient := publicKey(identity); recipient != nil {
			if fileKey, err := identity.Unwrap([]*age.Stanza{stanza}); err == nil && bytes.Equal(fileKey, k.fileKey) {
				return recipient
			}
		}
	}
	return nil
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
