package restore

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/disk/internal/dirpool"
)

// maxLookalikes bounds the work for one entry. With more spellings of a name than that, a file in the way is taken to be
// one of them, so that nothing is lost.
const maxLookalikes = 1024

// An occupant is what this extraction has already put under a name.
type occupant int

const (
	vacant occupant = iota // nothing, although a file from before may be there
	impliedDirectory
	earlierEntry
)

// occupantOf finds out whether an earlier entry has the place of e under another spelling. It goes by names alone,
// because some file systems give each spelling of a name its own inode number. An entry that may clash is made in
// order, so all that it could clash with is in place.
func (x *extractor) occupantOf(e *entry, at dirpool.Place) (occupant, error) {
	if !e.mayClash {
		return vacant, nil
	}
	if _, err := at.File().Stat(); errors.Is(err, fs.ErrNotExist) {
		return vacant, nil
	}
	lookalikes, err := x.placer.made.lookalikes(e.destination, maxLookalikes)
	if len(lookalikes) == maxLookalikes {
		return earlierEntry, nil
	}
	if err == nil {
		lookalikes, err = sameOnDisk(x.pool.Lookup, e.destination, lookalikes)
	}
	switch {
	case err != nil:
		return vacant, fmt.Errorf("cannot tell whether it collides with another entry: %w", err)
	case len(lookalikes) == 0:
		return vacant, nil
	case slices.ContainsFunc(lookalikes, func(f madeFile) bool { return !f.implied }):
		return earlierEntry, nil
	}
	return impliedDirectory, nil
}

// sameOnDisk returns those of the lookalikes that the file system takes for the destination. It asks each directory on the
// way about the names in it that are spelled differently, and shortens the lookalikes' destinations as it goes.
func sameOnDisk(c *dirpool.Cursor, destination string, lookalikes []madeFile) ([]madeFile, error) {
	end := -len("/")
	for name := range strings.SplitSeq(destination, "/") {
		end += len("/") + len(name)
		spellings, others := make([]string, len(lookalikes)), []string(nil)
		for i := range lookalikes {
			spellings[i], lookalikes[i].destination, _ = strings.Cut(lookalikes[i].destination, "/")
			if spellings[i] != name {
				others = append(others, spellings[i])
			}
		}
		if len(others) == 0 {
			continue
		}
		at, err := c.Find(destination[:end])
		if err != nil {
			return nil, err
		}
		same, err := at.Dir.SameNames(name, others)
		if err != nil {
			return nil, err
		}
		kept := lookalikes[:0]
		for i, lookalike := range lookalikes {
			if spellings[i] == name || slices.Contains(same, spellings[i]) {
				kept = append(kept, lookalike)
			}
		}
		lookalikes = kept
	}
	return lookalikes, nil
}
