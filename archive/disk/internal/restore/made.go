package restore

import (
	"hash/maphash"
	"sync"

	"github.com/harc-format/harc/archive/internal/osfs"
	"github.com/harc-format/harc/format"
)

// maxImpliedPath is the longest path of a directory without an entry that is recorded by name. Recording every level of
// a very deep one would take the square of its length.
const maxImpliedPath = 1024

// madeFile is a file that the extraction has put in place.
type madeFile struct {
	path, destination string
	typ               format.Type
	implied           bool // it is a directory that was made as a parent, and not for an entry
}

// madeFiles remembers what an extraction has put in place. Most extractions never ask, so each way to look a file up
// is built only when it is first needed. It is safe for concurrent use.
type madeFiles struct {
	mu      sync.Mutex
	journal journal

	paths        map[uint64]struct{} // the hashes of the entries' paths
	pathsEnd     int64               // how far into the journal those go
	spellings    map[uint64][]int64  // offsets in the journal, by the folded hash of the destination
	spellingsEnd int64

	identities      map[uint64]struct{}
	earlyIdentities [][]uint64 // those from before the map was needed, in chunks so that growing leaves no garbage
}

func (m *madeFiles) addEntry(e *entry, typ format.Type) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.journal.add([]int64{int64(len(e.path) - len(e.destination)), int64(typ), 0}, e.path)
}

func (m *madeFiles) addImplied(destination string) {
	if len(destination) > maxImpliedPath {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.journal.add([]int64{0, int64(format.TypeDir), 1}, destination)
}

func madeFileOf(r row) madeFile {
	path := r.texts[0]
	return madeFile{path: path, destination: path[r.numbers[0]:], typ: format.Type(r.numbers[1]), implied: r.numbers[2] != 0}
}

// hasEntry reports whether the entry with a path of the archive has been put in place.
func (m *madeFiles) hasEntry(path string) (bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.paths == nil {
		m.paths = map[uint64]struct{}{}
	}
	for r, err := range m.journal.from(m.pathsEnd) {
		if err != nil {
			return false, err
		}
		if f := madeFileOf(r); !f.implied {
			m.paths[hashString(f.path)] = struct{}{}
		}
	}
	m.pathsEnd = m.journal.size()
	_, has := m.paths[hashString(path)]
	return has, nil
}

// lookalikes returns the first so many files whose destination folds to the same as the given one.
func (m *madeFiles) lookalikes(destination string, limit int) ([]madeFile, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.spellings == nil {
		m.spellings = map[uint64][]int64{}
	}
	for r, err := range m.journal.from(m.spellingsEnd) {
		if err != nil {
			return nil, err
		}
		hash := foldedHash(madeFileOf(r).destination)
		m.spellings[hash] = append(m.spellings[hash], r.offset)
	}
	m.spellingsEnd = m.journal.size()

	offsets := m.spellings[foldedHash(destination)]
	files := make([]madeFile, min(len(offsets), limit))
	for i := range files {
		r, err := m.journal.at(offsets[i])
		if err != nil {
			return nil, err
		}
		files[i] = madeFileOf(r)
	}
	return files, nil
}

// identityOf adds a file's size to its inode number, since the numbers are not unique on every file system.
func identityOf(info osfs.Info) uint64 {
	if !info.Type.IsRegular() {
		info.Size = 0
	}
	return maphash.Comparable(seed, [4]uint64{info.ID.Device, info.ID.Inode, info.ID.InodeHigh, uint64(info.Size)})
}

func (m *madeFiles) addIdentity(info osfs.Info) {
	identity := identityOf(info)
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.identities != nil {
		m.identities[identity] = struct{}{}
		return
	}
	const chunkSize = 1024
	if n := len(m.earlyIdentities); n == 0 || len(m.earlyIdentities[n-1]) == chunkSize {
		m.earlyIdentities = append(m.earlyIdentities, make([]uint64, 0, chunkSize))
	}
	last := &m.earlyIdentities[len(m.earlyIdentities)-1]
	*last = append(*last, identity)
}

func (m *madeFiles) hasIdentity(info osfs.Info) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	_, has := m.allIdentities()[identityOf(info)]
	return has
}

// claimIdentity is addIdentity, and reports whether the identity is new.
func (m *madeFiles) claimIdentity(info osfs.Info) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	identities, identity := m.allIdentities(), identityOf(info)
	_, had := identities[identity]
	identities[identity] = struct{}{}
	return !had
}

// dropIdentity forgets a file that is to be replaced after all.
func (m *madeFiles) dropIdentity(info osfs.Info) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.allIdentities(), identityOf(info))
}

func (m *madeFiles) allIdentities() map[uint64]struct{} {
	if m.identities == nil {
		m.identities = map[uint64]struct{}{}
		for _, chunk := range m.earlyIdentities {
			for _, identity := range chunk {
				m.identities[identity] = struct{}{}
			}
		}
		m.earlyIdentities = nil
	}
	return m.identities
}
