package envelope_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"log"

	"filippo.io/age"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/archive/envelope"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// writeNote writes an encrypted archive of one file.
func writeNote(dst io.Writer, key *envelope.Key, parity int, note string) {
	sealed, err := envelope.NewWriter(dst, key, envelope.WriterOptions{Parity: parity})
	check(err)
	w, err := archive.NewWriter(context.Background(), sealed, archive.WriterOptions{})
	check(err)
	check(w.WriteHeader(&archive.Header{Path: "note.txt", Mode: 0o600}))
	_, err = io.WriteString(w, note)
	check(err)
	check(w.Close())
	check(sealed.Close())
}

// readNote reads that file, and decrypts only what that takes.
func readNote(stored []byte, identity age.Identity) string {
	opened, err := envelope.Open(context.Background(), bytes.NewReader(stored), envelope.Options{Identities: []age.Identity{identity}})
	check(err)
	defer func() { check(opened.Close()) }()
	r, err := archive.NewReader(opened.Source(), opened.Source().Size(), archive.ReaderOptions{})
	check(err)
	note, err := fs.ReadFile(r, "note.txt")
	check(err)
	return string(note)
}

func Example() {
	identity, err := age.GenerateX25519Identity()
	check(err)
	key, err := envelope.NewKey(identity.Recipient())
	check(err)

	var stored bytes.Buffer
	writeNote(&stored, key, 0, "for your eyes only")
	fmt.Printf("%.21s\n", stored.Bytes())
	fmt.Println(readNote(stored.Bytes(), identity))
	// Output:
	// age-encryption.org/v1
	// for your eyes only
}

// One recipient writes a new version of an archive, which the other can open too.
func ExampleReader_Key() {
	first, err := age.GenerateX25519Identity()
	check(err)
	second, err := age.GenerateX25519Identity()
	check(err)
	key, err := envelope.NewKey(first.Recipient(), second.Recipient())
	check(err)
	var old, rewritten bytes.Buffer
	writeNote(&old, key, 5, "old")

	opened, err := envelope.Open(context.Background(), &old, envelope.Options{Identities: []age.Identity{first}})
	check(err)
	defer func() { check(opened.Close()) }()
	writeNote(&rewritten, opened.Key(), opened.Parity(), "new")

	fmt.Println(readNote(rewritten.Bytes(), second), opened.Parity())
	// Output: new 5
}

func ExampleVerify() {
	identity, err := age.GenerateX25519Identity()
	check(err)
	key, err := envelope.NewKey(identity.Recipient())
	check(err)
	var stored bytes.Buffer
	writeNote(&stored, key, 5, "parity needs no key")

	report, err := envelope.Verify(context.Background(), &stored, envelope.Options{}, archive.ReaderOptions{})
	check(err)
	fmt.Println(report.Encrypted, report.HasParity, report.ContentChecked)
	// Output: true true false
}
