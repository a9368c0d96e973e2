package keyfile

import (
	"crypto/ed25519"
	"encoding/pem"
	"strings"
	"testing"

	"filippo.io/age"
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
		if got, more, err := Passphrase(data); got != want || more || err != nil {
			t.Errorf("%s: %q, %v, %v", form, got, more, err)
		}
	}
}

func TestKeysAsSaved(t *testing.T) {
	classic, hybrid := must(age.GenerateX25519Identity()), must(age.GenerateHybridIdentity())
	private := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	for _, pair := range [][2]string{
		{"# a comment\n  " + classic.String() + " \n", "# a comment\n" + classic.Recipient().String() + "\t\n"},
		{hybrid.String() + "\n", hybrid.Recipient().String() + "\n"},
		{string(pem.EncodeToMemory(must(ssh.MarshalPrivateKey(private, "")))), string(ssh.MarshalAuthorizedKey(must(ssh.NewPublicKey(private.Public()))))},
	} {
		for form, data := range asSaved(pair[0]) {
			identities, err := Identities(data, nil)
			recipients, recipientsErr := Recipients(asSaved(pair[1])[form])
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
		identities, identitiesErr := Identities(data, nil)
		recipients, recipientsErr := Recipients(data)
		if (identitiesErr == nil) != (len(identities) > 0) || (recipientsErr == nil) != (len(recipients) > 0) {
			t.Errorf("%d identities, %v; %d recipients, %v", len(identities), identitiesErr, len(recipients), recipientsErr)
		}
		for _, err := range []error{identitiesErr, recipientsErr} {
			if err != nil && strings.Contains(err.Error(), secret) {
				t.Error(err)
			}
		}
	})
}
