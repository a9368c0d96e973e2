package envelope

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"golang.org/x/text/unicode/norm"

	"github.com/harc-format/harc/archive/internal/memory"
)

// maxWorkFactor is the most that package age accepts. It takes 4 GiB and about 15 seconds.
const maxWorkFactor = 22

var errWorkFactor = errors.New("its passphrase would take too long to check")

// unlock finds the key that a header holds.
func (o Options) unlock(header []byte) (*Key, error) {
	ring := &keyring{options: o}
	fileKey, err := age.DecryptHeader(header, ring)
	if err != nil {
		return nil, cmp.Or(ring.err, badHeader(err))
	}
	return &Key{header: header, fileKey: fileKey, unlockedBy: ring}, nil
}

// A keyring is the identity that tries all that the options offer.
type keyring struct {
	options    Options
	stanzas    []*age.Stanza // the header's entries, one for each recipient
	passphrase string        // the form of Options.Passphrase that has fitted, if one has
	err        error         // why nothing fitted, unless the header is to blame
}

func (k *keyring) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	k.stanzas = stanzas
	failure := &KeyError{Passphrase: slices.ContainsFunc(stanzas, func(s *age.Stanza) bool { return s.Type == "scrypt" })}
	var passphrases []string
	if failure.Passphrase {
		if passphrases, k.err = k.passphrases(); k.err != nil {
			return nil, k.err
		}
	}
	for i, passphrase := range passphrases {
		if i > 0 {
			runtime.GC() // This lets scrypt use the memory of the last attempt again.
		}
		identity, _ := age.NewScryptIdentity(passphrase) // It refuses only an empty one.
		fileKey, err := identity.Unwrap(stanzas)
		if !errors.Is(err, age.ErrIncorrectIdentity) {
			k.passphrase = passphrase
			return fileKey, err
		}
		failure.Wrong = true
	}

	var unusable []error
	for _, identity := range k.options.Identities {
		_, takesPassphrase := identity.(*age.ScryptIdentity)
		failure.Wrong = failure.Wrong || takesPassphrase == failure.Passphrase
		fileKey, err := identity.Unwrap(stanzas)
		if err == nil || failsOnlyOnDamage(identity) && !errors.Is(err, age.ErrIncorrectIdentity) {
			k.options.notify(unusable...)
			return fileKey, err
		}
		if !errors.Is(err, age.ErrIncorrectIdentity) {
			unusable = append(unusable, err)
		}
	}
	k.err = failure
	if last := len(unusable) - 1; last >= 0 {
		k.options.notify(unusable[:last]...)
		k.err = unusable[last]
	}
	return nil, k.err
}

// failsOnlyOnDamage reports whether an identity needs nothing but the header. Others may ask a person or a device.
func failsOnlyOnDamage(identity age.Identity) bool {
	switch identity.(type) {
	case *age.X25519Identity, *age.HybridIdentity, *age.ScryptIdentity, *agessh.Ed25519Identity, *agessh.RSAIdentity:
		return true
	}
	return false
}

// passphrases returns what to try on a header with a passphrase. It fails if trying one would not be safe.
func (k *keyring) passphrases() (forms []string, err error) {
	var given string
	if k.options.Passphrase != nil {
		if given, err = k.options.Passphrase(); err != nil {
			return nil, err
		}
	}
	// Keyboards differ in how they spell an accent, and spaces that an editor has added are hard to see.
	for _, text := range []string{given, strings.TrimSpace(given)} {
		for _, form := range []string{text, norm.NFC.String(text), norm.NFD.String(text)} {
			if form != "" && !slices.Contains(forms, form) {
				forms = append(forms, form)
			}
		}
	}
	isScrypt := func(identity age.Identity) bool { _, ok := identity.(*age.ScryptIdentity); return ok }
	if len(forms) == 0 && !slices.ContainsFunc(k.options.Identities, isScrypt) {
		return nil, nil
	}
	factor := k.workFactor()
	if len(forms) > 0 && factor > maxWorkFactor {
		return nil, fmt.Errorf("%w, and too much memory: the scrypt work factor is %d, and the limit is %d", errWorkFactor, factor, maxWorkFactor)
	}
	return forms, requireScryptMemory(factor)
}

// workFactor returns that of a header with a passphrase, or 0 if the header is not valid.
func (k *keyring) workFactor() int {
	if len(k.stanzas) != 1 || len(k.stanzas[0].Args) != 2 {
		return 0
	}
	factor, _ := strconv.Atoi(k.stanzas[0].Args[1])
	return max(factor, 0)
}

// requireScryptMemory fails if the process could not survive scrypt, which with age's parameters takes 1 KiB times 2 to
// the power of the work factor.
func requireScryptMemory(factor int) error {
	return memory.Require(1<<10<<min(factor, 50), fmt.Sprintf("a passphrase with the scrypt work factor %d", factor))
}
