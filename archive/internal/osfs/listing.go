package osfs

import (
	"errors"
	"slices"
	"strings"
)

// ErrLongListing means that a directory has more names than [Dir.List] was allowed to read.
var ErrLongListing = errors.New("the directory has too many names")

// Kind is what a directory says of the file behind a name. It may be out of date by the time that the name is used.
type Kind byte

// Only [File.Stat] can tell what a file of KindOther is. That kind includes directories.
const (
	KindRegular Kind = iota
	KindSymlink
	KindOther
)

// kindSuffixes end the names in a listing. The zero byte sorts before any byte of a name.
var kindSuffixes = [...]string{KindRegular: "", KindSymlink: "\x00l", KindOther: "\x00o"}

// Listing holds the names in a directory, in byte order.
type Listing []string

// List reads the directory. Call it only once for each time that the directory is opened, since not every file system can
// rewind one. On an error, the listing holds the names read until then. If there are more than about limit names, it gives
// [ErrLongListing] and none of them.
func (d *Dir) List(limit int) (Listing, error) {
	l, err := d.readNames(limit)
	slices.Sort(l)
	// A directory that changes while it is read can give a name twice.
	return slices.CompactFunc(l, func(a, b string) bool { return nameOf(a) == nameOf(b) }), err
}

func nameOf(element string) string {
	if n := len(element) - len(kindSuffixes[KindOther]); n > 0 && element[n] == 0 {
		return element[:n]
	}
	return element
}

// At returns the name with the given index, and its kind.
func (l Listing) At(i int) (string, Kind) {
	name := nameOf(l[i])
	return name, Kind(slices.Index(kindSuffixes[:], l[i][len(name):]))
}

// Take is [Listing.At], but drops the name from the listing. A huge directory then frees memory while the archive's index grows.
func (l Listing) Take(i int) (string, Kind) {
	name, kind := l.At(i)
	l[i] = ""
	return name, kind
}

// HasFold reports whether the listing has the name in any mix of upper and lower case.
func (l Listing) HasFold(name string) bool {
	return slices.ContainsFunc(l, func(element string) bool { return strings.EqualFold(nameOf(element), name) })
}
