// Package spec is FORMAT.md made executable: a reference reader that enforces every rule and names the one
// that it refuses an archive by.
//
// It is meant to be read beside the specification and to check other readers and writers. It shares no code
// with them, decodes a bit at a time and holds all content in memory, where a small archive can expand to a
// great deal. Programs should use package archive.
package spec

import "fmt"

// Type is the type of an entry.
type Type uint8

// The types, with the values of section 5.
const (
	File Type = iota
	Directory
	Symlink
	HardLink
	FIFO
	CharDevice
	BlockDevice
)

// Metadata is what both the frames and the index say of an entry.
type Metadata struct {
	Path           string
	Type           Type
	Mode, UID, GID uint32
	User, Group    string
	Seconds        int64
	Nanoseconds    uint32
	Target         string // links only
	Major, Minor   uint32 // devices only
	Length         uint64 // files only, as are the rest; holes included
	Stored         uint64
	Checksum       uint64
	Sparse         bool
}

// Entry is one entry of an archive with its content.
type Entry struct {
	Metadata
	Xattrs []Xattr
	Data   []byte // holes skipped
	Holes  []Hole // in rising order; those of two pieces may touch
}

// Xattr is an extended attribute.
type Xattr struct{ Name, Value string }

// Hole is a range of a file that reads as zero bytes.
type Hole struct{ Position, Length uint64 }

// Violation is a broken rule.
type Violation struct {
	Rule   string // its number in FORMAT.md, such as "T8"
	Detail string
}

func (v *Violation) Error() string { return fmt.Sprintf("rule %s: %s", v.Rule, v.Detail) }

// Read returns the entries of a valid archive in the order of its frames. Its error is always a [*Violation].
// The P rules are checked last, so an archive that is refused by one of them keeps all the others.
func Read(archive []byte) (entries []Entry, err error) { return ReadNight(archive, nil) }

// ReadNight is [Read] for an archive that may have bases. The folder has the files beside it, by name.
func ReadNight(archive []byte, folder map[string][]byte) (entries []Entry, err error) {
	defer catch(&err)
	features := checkHeader(archive)
	parts := splitRecords(archive)
	others := &bases{folder: folder, copied: map[string]uint64{}}
	found := readFrames(parts.frames, features, others)
	checkIndex(parts, found, features, others)
	checkCarrier(parts, features, found)
	checkParity(archive, parts)
	for _, e := range found {
		entries = append(entries, e.Entry)
	}
	return entries, nil
}

// require ends the reading unless a rule holds. Unwinding to catch lets each rule be one line.
func require(holds bool, rule, detail string) {
	if !holds {
		panic(&Violation{rule, detail})
	}
}

// catch, when deferred, turns a failed require into an error.
func catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case *Violation:
		*err = r
	default:
		panic(r)
	}
}
