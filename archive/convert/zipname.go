package convert

import (
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"

	"github.com/harc-format/harc/archive/convert/internal/zip"
)

// A zip archive does not record the code page of its names. In Shift-JIS, GBK and Big5 the
// second byte of a character may be that of a backslash, which DOS writers also use between
// the parts of a path. So a name is never split inside what may be one character.

var errNotInEncoding = errors.New("its name is not valid in the given encoding, and keeps its bytes")

// decodeZipNames returns the path of each member.
func (c *converter) decodeZipNames(files []*zip.File) []string {
	doubleByte := doubleByteEncodings(files)
	paths := make([]string, len(files))
	guessed := false
	for i, f := range files {
		name, isUnicode := unicodeName(f)
		switch {
		case isUnicode:
			paths[i] = splitDOSPath(f, name, nil)
		case c.opts.NameEncoding != nil:
			decoded, valid := decodeText(c.opts.NameEncoding, name)
			paths[i] = splitDOSPath(f, decoded, nil)
			if !valid {
				paths[i] = splitDOSPath(f, name, doubleByte)
				c.notice(paths[i], errNotInEncoding, false)
			}
		case !needsGuess(f):
			paths[i] = splitDOSPath(f, name, nil)
		default:
			paths[i], _ = decodeText(charmap.CodePage437, splitDOSPath(f, name, doubleByte))
			if !guessed {
				guessed = true
				c.notice("", fmt.Errorf("%w: they were read as code page 437, as in %s", ErrGuessedEncoding, paths[i]), false)
			}
		}
	}
	return paths
}

// unicodeName returns the name, and whether the archive says that it is UTF-8. A Unicode
// path field counts if its checksum shows that it was made for the member's present name.
func unicodeName(f *zip.File) (string, bool) {
	field := f.Extra(extraUnicodePath)
	if len(field) > 5 && field[0] == 1 && le.Uint32(field[1:]) == crc32.ChecksumIEEE([]byte(f.Name)) && utf8.Valid(field[5:]) {
		return string(field[5:]), true
	}
	return f.Name, f.IsUTF8() && utf8.ValidString(f.Name)
}

// needsGuess reports whether a name is in a code page of DOS or Windows. Many writers use
// UTF-8 without saying so, and other text is hardly ever valid as such. On Unix, names are bytes.
func needsGuess(f *zip.File) bool {
	name, _ := unicodeName(f)
	return !utf8.ValidString(name) && slices.Contains([]uint8{hostFAT, hostHPFS, hostPKWARENTFS, hostInfoZIPNTFS, hostVFAT}, f.Host)
}

// decodeText returns text in UTF-8, or else as it is if it is not valid in the encoding.
// Replacing the invalid bytes would make different names equal.
func decodeText(e encoding.Encoding, text string) (_ string, valid bool) {
	decoded, err := e.NewDecoder().String(text)
	if err != nil || strings.ContainsRune(decoded, utf8.RuneError) {
		return text, false
	}
	return decoded, true
}

// doubleByteEncodings returns those encodings in which a backslash can be half a character, and
// which the names that need a guess are likely to be in. They decide only where names are split.
func doubleByteEncodings(files []*zip.File) (likely []encoding.Encoding) {
	var names []string
	for _, f := range files {
		if needsGuess(f) {
			names = append(names, f.Name)
		}
	}
	candidates := []encoding.Encoding{japanese.ShiftJIS, traditionalchinese.Big5}
	// Nearly any two bytes are a character of GBK, so being valid in it is not enough.
	if slices.ContainsFunc(names, hasMoreThanAccents) {
		candidates = append(candidates, simplifiedchinese.GB18030)
	}
	// An archive may hold some names from another system, so half of them are enough.
	mostValid := (len(names) + 1) / 2
	for _, candidate := range candidates {
		count := 0
		for _, name := range names {
			if _, valid := decodeText(candidate, name); valid {
				count++
			}
		}
		if count > mostValid {
			likely, mostValid = nil, count
		}
		if count == mostValid {
			likely = append(likely, candidate)
		}
	}
	return likely
}

// hasMoreThanAccents reports whether a name has a byte outside ASCII that does not follow an
// ASCII letter, and so is unlikely to be the odd accented letter in a Latin word.
func hasMoreThanAccents(name string) bool {
	afterLetter := false
	for _, b := range []byte(name) {
		if b >= utf8.RuneSelf && !afterLetter {
			return true
		}
		afterLetter = 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z'
	}
	return false
}

// splitDOSPath turns backslashes into slashes in a name from DOS that has no slash. It spares
// those that end a character in one of the encodings, and one that would make a directory of
// a member with content.
func splitDOSPath(f *zip.File, name string, doubleByte []encoding.Encoding) string {
	if f.Host != hostFAT || strings.Contains(name, "/") {
		return name
	}
	var path strings.Builder
	for {
		part, rest, found := strings.Cut(name, `\`)
		path.WriteString(part)
		switch {
		case !found:
			return path.String()
		case rest == "" && f.Size > 0, endsInFirstByte(part, doubleByte):
			path.WriteByte('\\')
		default:
			path.WriteByte('/')
		}
		name = rest
	}
}

// endsInFirstByte reports whether a backslash after text would complete a character.
func endsInFirstByte(text string, encodings []encoding.Encoding) bool {
	return slices.ContainsFunc(encodings, func(e encoding.Encoding) bool {
		decoded, err := e.NewDecoder().String(text + `\`)
		return err == nil && !strings.HasSuffix(decoded, `\`)
	})
}
