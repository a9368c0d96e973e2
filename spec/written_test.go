package spec_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/spec"
	"github.com/harc-format/harc/spec/internal/vectors"
)

var writtenFolder = filepath.Join(testdata, "written")

// written describes an archive of testdata/written.
var written = vectors.Vector{Reason: "It comes from harc's writer of format version 1."}

// writtenPassphrase opens the encrypted ones that the library has made.
const writtenPassphrase = "harc"

// TestWrittenArchives reads the archives that must always open. -update adds those that are missing, and changes none.
func TestWrittenArchives(t *testing.T) {
	for name, writeNew := range writtenArchives() {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(writtenFolder, name)
			if _, err := os.Stat(path + ".harc"); *update && err != nil {
				check(t, os.WriteFile(path+".harc", writeNew(t), 0o666))
			}
			stored, err := os.ReadFile(path + ".harc")
			check(t, err)
			plain := decrypted(t, stored)
			entries, err := spec.Read(plain)
			check(t, err)
			if _, err := os.Stat(path + ".txt"); *update && err != nil {
				check(t, os.WriteFile(path+".txt", []byte(written.Outcome(entries)), 0o666))
			}
			want, err := os.ReadFile(path + ".txt")
			check(t, err)
			if got := written.Outcome(entries); got != string(want) {
				t.Errorf("got\n%swant\n%s", got, want)
			}
			agreeOnArchive(t, plain)
			if strings.HasSuffix(name, "carrier") {
				_, err := spec.Read(stored)
				check(t, err)
				agreeOnArchive(t, stored)
			}
		})
	}
}

// writtenArchives names the archives of testdata/written, each with the way in which it was made.
func writtenArchives() map[string]func(*testing.T) []byte {
	all := map[string]func(*testing.T) []byte{}
	add := func(name string, options archive.WriterOptions, entries []spec.Entry) {
		all[name] = func(t *testing.T) []byte { return roundTrip(t, options, entries) }
	}
	mixed := mixedEntries(8 << 10)
	for name, options := range writerOptions() {
		if options.Parity == 0 { // At this size every percentage gives the same records.
			add(name, options, mixed)
		}
	}
	add("parity", archive.WriterOptions{Parity: 5}, mixed)
	long := fileOf("long", bytes.Repeat([]byte("in two frames\n"), 400_000))
	add("pieces", archive.WriterOptions{}, []spec.Entry{long})

	// The long file puts the repeats into a later frame than their sources.
	code := mixed[len(mixed)-1].Data
	shifted := slices.Concat([]byte("before"), code[100:], []byte("after"))
	add("dedup", archive.WriterOptions{Dedup: true}, slices.Concat(mixed, []spec.Entry{long, fileOf("the same", code), fileOf("shifted", shifted)}))

	all["encrypted"] = func(t *testing.T) []byte { // stored, so that it has more than one chunk
		return encrypted(t, 0, roundTrip(t, archive.WriterOptions{Method: codec.Store}, mixedEntries(21<<10)))
	}
	all["carrier"] = func(t *testing.T) []byte { return encrypted(t, 5, all["level-3"](t)) }
	all["dedup-carrier"] = func(t *testing.T) []byte { return encrypted(t, 5, all["dedup"](t)) }
	for _, name := range []string{"dedup", "encrypted", "carrier"} {
		all["1a741fb-"+name] = func(t *testing.T) []byte {
			t.Fatal("only the binary of that release can make it")
			return nil
		}
	}
	return all
}

func encrypted(t *testing.T, parity int, plain []byte) []byte {
	recipient, err := age.NewScryptRecipient(writtenPassphrase)
	check(t, err)
	recipient.SetWorkFactor(10)
	key, err := envelope.NewKey(recipient)
	check(t, err)
	var stored bytes.Buffer
	w, err := envelope.NewWriter(&stored, key, envelope.WriterOptions{Parity: parity})
	check(t, err)
	_, err = w.Write(plain)
	check(t, err)
	check(t, w.Close())
	return stored.Bytes()
}

// decrypted returns the archive within an encrypted one, and any other as it is.
func decrypted(t *testing.T, stored []byte) []byte {
	keyFile, err := os.ReadFile(filepath.Join(writtenFolder, "1a741fb.key"))
	check(t, err)
	identities, err := age.ParseIdentities(bytes.NewReader(keyFile))
	check(t, err)
	keys := envelope.Options{Identities: identities, Passphrase: func() (string, error) { return writtenPassphrase, nil }}
	r, err := envelope.Open(t.Context(), asFile(stored), keys)
	check(t, err)
	plain, err := io.ReadAll(r.Source())
	check(t, err)
	check(t, r.Close())
	return plain
}
