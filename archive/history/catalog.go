package history

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/archive/envelope"
	"github.com/harc-format/harc/archive/internal/index"
)

// The state of a folder is a directory. It holds a catalog of the nights, and the files that describe the newest (see
// state.go). All of it is under checksums, so none of it needs to be synced.

const (
	catalogFile = "catalog"
	// stateVersion changes with the layout of the state and with the way in which files are cut. A state of another
	// version fails its checksum.
	stateVersion = 1
	// frontSize is enough of an encrypted night to hold a part of its age header, which no two nights share.
	frontSize = 4 << 10
)

// An identity tells a night's file from any other of that name.
type identity struct {
	File    string
	Size    int64
	Version string // as the folder lists it; it changes when a file is copied or repaired
	Front   uint64 // the checksum of the first bytes of an encrypted night, and otherwise 0
}

// A record is what the catalog knows of a night, so that neither a key nor a download is needed for it.
type record struct {
	identity
	Encrypted            bool
	Recipients           []byte
	Parity               int
	Entries, ContentSize int64
	Bases                []string
	// Emptied has, for each path that was found empty, the last night in which it had files.
	Emptied map[string]string
	State   *stateRecord // nil unless the directory has files that describe the night
}

// A catalog holds the records of one folder.
type catalog struct {
	dir     string // empty if there is none to be had
	records []*record
}

// stateDir returns the directory for the state of the folder.
func (h *history) stateDir() (string, error) {
	root := h.State
	if root == "" {
		cache, err := os.UserCacheDir()
		if err != nil {
			return "", err
		}
		root = filepath.Join(cache, "harc")
	}
	name := h.dir.Name("")
	if h.dir.IsLocal() {
		absolute, _ := filepath.Abs(name) // a wrong name costs only a state that is not found
		name, _ = filepath.EvalSymlinks(absolute)
	}
	return filepath.Join(root, fmt.Sprintf("history-%.8x", sha256.Sum256([]byte(name)))), nil
}

// findCatalog returns the catalog of the folder. If that does not know the newest night, the folder may have been moved or
// copied, so it tries the catalogs of the others.
func (h *history) findCatalog() *catalog {
	dir, err := h.stateDir()
	if err != nil {
		return new(catalog)
	}
	own := readCatalog(dir)
	if h.newest() == nil || h.recordOf(own, h.newest()) != nil {
		return own
	}
	others, _ := os.ReadDir(filepath.Dir(dir)) // without them, there is only no state
	for _, other := range others {
		if c := readCatalog(filepath.Join(filepath.Dir(dir), other.Name())); c.dir != dir && h.recordOf(c, h.newest()) != nil {
			return c
		}
	}
	return own
}

// readCatalog returns an empty catalog if the file is missing or damaged.
func readCatalog(dir string) *catalog {
	c := &catalog{dir: dir}
	data, _ := os.ReadFile(filepath.Join(dir, catalogFile))
	sum, text, _ := bytes.Cut(data, []byte("\n"))
	if string(sum) != catalogSum(text) || json.Unmarshal(text, &c.records) != nil {
		c.records = nil
	}
	return c
}

func catalogSum(text []byte) string { return fmt.Sprintf("%d %016x", stateVersion, xxhash.Sum64(text)) }

// writeCatalog replaces the catalog in a directory, whose lock the caller holds.
func writeCatalog(dir string, records []*record) error {
	text, err := json.Marshal(records)
	if err != nil {
		return err
	}
	name := filepath.Join(dir, catalogFile)
	if err := os.WriteFile(name+".new", slices.Concat([]byte(catalogSum(text)+"\n"), text), 0o600); err != nil {
		return err
	}
	return os.Rename(name+".new", name)
}

// records returns what the catalog should hold for the nights that are in the folder.
func (h *history) records() (records []*record) {
	for _, n := range h.nights {
		if r := cmp.Or(n.record, h.catalog.find(n.Name)); r != nil {
			records = append(records, r)
		}
	}
	return records
}

func (c *catalog) find(file string) *record {
	if at := slices.IndexFunc(c.records, func(r *record) bool { return r.File == file }); at >= 0 {
		return c.records[at]
	}
	return nil
}

// recordOf returns the record that a catalog has of this very night, or nil.
func (h *history) recordOf(c *catalog, n *night) *record {
	if r := c.find(n.Name); r != nil && h.recognizes(&r.identity) {
		return r
	}
	return nil
}

// recognizes reports whether the folder has the file with this identity, whose version it brings up to date.
func (h *history) recognizes(id *identity) bool {
	n := h.find(id.File)
	if n == nil || n.Size != id.Size {
		return false
	}
	if n.Version != id.Version && id.Front != 0 && xxhash.Sum64(h.readFront(n)) == id.Front {
		id.Version = n.Version
	}
	return n.Version == id.Version && id.Version != ""
}

// readFront returns a night's first bytes, or nil if they cannot be read.
func (h *history) readFront(n *night) []byte {
	file, err := h.dir.Scheme.Open(h.ctx, h.dir.Name(n.Name))
	if err != nil {
		return nil
	}
	defer file.Close() //nolint:errcheck // it is only read
	front := make([]byte, min(frontSize, n.Size))
	if _, err := io.ReadFull(file.Source(), front); err != nil {
		return nil
	}
	return front
}

// learn gives a night its record, from the catalog or else from its index, or its err.
func (h *history) learn(n *night) {
	if n.record == nil && n.err == nil {
		n.record = h.recordOf(h.catalog, n)
	}
	if n.record != nil || n.err != nil {
		return
	}
	a, x, err := h.openIndex(n)
	if err != nil {
		n.err = err
		return
	}
	defer a.Close() //nolint:errcheck // it is only read
	n.record = newRecord(x)
	n.record.identity = identity{File: n.Name, Size: n.Size, Version: n.Version}
	if a.Key() != nil {
		n.record.Encrypted, n.record.Parity = true, a.CarrierParity()
		if front := h.readFront(n); front != nil {
			n.record.Front = xxhash.Sum64(front)
		}
	}
}

func newRecord(x *index.Index) *record {
	r := &record{Entries: x.Trailer.Entries, ContentSize: x.Trailer.Size}
	if x.Night != nil {
		r.Recipients = []byte(x.Night.Recipients)
		for _, base := range x.Night.Bases {
			r.Bases = append(r.Bases, base.Name)
		}
	}
	return r
}

func lacksKey(err error) bool {
	_, lacks := errors.AsType[*envelope.KeyError](err)
	return lacks
}
