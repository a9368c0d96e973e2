package restore

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/format"
)

// maxSharedFiles bounds the memory for files that wait. A further one is written anew.
const maxSharedFiles = 10_000

// A sharedFile has the right content, the wrong metadata and several names. Changing it in place would change them all, so
// it waits until it is known whether they are all the archive's. One of them may lie outside the destination.
type sharedFile struct {
	entry
	item  format.Item
	links []entry // the hard links of the archive that lead to it
}

// postpone reports whether a file could be put on the list of those that wait.
func (m *mirror) postpone(e *entry, it *format.Item, id osfs.ID) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.shared) == maxSharedFiles {
		return false
	}
	m.shared[id] = &sharedFile{entry: entry{path: e.path, destination: e.destination}, item: *it}
	return true
}

// noteLink takes a hard link of the archive, and the file that it is to lead to.
func (m *mirror) noteLink(e *entry, id osfs.ID) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if f := m.shared[id]; f != nil {
		f.links = append(f.links, entry{path: e.path, destination: e.destination})
	}
}

// adjustSharedFiles gives the files that wait their metadata.
func (x *extractor) adjustSharedFiles() error {
	shared := x.mirror.shared
	byPath := func(a, b osfs.ID) int { return strings.Compare(shared[a].path, shared[b].path) }
	for _, id := range slices.SortedFunc(maps.Keys(shared), byPath) {
		f := shared[id]
		o := x.adjustShared(f, id)
		if err := cmp.Or(x.ctx.Err(), x.fatalError(f.path, o)); err != nil {
			return err
		}
		x.reportTrouble(f.path, o)
	}
	return nil
}

// adjustShared changes a file in place, or else gives the archive's names of it a copy.
func (x *extractor) adjustShared(f *sharedFile, id osfs.ID) outcome {
	at, err := x.pool.Main.Find(f.destination)
	if err != nil {
		return outcome{err: err}
	}
	file, info, err := openToCopy(at)
	if err != nil {
		return outcome{err: err}
	}
	defer file.Close() //nolint:errcheck // no data was written
	if info.ID != id {
		return outcome{err: errChangedMeanwhile}
	}
	if info.Links == uint64(1+len(f.links)) {
		m := x.policy.metadataOf(&f.item, false)
		_, surplus := x.policy.compare(file, info, &m)
		return x.adjust(file, info, &m, surplus)
	}
	x.placer.made.dropIdentity(info)
	staged, at, m, err := x.start(x.pool.Main, &f.entry, &f.item)
	if err != nil {
		return outcome{err: err}
	}
	defer staged.Discard()
	if err := cmp.Or(x.copyContent(staged, file, info.Size), file.Close()); err != nil {
		return outcome{err: err}
	}
	o := x.finish(staged, at, &f.entry, &m)
	for i := 0; o.placed && i < len(f.links); i++ {
		x.reportTrouble(f.links[i].path, x.makeLink(&f.links[i], f.path))
	}
	return o
}
