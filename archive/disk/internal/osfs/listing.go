package osfs

import (
	"errors"
	"io"
	"io/fs"
	"iter"
	"slices"
	"strings"
)

// notRegular ends the names in a listing that are not those of regular files. It sorts before any byte of a name.
const notRegular = "\x00"

// Listing holds the names in a directory, in byte order.
type Listing []string

// List reads the directory. On an error, the listing holds the names read until then.
func (d *Dir) List() (l Listing, err error) {
	stream, err := d.openStream()
	if err != nil {
		return nil, err
	}
	defer stream.Close() //nolint:errcheck // only read

	const batchSize = 1024
	for err == nil {
		var batch []fs.DirEntry
		batch, err = stream.ReadDir(batchSize)
		for _, e := range batch {
			if e.Type().IsRegular() {
				l = append(l, e.Name())
			} else {
				l = append(l, e.Name()+notRegular)
			}
		}
	}
	slices.Sort(l)
	l = slices.Compact(l) // a directory that changes while it is read can give a name twice
	if errors.Is(err, io.EOF) {
		return l, nil
	}
	return l, cause(err)
}

// Drain yields each name, and whether it stood for a regular file when the directory was read. It lets go of the names
// on the way, so that a huge directory frees memory as fast as the archive's index takes it up.
func (l Listing) Drain() iter.Seq2[string, bool] {
	return func(yield func(string, bool) bool) {
		for i := range l {
			name, other := strings.CutSuffix(l[i], notRegular)
			if l[i] = ""; !yield(name, !other) {
				return
			}
		}
	}
}
