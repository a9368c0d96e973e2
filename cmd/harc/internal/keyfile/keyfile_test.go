package keyfile

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"encoding/pem"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"filippo.io/age"
	"filippo.io/age/plugin"
	"filippo.io/age/tag"
	"golang.org/x/crypto/ssh"
	"golang.org/x/text/encoding/unicode"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// asSaved returns a text as various editors save it.
func asSaved(text string) map[string][]byte {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy, text string) []byte {
		return must(unicode.UTF16(order, mark).NewEncoder().Bytes([]byte(text)))
	}
	return map[string][]byte{
		"LF": []byte(text), "CRLF": []byte(crlf), "CR": []byte(strings.ReplaceAll(text, "\n", "\r")),
		"no line end": []byte(strings.TrimSuffix(text, "\n")), "blank lines": []byte("\n" + text + "\n \n"), "mark": []byte("\uFEFF" + crlf),
		"UTF-16LE":              utf16(unicode.LittleEndian, unicode.UseBOM, crlf),
		"UTF-16BE, no line end": utf16(unicode.BigEndian, unicode.UseBOM, strings.TrimSuffix(text, "\n")),
		"UTF-16, no mark":       utf16(unicode.LittleEndian, unicode.IgnoreBOM, crlf),
	}
}

func TestPassphraseAsSaved(t *testing.T) {
	const want = "# pâss 密码 "
	for form, data := range asSaved(want + "\n") {
		if got, err := ParsePassphrase(data); got != (Passphrase{Text: want}) || err != nil {
			t.Errorf("%s: %+v, %v", form, got, err)
		}
	}
	for form, data := range asSaved(want + "\nlogin:\tme\n") {
		if got, err := ParsePassphrase(data); got.Text != want || !got.MoreLines || got.Binary != (form == "UTF-16, no mark") {
			t.Errorf("%s: %+v, %v", form, got, err)
		}
	}
}

func TestRandomBytesAreUsedWholeOrNotAtAll(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, start := range []string{"k\n", "k\r", "\nk\n", "k\x00\n\x00", "\x00k\x00\n"} {
		for range 500 {
			data := make([]byte, 32)
			_, _ = random.Read(data)
			copy(data, start)
			if got, err := ParsePassphrase(data); err == nil && !got.Binary && len(got.Text) < 20 {
				t.Fatalf("%q gives the passphrase %q", data, got.Text)
			}
		}
	}
}

func publicLine(key crypto.PublicKey) string {
	return string(ssh.MarshalAuthorizedKey(must(ssh.NewPublicKey(key))))
}

func privateBlock(key crypto.PrivateKey) string {
	return string(pem.EncodeToMemory(must(ssh.MarshalPrivateKey(key, ""))))
}

func TestFilesOfMixedKinds(t *testing.T) {
	classic, ed := must(age.GenerateX25519Identity()), ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	curve := must(ecdsa.GenerateKey(elliptic.P256(), nil))
	point := must(curve.PublicKey.Bytes())
	tagged := must(tag.NewClassicRecipient(append([]byte{2 + point[64]&1}, point[1:33]...)))

	private := privateBlock(curve) + classic.String() + "\n" + privateBlock(ed) + "AGE-PLUGIN-X-1\n"
	if identities, unusable, err := Identities("f", []byte(private), nil); len(identities) != 2 || len(unusable) != 2 {
		t.Errorf("%d identities; %v; %v", len(identities), unusable, err)
	}
	ageLine, edLine := classic.Recipient().String()+"\n", publicLine(ed.Public())
	public := publicLine(curve.Public()) + ageLine + edLine + tagged.String() + "\n" + plugin.EncodeRecipient("x", point)
	if recipients, unusable, err := Recipients([]byte(public)); len(recipients) != 3 || len(unusable) != 2 {
		t.Errorf("%d recipients; %v; %v", len(recipients), unusable, err)
	}
	for name, text := range map[string]string{
		"a mistyped key":        edLine + ageLine[:40],
		"joined by a space":     strings.TrimSpace(edLine) + " " + edLine,
		"joined to the comment": strings.TrimSpace(edLine) + " me@home" + ageLine,
		"after an unusable key": ageLine + strings.TrimSpace(publicLine(curve.Public())) + " " + edLine,
	} {
		if recipients, _, err := Recipients([]byte(text)); err == nil {
			t.Errorf("%s: %d recipients, and no error", name, len(recipients))
		}
	}
}

func TestKeysAsSaved(t *testing.T) {
	classic, hybrid := must(age.GenerateX25519Identity()), must(age.GenerateHybridIdentity())
	private := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	for _, pair := range [][2]string{
		{"# a comment\n  " + classic.String() + " \n", "# a comment\n" + classic.Recipient().String() + "\t\n"},
		{hybrid.String() + "\n", hybrid.Recipient().String() + "\n"},
		{privateBlock(private), publicLine(private.Public())},
	} {
		for form, data := range asSaved(pair[0]) {
			identities, _, err := Identities("f", data, nil)
			recipients, _, recipientsErr := Recipients(asSaved(pair[1])[form])
			if len(identities) != 1 || len(recipients) != 1 {
				t.Fatalf("%s: %v; %v", form, err, recipientsErr)
			}
			const fileKey = "sixteen byte key"
			if got, err := identities[0].Unwrap(must(recipients[0].Wrap([]byte(fileKey)))); string(got) != fileKey {
				t.Errorf("%s: %T does not fit its recipient: %v", form, identities[0], err)
			}
		}
	}
}

// FuzzKeyFile checks that a file gives keys or an error, and that no error quotes it.
func FuzzKeyFile(f *testing.F) {
	const secret = "S3CR3T"
	for _, start := range []string{"", "age1", "age1pq1", "AGE-SECRET-KEY-1", "AGE-PLUGIN-X-1", "ssh-rsa ", pemStart + "RSA PRIVATE KEY-----\n", "\xff\xfe"} {
		f.Add(start, "\n")
	}
	f.Fuzz(func(t *testing.T, before, after string) {
		data := []byte(before + secret + after)
		identities, badIdentities, err := Identities("f", data, nil)
		identitiesErr := errors.Join(append(badIdentities, err)...)
		recipients, badRecipients, err := Recipients(data)
		recipientsErr := errors.Join(append(badRecipients, err)...)
		if identitiesErr == nil && len(identities) == 0 || recipientsErr == nil && len(recipients) == 0 {
			t.Errorf("%d identities, %v; %d recipients, %v", len(identities), identitiesErr, len(recipients), recipientsErr)
		}
		if err := errors.Join(identitiesErr, recipientsErr); err != nil && strings.Contains(err.Error(), secret) {
			t.Error(err)
		}
	})
}
