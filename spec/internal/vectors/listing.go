package vectors

import (
	"fmt"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/spec"
)

var typeNames = [...]string{"file", "directory", "symlink", "hardlink", "fifo", "chardevice", "blockdevice"}

// Listing describes entries, one a line, in the form that testdata/README.md gives.
func Listing(entries []spec.Entry) string {
	var b strings.Builder
	for _, e := range entries {
		fmt.Fprintf(&b, "entry: %s %s mode=%04o ids=%d:%d names=%s:%s time=%d:%d", typeNames[e.Type], text(e.Path),
			e.Mode, e.UID, e.GID, text(e.User), text(e.Group), e.Seconds, e.Nanoseconds)
		switch e.Type {
		case spec.File:
			fmt.Fprintf(&b, " length=%d stored=%d xxh64=%016x", e.Length, e.Stored, e.Checksum)
		case spec.Symlink, spec.HardLink:
			fmt.Fprintf(&b, " target=%s", text(e.Target))
		case spec.CharDevice, spec.BlockDevice:
			fmt.Fprintf(&b, " device=%d:%d", e.Major, e.Minor)
		}
		for _, h := range e.Holes {
			fmt.Fprintf(&b, " hole=%d+%d", h.Position, h.Length)
		}
		for _, x := range e.Xattrs {
			fmt.Fprintf(&b, " xattr=%s:%s", text(x.Name), text(x.Value))
		}
		b.WriteByte('\n')
	}
	return b.String()
}

func text(s string) string {
	if len(s) > 64 {
		return fmt.Sprintf("#%d#%016x", len(s), xxhash.Sum64String(s))
	}
	var b strings.Builder
	for _, c := range []byte(s) {
		if c <= ' ' || c > '~' || strings.IndexByte("%#:", c) >= 0 {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}
