package envelope

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"path"
	"slices"
	"sync"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"filippo.io/age/armor"

	"github.com/harc-format/harc/archive/envelope/internal/payload"
	"github.com/harc-format/harc/archive/internal/carrier"
	"github.com/harc-format/harc/format"
)

// ageMagic starts every age file. Its version follows.
const ageMagic = carrier.CargoMagic

// readHeader consumes the header and the nonce of an age file.
func readHeader(r io.Reader) (header, nonce []byte, rest io.Reader, err error) {
	input := &watchedReader{Reader: r}
	buffered := bufio.NewReader(input) // package age reads ahead, unless it is given one of these
	if intro, _ := buffered.Peek(len(ageMagic) + 3); isLaterVersion(string(intro)) {
		return nil, nil, nil, format.Errorf("A3", 0, "it is encrypted with a later version of age")
	}
	nonce = make([]byte, payload.NonceSize)
	if header, err = age.ExtractHeader(buffered); err == nil {
		_, err = io.ReadFull(buffered, nonce)
	}
	switch {
	case err == nil:
		return header, nonce, buffered, nil
	case input.err != nil:
		return nil, nil, nil, input.err
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return nil, nil, nil, format.Errorf("A6", 0, "it ends inside the age header")
	}
	return nil, nil, nil, badHeader(err)
}

func isLaterVersion(intro string) bool {
	later, _ := path.Match(ageMagic+"v[2-9]\n", intro) // the pattern is valid
	return later
}

func badHeader(cause error) error {
	return format.Errorf("", 0, "the age header is not valid: %v", cause)
}

// A watchedReader remembers a failure, which tells a failing disk from a bad header.
type watchedReader struct {
	io.Reader
	err error
}

func (w *watchedReader) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if err != io.EOF {
		w.err = cmp.Or(w.err, err)
	}
	return n, err
}

// unlock finds the key that a header holds.
func (o Options) unlock(header []byte) (*Key, error) {
	if o.Passphrase != nil {
		o.Passphrase = sync.OnceValues(o.Passphrase)
	}
	ring := &keyring{unlocking: unlocking{options: o}}
	fileKey, err := age.DecryptHeader(header, ring)
	if err != nil {
		return nil, cmp.Or(ring.err, badHeader(err))
	}
	return &Key{header: header, fileKey: fileKey, unlocked: &ring.unlocking}, nil
}

// A keyring is the identity that tries all that the options offer.
type keyring struct {
	unlocking
	err error // why that failed, unless the header is to blame
}

func (k *keyring) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	isScrypt := func(s *age.Stanza) bool { return s.Type == "scrypt" }
	failure := &KeyError{Passphrase: slices.ContainsFunc(stanzas, isScrypt)}
	identities := k.options.Identities
	if failure.Passphrase {
		if identities, k.err = k.options.passphraseIdentities(); k.err != nil {
			return nil, k.err
		}
	}
	for _, identity := range identities {
		_, takesPassphrase := identity.(*age.ScryptIdentity)
		failure.Wrong = failure.Wrong || takesPassphrase == failure.Passphrase
		fileKey, err := identity.Unwrap(stanzas)
		if errors.Is(err, age.ErrIncorrectIdentity) {
			continue
		}
		if !failsOnlyOnDamage(identity) {
			k.err = err
		}
		k.stanzas, k.identity = stanzas, identity
		return fileKey, err
	}
	k.err = failure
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

// passphraseIdentities returns the identities to try on an archive that is encrypted with a passphrase.
func (o Options) passphraseIdentities() ([]age.Identity, error) {
	if o.Passphrase == nil {
		return o.Identities, nil
	}
	passphrase, err := o.Passphrase()
	if err != nil || passphrase == "" {
		return o.Identities, err
	}
	identity, err := age.NewScryptIdentity(passphrase)
	return append([]age.Identity{identity}, o.Identities...), err
}

// dearmored is an age file that was saved as text, as by "age --armor".
type dearmored struct {
	input  *watchedReader
	binary io.Reader
}

func dearmor(r io.Reader) dearmored {
	input := &watchedReader{Reader: r}
	return dearmored{input, armor.NewReader(input)}
}

func (d dearmored) Read(p []byte) (int, error) {
	n, err := d.binary.Read(p)
	if err != nil && err != io.EOF { //nolint:errorlint // only io.EOF itself is the end
		err = cmp.Or(d.input.err, format.Errorf("", 0, "%v", err))
	}
	return n, err
}
