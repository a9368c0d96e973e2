package disk

import (
	"sync"

	"github.com/harc-format/harc/archive/disk/internal/pathlog"
	"github.com/harc-format/harc/archive/internal/osfs"
)

// linkKey is the same for all names of one file. The stamp, made of the time and the size, tells it from a file that has
// changed since it was stored, and from a new file that has taken over the ID of a deleted one.
type linkKey struct {
	id    osfs.ID
	stamp int64
}

// linkKey returns the key of a file that may be met under another name too.
func (o *AddOptions) linkKey(info osfs.Info) (key linkKey, ok bool) {
	// A symbolic link that is followed would become a hard link only if its file has more names, perhaps outside the tree.
	// A reproducible archive must not depend on that.
	ok = info.Links > 1 && !info.Type.IsDir() && (!o.Reproducible || !o.Dereference)
	return linkKey{info.ID, info.ModTime.UnixNano() ^ info.Size<<32}, ok
}

// firstNames remembers the name under which each file with several names was stored. The zero value is empty. Any goroutine
// may call has, and only one the other methods.
type firstNames struct {
	mu      sync.Mutex
	indexes map[linkKey]uint32 // into names
	names   pathlog.Log
}

func (n *firstNames) add(key linkKey, path string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.indexes == nil {
		n.indexes = map[linkKey]uint32{}
	}
	n.indexes[key] = uint32(n.names.Add(path))
}

func (n *firstNames) has(key linkKey) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	_, found := n.indexes[key]
	return found
}

func (n *firstNames) name(key linkKey) string { return n.names.At(int(n.indexes[key])) }
