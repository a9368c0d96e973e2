package osfs

import (
	"errors"
	"io"
	"io/fs"
	"slices"
	"strings"
)

// Listing holds the names in a directory in byte order. They share one string, which keeps a directory of millions
// of entries small.
type Listing struct {
	names   string
	entries []listed
}

type listed struct {
	start   int
	size    uint16
	regular bool
}

// List reads the directory. On an error, the listing holds the names read until then.
func (d *Dir) List() (Listing, error) {
	stream, err := d.openStream()
	if err != nil {
		return Listing{}, err
	}
	defer stream.Close() //nolint:errcheck // only read

	const batchSize = 1024
	var names strings.Builder
	var l Listing
	for err == nil {
		var batch []fs.DirEntry
		batch, err = stream.ReadDir(batchSize)
		for _, e := range batch {
			l.entries = append(l.entries, listed{names.Len(), uint16(len(e.Name())), e.Type().IsRegular()})
			names.WriteString(e.Name())
		}
	}
	l.names = names.String()
	slices.SortFunc(l.entries, func(a, b listed) int { return strings.Compare(l.name(a), l.name(b)) })
	// A directory that changes while it is read can give a name twice.
	l.entries = slices.CompactFunc(l.entries, func(a, b listed) bool { return l.name(a) == l.name(b) })
	if errors.Is(err, io.EOF) {
		return l, nil
	}
	return l, cause(err)
}

// Len returns the number of names.
func (l *Listing) Len() int { return len(l.entries) }

// At returns name i, and whether it stood for a regular file when the directory was read.
func (l *Listing) At(i int) (name string, regular bool) {
	return l.name(l.entries[i]), l.entries[i].regular
}

func (l *Listing) name(e listed) string { return l.names[e.start : e.start+int(e.size)] }
