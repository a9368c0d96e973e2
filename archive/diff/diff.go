// Package diff finds the differences between two archives in their listings, without reading any file's content.
//
// A listing has no extended attributes, so those are not compared. A file's checksum skips its holes, so equal content
// differs if only one archive stores its zeros as holes.
package diff

import (
	"iter"
	"strings"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/format"
)

// Fields is a set of the properties in which two entries differ.
type Fields uint8

// The properties. Content is a file's length and checksum, a link's target or a device's numbers.
const (
	Type Fields = 1 << iota
	Content
	Mode
	Owner
	Time
)

// String returns the names of the properties, such as "content,time".
func (f Fields) String() string {
	var names []string
	for i, name := range []string{"type", "content", "mode", "owner", "time"} {
		if f&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, ",")
}

// Difference is an entry that is not the same in two archives.
type Difference struct {
	Path string
	// Old is nil if the entry was added, and New if it was removed.
	Old, New *archive.Header
}

// Fields returns what has changed in an entry that both archives have.
func (d Difference) Fields() (fields Fields) {
	a, b := d.Old, d.New
	if a == nil || b == nil {
		return 0
	}
	for i, differs := range [...]bool{
		a.Type != b.Type,
		a.Size != b.Size || a.Checksum != b.Checksum || a.Target != b.Target || a.DevMajor != b.DevMajor || a.DevMinor != b.DevMinor,
		a.Mode != b.Mode,
		a.UID != b.UID || a.GID != b.GID || namesDiffer(a.User, b.User) || namesDiffer(a.Group, b.Group),
		!a.ModTime.Equal(b.ModTime),
	} {
		if differs {
			fields |= 1 << i
		}
	}
	return fields
}

// namesDiffer compares the names of owners. Some archives have none, such as zip archives.
func namesDiffer(a, b string) bool { return a != b && a != "" && b != "" }

// Listings yields the differences between two listings in path order, such as those of [archive.List]. An error comes last.
func Listings(older, newer iter.Seq2[archive.Header, error]) iter.Seq2[Difference, error] {
	return func(yield func(Difference, error) bool) {
		pull, stop := iter.Pull2(older)
		defer stop()
		old, err, more := pull()
		for h, newErr := range newer {
			if newErr != nil {
				yield(Difference{}, newErr)
				return
			}
			for ; more && err == nil && format.ComparePaths(old.Path, h.Path) < 0; old, err, more = pull() {
				if !yield(Difference{Path: old.Path, Old: new(old)}, nil) {
					return
				}
			}
			if err != nil {
				break
			}
			d := Difference{Path: h.Path, New: &h}
			if more && old.Path == h.Path {
				d.Old = new(old)
				old, err, more = pull()
			}
			if (d.Old == nil || d.Fields() != 0) && !yield(d, nil) {
				return
			}
		}
		for ; more && err == nil; old, err, more = pull() {
			if !yield(Difference{Path: old.Path, Old: new(old)}, nil) {
				return
			}
		}
		if err != nil {
			yield(Difference{}, err)
		}
	}
}
