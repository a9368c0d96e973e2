package spec_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/format"
	"github.com/harc-format/harc/spec/internal/vectors"
)

// openLayers returns what is inside all layers of an input.
func openLayers(t *testing.T, r io.Reader, salvage bool) ([]byte, error) {
	opened, err := envelope.Open(t.Context(), r, envelope.Options{Salvage: salvage, Passphrase: func() (string, error) { return vectors.Passphrase, nil }})
	if err != nil {
		return nil, err
	}
	inside, err := io.ReadAll(opened.Source())
	return inside, errors.Join(err, opened.Damage(), opened.Close())
}

// TestCarrierReadersOnVectors requires that the readers of a file, of a pipe and of a salvage agree with the reference.
func TestCarrierReadersOnVectors(t *testing.T) {
	eachVector(t, func(t *testing.T, v vector) {
		if v.Scope != vectors.Carrier && !strings.Contains(v.Name, "carrier") {
			return
		}
		want := v.archive
		if strings.HasPrefix(v.Name, "valid/carrier") {
			identity, err := age.NewScryptIdentity(vectors.Passphrase)
			check(t, err)
			plain, err := age.Decrypt(bytes.NewReader(v.entries[0].Data), identity)
			check(t, err)
			want, err = io.ReadAll(plain)
			check(t, err)
		}
		for name, as := range map[string]func([]byte) io.Reader{"file": asFile, "pipe": asPipe} {
			for _, salvage := range []bool{false, true} {
				got, err := openLayers(t, as(v.archive), salvage)
				refusal, _ := errors.AsType[*format.Error](err)
				switch {
				case v.Rule == "" && (err != nil || !bytes.Equal(got, want)):
					t.Errorf("%s, salvage %v: got %d bytes, want %d: %v", name, salvage, len(got), len(want), err)
				case v.Rule != "" && !errors.Is(err, archive.ErrDamaged):
					t.Errorf("%s, salvage %v: got %v, want rule %s", name, salvage, err, v.Rule)
				case v.Rule != "" && v.Rule != "K6" && !salvage && refusal.Rule != v.Rule: // The age header fails before K6 does.
					t.Errorf("%s: got %v, want rule %s", name, err, v.Rule)
				}
			}
		}
	})
}
