// Package keyfile parses keys and passphrases in files as editors save them. Its errors never quote a file, which may hold a secret.
package keyfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/harc-format/harc/archive/disk"
)

var (
	// ErrSecret means that a private key stands where a public one belongs.
	ErrSecret = errors.New("it is a private key, not a public one")
	// ErrPublic means the reverse.
	ErrPublic = errors.New("it is a public key, not a private one")

	errNotText  = errors.New("it is not a text file")
	errMistyped = errors.New("it is mistyped or cut short")
	errPlugin   = unusableError{errors.New("it needs an age plugin, which harc does not run; pipe the archive through age")}
)

// An unusableError says that a public key is well formed, but of a kind that harc cannot encrypt to.
type unusableError struct{ error }

// Passphrase is what a passphrase file holds.
type Passphrase struct {
	// Text is the first line that is not blank, with any spaces around it.
	Text string
	// MoreLines says that other such lines follow.
	MoreLines bool
	// Binary says that the file is probably random bytes, of which Text may be only the first few.
	Binary bool
}

// ParsePassphrase parses a passphrase file.
func ParsePassphrase(data []byte) (Passphrase, error) {
	lines, err := disk.ReadList(bytes.NewReader(data), false)
	if err != nil {
		return Passphrase{}, errNotText
	}
	if len(lines) == 0 {
		return Passphrase{}, errors.New("it holds no passphrase")
	}
	p := Passphrase{Text: lines[0], MoreLines: len(lines) > 1, Binary: !utf8.ValidString(lines[0])}
	if p.MoreLines {
		// Random bytes can pass for UTF-16 without a byte-order mark, and they then decode to mostly printable characters.
		hasMark := bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(bytes.TrimLeft(data, "\x00"), []byte("\xfe\xff"))
		isStray := func(r rune) bool { return r == utf8.RuneError || unicode.IsControl(r) && !unicode.IsSpace(r) }
		p.Binary = !hasMark && bytes.IndexByte(data, 0) >= 0 || strings.ContainsFunc(strings.Join(lines, ""), isStray)
	}
	return p, nil
}

// keyLines returns the lines that are neither blank nor comments, without the spaces around them.
func keyLines(data []byte) ([]string, error) {
	all, err := disk.ReadList(bytes.NewReader(data), false)
	if err != nil {
		return nil, errNotText
	}
	var lines []string
	for _, line := range all {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			lines = append(lines, line)
		}
	}
	if len(lines) == 0 {
		return nil, errors.New("it holds no key")
	}
	return lines, nil
}

// numbered says which key of a file an error is about, if there are several.
func numbered(err error, index, keys int) error {
	if keys == 1 {
		return err
	}
	return fmt.Errorf("key %d: %w", index+1, err)
}

// IsSecret reports whether a text has a private key in it.
func IsSecret(text string) bool {
	upper := strings.ToUpper(text)
	return strings.Contains(upper, "AGE-SECRET-KEY-") || strings.Contains(upper, "AGE-PLUGIN-") || strings.Contains(text, "PRIVATE KEY-----")
}
