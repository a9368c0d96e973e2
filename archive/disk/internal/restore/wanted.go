package restore

import (
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/internal/pattern"
	"github.com/harc-format/harc/format"
)

// A role is what the archive has at a destination.
type role uint8

const (
	unwanted role = iota
	wantedFile
	impliedParent // a directory without an entry
	wantedDirectory
)

// A wantedTree is the destinations of the chosen entries, and the directories above them. The zero value is empty.
type wantedTree struct {
	roles    map[uint64]role // by the hash of the destination, which is 0 for the top
	names    madeFiles       // the same by name, to find those that a file system may spell differently
	tops     []string        // the directories with an entry whose parents had none when they came
	prefixes map[string]bool // what stripping has taken from the paths

	lastDir     string
	lastDirHash uint64
}

func (w *wantedTree) reset() {
	w.names.journal.close()
	*w = wantedTree{}
}

// add takes an entry. Its destination is empty if it is a directory that stripping has made the top.
func (w *wantedTree) add(path, destination string, typ format.Type) {
	if w.roles == nil {
		w.roles, w.prefixes = map[uint64]role{}, map[string]bool{"": true}
	}
	if destination == "" {
		w.roles[0] = wantedDirectory
		w.prefixes[path+"/"] = true
		return
	}
	if prefix := path[:len(path)-len(destination)]; !w.prefixes[prefix] {
		w.prefixes[strings.Clone(prefix)] = true
	}
	dir, name := pattern.SplitName(destination)
	if dir != w.lastDir {
		w.lastDir, w.lastDirHash = dir, w.addParents(dir)
	}
	hash := hashChild(w.lastDirHash, name)
	w.names.addEntry(&entry{path: destination, destination: destination}, typ)
	if typ != format.TypeDir {
		w.roles[hash] = max(w.roles[hash], wantedFile)
		return
	}
	w.roles[hash] = wantedDirectory
	if w.roles[w.lastDirHash] != wantedDirectory {
		w.tops = append(w.tops, strings.Clone(destination))
	}
}

// addParents enters a directory and those above it, and returns its hash.
func (w *wantedTree) addParents(dir string) (hash uint64) {
	for end := 0; end < len(dir); end += len("/") {
		name, _, _ := strings.Cut(dir[end:], "/")
		hash, end = hashChild(hash, name), end+len(name)
		if w.roles[hash] < impliedParent {
			w.roles[hash] = impliedParent
			w.names.addImplied(dir[:end])
		}
	}
	return hash
}

func exactHash(destination string) (hash uint64) {
	if destination == "" {
		return 0
	}
	for name := range strings.SplitSeq(destination, "/") {
		hash = hashChild(hash, name)
	}
	return hash
}

// roots returns the fewest directories below which all extras lie, given the destinations that the selection names.
func (w *wantedTree) roots(requested []string) (roots []string) {
	if w.roles[0] == wantedDirectory || slices.Contains(requested, "") {
		return []string{""}
	}
	requested = slices.DeleteFunc(requested, func(destination string) bool { return w.roles[exactHash(destination)] < impliedParent })
	all := slices.Concat(w.tops, requested)
	slices.SortFunc(all, format.ComparePaths)
	for _, dir := range slices.Compact(all) {
		if len(roots) == 0 || !format.Below(dir, roots[len(roots)-1]) {
			roots = append(roots, dir)
		}
	}
	return roots
}
