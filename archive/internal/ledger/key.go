// Package ledger enforces the rules that relate entries to each other, in a few
// dozen bytes for each entry however long its path.
package ledger

import (
	"hash/maphash"
	"strings"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/format"
)

// A key stands for a path. It is a 128-bit hash under seeds that no archive can know.
// It is made from the key of the parent and the last part of the path, so that the
// keys of all ancestors come in linear time.
type key [2]uint64

var seeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

func (k key) child(name string) key {
	input := struct {
		parent key
		name   string
	}{k, name}
	return key{maphash.Comparable(seeds[0], input), maphash.Comparable(seeds[1], input)}
}

// A keyMaker computes keys. It remembers those of the latest path's ancestors, which the next path mostly shares.
type keyMaker struct {
	path      string
	ancestors []ancestor
}

type ancestor struct {
	end int // its path is keyMaker.path[:end]
	key key
}

// keyOf returns the key of path, and the ancestors that the previous path lacked.
func (t *keyMaker) keyOf(path string) (key, []ancestor) {
	shared, kept := format.SharedPrefix(path, t.path), len(t.ancestors)
	for kept > 0 && t.ancestors[kept-1].end >= shared {
		kept--
	}
	t.path, t.ancestors = path, t.ancestors[:kept]
	parent := ancestor{end: -1}
	if kept > 0 {
		parent = t.ancestors[kept-1]
	}
	for {
		name, _, more := strings.Cut(path[parent.end+1:], "/")
		if !more {
			return parent.key.child(name), t.ancestors[kept:]
		}
		parent = ancestor{end: parent.end + 1 + len(name), key: parent.key.child(name)}
		t.ancestors = append(t.ancestors, parent)
	}
}

// digest hashes the fields on which the index and the frames must agree.
func digest(it *format.Item) uint32 { return uint32(maphash.Comparable(seeds[0], frame.FactsOf(it))) }
