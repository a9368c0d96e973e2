package envelope_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"filippo.io/age"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/envelope"
)

func sealWith(key *envelope.Key, plain []byte, parity int) []byte {
	var stored bytes.Buffer
	w := must(envelope.NewWriter(&stored, key, envelope.WriterOptions{Parity: parity}))
	must(w.Write(plain))
	check(w.Close())
	return stored.Bytes()
}

func withPassphrase(text string) envelope.Options {
	return envelope.Options{Passphrase: func() (string, error) { return text, nil }}
}

func TestAPassphraseOpensInEitherUnicodeForm(t *testing.T) {
	const composed, separate, mixed = "gr\u00fcner B\u00e4r", "gru\u0308ner Ba\u0308r", "gr\u00fcner Ba\u0308r"
	for written, given := range map[string][]string{composed: {separate, mixed, " " + separate}, separate: {composed, mixed}, mixed: {mixed}} {
		stored := sealWith(must(envelope.NewPassphraseKey(written, 1)), []byte("text"), 0)
		for _, form := range given {
			opened, err := envelope.Open(t.Context(), bytes.NewReader(stored), withPassphrase(form))
			if err != nil {
				t.Fatalf("%+q does not open %+q: %v", form, written, err)
			}
			// A renewed key keeps the form that other programs need.
			renewed := sealWith(must(opened.Key().Renew()), []byte("text"), 0)
			if _, err := age.Decrypt(bytes.NewReader(renewed), must(age.NewScryptIdentity(written))); err != nil || bytes.Equal(renewed[:60], stored[:60]) {
				t.Errorf("renewing %+q after %+q: %v", written, form, err)
			}
		}
	}
}

func TestAHighWorkFactorIsDamageOnlyIfAChecksumSaysSo(t *testing.T) {
	key := must(envelope.NewPassphraseKey("words", 10))
	raise := func(stored []byte) []byte { return bytes.Replace(stored, []byte(" 10\n"), []byte(" 50\n"), 1) }
	own := envelope.Options{Identities: []age.Identity{must(age.NewScryptIdentity("words"))}}
	for _, options := range []envelope.Options{withPassphrase("words"), own} {
		if _, err := readAll(bytes.NewReader(raise(sealWith(key, nil, 0))), options); err == nil || errors.Is(err, archive.ErrDamaged) {
			t.Errorf("an age file: %v", err)
		}
		report, err := envelope.Verify(t.Context(), bytes.NewReader(raise(sealWith(key, sample(), 5))), options, archive.ReaderOptions{})
		if !errors.Is(err, archive.ErrDamaged) || !report.Repairable {
			t.Errorf("a carrier: %+v, %v", report, err)
		}
	}
}

// lockedKey is an identity that cannot be used.
type lockedKey struct{}

var errLocked = errors.New("locked")

func (lockedKey) Unwrap([]*age.Stanza) ([]byte, error) { return nil, errLocked }

func TestAnUnusableIdentityStopsNoOther(t *testing.T) {
	stored := seal([]byte("text"), 0)
	var notices []error
	options := envelope.Options{Identities: []age.Identity{lockedKey{}, identity}, Notice: func(err error) { notices = append(notices, err) }}
	if got, err := readAll(bytes.NewReader(stored), options); string(got) != "text" || !slices.Equal(notices, []error{errLocked}) {
		t.Errorf("%q, %v, notices %v", got, err, notices)
	}
	options.Identities[1] = stranger.Identities[0]
	if _, err := readAll(bytes.NewReader(stored), options); !errors.Is(err, errLocked) {
		t.Errorf("with no key that fits: %v", err)
	}
}

func TestOnlyAPlainArchiveIsNoticedOrRefused(t *testing.T) {
	for name, stored := range map[string][]byte{"plain": sample(), "age": seal(sample(), 0), "carrier": seal(sample(), 5)} {
		bothWays(t, name, stored, func(t *testing.T, open func() io.Reader) {
			var want, notice error
			if name == "plain" {
				want = envelope.ErrNotEncrypted
			}
			options := withKey
			options.Notice = func(err error) { notice = err }
			if _, err := envelope.Verify(t.Context(), open(), options, archive.ReaderOptions{}); err != nil || !errors.Is(notice, want) {
				t.Errorf("%v, notice %v", err, notice)
			}
			options.RequireEncryption = true
			_, verifyErr := envelope.Verify(t.Context(), open(), options, archive.ReaderOptions{})
			if _, err := readAll(open(), options); !errors.Is(err, want) || !errors.Is(verifyErr, want) {
				t.Errorf("Open: %v; Verify: %v", err, verifyErr)
			}
		})
	}
}

func TestVerifyChecksLayersInsideLayers(t *testing.T) {
	damaged := flipped(sample(), 100_000, 1)
	bothWays(t, "intact", seal(seal(sample(), 5), 0), func(t *testing.T, open func() io.Reader) {
		if report, err := envelope.Verify(t.Context(), open(), withKey, archive.ReaderOptions{}); err != nil || report.Entries != sampleFiles {
			t.Errorf("%+v, %v", report, err)
		}
	})
	bothWays(t, "damaged at the core", seal(seal(damaged, 5), 5), func(t *testing.T, open func() io.Reader) {
		if report, err := envelope.Verify(t.Context(), open(), withKey, archive.ReaderOptions{}); err == nil || len(report.Lost) != 1 || report.Repairable {
			t.Errorf("%+v, %v", report, err)
		}
	})
}
