package format

import (
	"slices"
	"strconv"
	"strings"
)

// SniffSize is how many leading bytes [Sniff] and [CheckHeader] need to recognise every
// format that they know.
const SniffSize = 512

// ForeignError reports input that is in another well-known format. It is of the
// class [ErrNotArchive].
type ForeignError struct {
	// Format is "tar", "zip", "7z" or "rar", or the compression around what may be a tar
	// archive: "gzip", "bzip2", "xz", "zstd", "lz4", "lzip" or "compress" (.Z).
	// It is "html" for a web page, which [Sniff] does not name, since an archive may follow one.
	Format string
}

func (e *ForeignError) Error() string {
	switch e.Format {
	case "tar", "zip", "7z", "rar":
		return ErrNotArchive.Error() + ": it is a " + e.Format + " archive"
	case "html":
		return ErrNotArchive.Error() + ": it is a web page (HTML)"
	}
	return ErrNotArchive.Error() + ": it is compressed with " + e.Format + " and may be a tar archive"
}

// Unwrap returns the broken rule.
func (e *ForeignError) Unwrap() error { return errNoMagic }

var errNoMagic = Errorf("A1", 0, "it does not start with the magic number")

// signatures are tried in order. Each is a magic number at an offset, of which one byte may vary.
var signatures = [...]struct {
	format string
	offset int
	magic  string
	oneOf  string // if set, the values of the byte that the magic gives as "?"
}{
	{format: "harc", magic: Magic},
	{format: "zip", magic: "PK\x03\x04"},
	{format: "zip", magic: "PK\x05\x06"}, // without members
	{format: "zip", magic: "PK\x07\x08"}, // the first part of a split archive
	{format: "zip", magic: "PK00PK"},     // meant to be split, but small enough for one part
	{format: "gzip", magic: "\x1f\x8b\x08"},
	{format: "bzip2", magic: "BZh?", oneOf: "123456789"},
	{format: "xz", magic: "\xfd7zXZ\x00"},
	{format: "zstd", magic: "\x28\xb5\x2f\xfd"},
	{format: "zstd", magic: "?\x2a\x4d\x18", oneOf: `PQRSTUVWXYZ[\]^_`}, // a skippable frame, as pzstd writes first
	{format: "lz4", magic: "\x04\x22\x4d\x18"},
	{format: "lzip", magic: "LZIP"},
	{format: "compress", magic: "\x1f\x9d?", oneOf: "\x89\x8a\x8b\x8c\x8d\x8e\x8f\x90"}, // codes of 9 to 16 bits
	{format: "7z", magic: "7z\xbc\xaf\x27\x1c"},
	{format: "rar", magic: "Rar!\x1a\x07"},
	{format: "tar", offset: 257, magic: "ustar"}, // with a damaged header
}

// Sniff names the format of the input that begins with start, which should hold [SniffSize]
// bytes unless the input is shorter. It returns "harc", one of the names in [ForeignError],
// or "" for anything else.
func Sniff(start []byte) string {
	head := string(start[:min(len(start), SniffSize)])
	// A tar archive begins with a name, which may look like any magic number.
	if hasTarChecksum(head) {
		return "tar"
	}
	for _, s := range signatures {
		if len(head) >= s.offset+len(s.magic) && matchesMagic(head[s.offset:], s.magic, s.oneOf) {
			return s.format
		}
	}
	return ""
}

func matchesMagic(text, magic, oneOf string) bool {
	if oneOf == "" {
		return strings.HasPrefix(text, magic)
	}
	before, after, _ := strings.Cut(magic, "?")
	rest, ok := strings.CutPrefix(text, before)
	return ok && strings.IndexByte(oneOf, rest[0]) >= 0 && strings.HasPrefix(rest[1:], after)
}

// identify returns the error for input that starts with b and lacks the magic.
func identify(b []byte) error {
	if name := Sniff(b); name != "" {
		return &ForeignError{Format: name}
	}
	if isWebPage(b[:min(len(b), SniffSize)]) {
		return &ForeignError{Format: "html"}
	}
	return errNoMagic
}

// isWebPage recognises what a server sends in place of a file, such as a form for signing in.
func isWebPage(start []byte) bool {
	text := strings.ToLower(strings.TrimLeft(string(start), "\ufeff \t\r\n"))
	tags := []string{"<!doctype html", "<html", "<head", "<body", "<meta", "<script", "<title", "<h1", "<form", "<!--"}
	return strings.HasPrefix(text, "<") && slices.ContainsFunc(tags, func(tag string) bool { return strings.Contains(text, tag) })
}

// hasTarChecksum recognises a tar header, even one of version 7, which has no magic. Its
// checksum field holds the sum of its bytes in octal, counting the field itself as spaces.
// Some old writers added up signed bytes.
func hasTarChecksum(block string) bool {
	const fieldStart, fieldEnd = 148, 156
	if len(block) < SniffSize {
		return false
	}
	unsigned := int64(' ' * (fieldEnd - fieldStart))
	signed := unsigned
	for _, c := range []byte(block[:fieldStart] + block[fieldEnd:]) {
		unsigned += int64(c)
		signed += int64(int8(c))
	}
	digits := strings.TrimLeft(block[fieldStart:fieldEnd], " \x00")
	if end := strings.IndexAny(digits, " \x00"); end >= 0 {
		digits = digits[:end]
	}
	stated, err := strconv.ParseInt(digits, 8, 32)
	return err == nil && (stated == unsigned || stated == signed)
}
