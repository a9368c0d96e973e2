package disk

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/harc-format/harc/archive/internal/gitignore"
)

// ErrList means that a list of names cannot be read as one.
var ErrList = errors.New("not a list of names")

const blanks = " \t"

// ReadList reads a list of names, and leaves out the empty ones.
//
// With null, a zero byte ends each name and all other bytes are exact. Otherwise there is one name a line, as an editor
// saves it: lines end with LF, CRLF or CR, those with only spaces are blank, and a byte-order mark says UTF-8, UTF-16
// or UTF-32. Text without a mark is taken as it is, unless it is plainly UTF-16.
func ReadList(r io.Reader, null bool) ([]string, error) {
	data, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	if null {
		return splitList(string(data), "\x00", ""), nil
	}
	return splitLines(data)
}

// ReadPatterns reads a list of patterns as [ReadList] does, but forgives more, since a mistyped pattern silently matches nothing.
// It drops the spaces at the end of a line unless a backslash protects them, and it reads a list that has no zero byte
// as lines even with null.
func ReadPatterns(r io.Reader, null bool) ([]string, error) {
	data, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	if null && bytes.IndexByte(data, 0) >= 0 && encodingOf(data) == nil {
		return splitList(string(data), "\x00", ""), nil
	}
	patterns, err := splitLines(data)
	for i, line := range patterns {
		patterns[i] = gitignore.TrimTrailing(line, blanks)
	}
	return patterns, err
}

func splitLines(data []byte) (lines []string, err error) {
	if e := encodingOf(data); e != nil {
		if data, err = e.NewDecoder().Bytes(data); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrList, err)
		}
	}
	text := string(data)
	if before, _, found := strings.Cut(text, "\x00"); found {
		return nil, fmt.Errorf("%w, one a line: line %d has a zero byte", ErrList, strings.Count(before, "\n")+1)
	}
	const endOfFileMark = "\x1a" // from DOS
	text = strings.TrimSuffix(strings.TrimLeft(text, "\uFEFF"), endOfFileMark)
	if !strings.Contains(text, "\n") {
		return splitList(text, "\r", blanks), nil
	}
	// Lists that were joined have a mark at each seam, and ones converted twice have two CRs.
	text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n").Replace(text + "\n")
	return splitList(strings.ReplaceAll(text, "\n\uFEFF", "\n"), "\n", blanks), nil
}

func splitList(text, separator, blank string) []string {
	names := make([]string, 0, strings.Count(text, separator)+1)
	for name := range strings.SplitSeq(text, separator) {
		if strings.Trim(name, blank) != "" {
			names = append(names, name)
		}
	}
	return names
}

// encodingOf returns nil for text that needs no decoding. A byte-order mark stays in the decoded text.
func encodingOf(data []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(data, []byte("\xff\xfe")), isUnmarkedUTF16(data, "\n\x00", "\r\x00"):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(data, []byte("\xfe\xff")), isUnmarkedUTF16(data, "\x00\n", "\x00\r"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// isUnmarkedUTF16 looks for a line end of two bytes at an even offset. A list of names that end with zero bytes
// has one only if a name starts or ends with a line end.
func isUnmarkedUTF16(data []byte, lineEnds ...string) bool {
	if len(data)%2 != 0 || bytes.IndexByte(data, 0) < 0 {
		return false
	}
	for i := 0; i < len(data); i += 2 {
		if slices.Contains(lineEnds, string(data[i:i+2])) {
			return true
		}
	}
	return false
}
