package format

import (
	"strconv"
	"strings"
)

// SniffSize is how many leading bytes [CheckHeader] needs to recognise every
// other format that it knows.
const SniffSize = 512

// ForeignError reports input that is in another well-known format. It is of the
// class [ErrNotArchive].
type ForeignError struct {
	// Format is "tar" or "zip", or the compression around what may be a tar
	// archive: "gzip", "bzip2", "xz" or "zstd".
	Format string
}

func (e *ForeignError) Error() string {
	if e.Format == "tar" || e.Format == "zip" {
		return ErrNotArchive.Error() + ": it is a " + e.Format + " archive"
	}
	return ErrNotArchive.Error() + ": it is compressed with " + e.Format + " and may be a tar archive"
}

// Unwrap returns the broken rule.
func (e *ForeignError) Unwrap() error { return errNoMagic }

var errNoMagic = Errorf("A1", 0, "it does not start with the magic number")

// Tar comes first, because it starts with a name, which can be anything.
var signatures = [...]struct {
	format string
	offset int
	magic  string
}{
	{"tar", 257, "ustar"},
	{"zip", 0, "PK\x03\x04"},
	{"zip", 0, "PK\x05\x06"},
	{"gzip", 0, "\x1f\x8b\x08"},
	{"bzip2", 0, "BZh"},
	{"xz", 0, "\xfd7zXZ\x00"},
	{"zstd", 0, "\x28\xb5\x2f\xfd"},
}

// identify returns the error for input that starts with b and lacks the magic.
func identify(b []byte) error {
	start := string(b[:min(len(b), SniffSize)])
	for _, s := range signatures {
		if len(start) > s.offset && strings.HasPrefix(start[s.offset:], s.magic) {
			return &ForeignError{Format: s.format}
		}
	}
	if hasTarChecksum(start) {
		return &ForeignError{Format: "tar"}
	}
	return errNoMagic
}

// hasTarChecksum recognises a version 7 tar header, which has no magic. Its
// checksum field holds the sum of its bytes in octal, counting itself as spaces.
func hasTarChecksum(block string) bool {
	const fieldStart, fieldEnd = 148, 156
	if len(block) < SniffSize {
		return false
	}
	sum := uint64(' ' * (fieldEnd - fieldStart))
	for _, c := range []byte(block[:fieldStart] + block[fieldEnd:]) {
		sum += uint64(c)
	}
	stated, err := strconv.ParseUint(strings.Trim(block[fieldStart:fieldEnd], " \x00"), 8, 32)
	return err == nil && stated == sum
}
