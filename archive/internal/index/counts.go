package index

import (
	"errors"
	"hash/maphash"
	"slices"
	"sort"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/format"
)

// This file works out link counts, which the index does not store.

// pagesBelow returns the range of the pages that may hold entries below dir.
func (n *Numbered) pagesBelow(dir string) (first, end int) {
	if dir == "" {
		return 0, len(n.pages)
	}
	first = n.pagesUpTo(dir)
	rest := n.pages[first:]
	return max(first-1, 0), first + sort.Search(len(rest), func(i int) bool { return !format.Below(rest[i].First, dir) })
}

// PagesBelow returns how many pages [Numbered.Subdirectories] may have to read.
func (n *Numbered) PagesBelow(dir string) int {
	first, end := n.pagesBelow(dir)
	return end - first
}

// Child returns the path of what lies directly in dir and is, or holds, an entry below dir.
func Child(path, dir string) string {
	start := len(dir) + min(len(dir), len("/"))
	if slash := strings.IndexByte(path[start:], '/'); slash >= 0 {
		return path[:start+slash]
	}
	return path
}

// subdirectoryCounter counts the directories that lie directly in dir, given entries below dir in path order.
type subdirectoryCounter struct {
	dir    string
	latest string // the path of the one that was counted last
	count  int64
}

func (c *subdirectoryCounter) add(path string, t format.Type) {
	if format.Below(path, c.latest) || !Inside(path, c.dir) {
		return
	}
	if child := Child(path, c.dir); t == format.TypeDir || len(child) < len(path) {
		c.latest = strings.Clone(child)
		c.count++
	}
}

// Subdirectories counts the directories that lie directly in dir, with those that have no entry. The empty dir is the root.
func (n *Numbered) Subdirectories(dir string) (int64, error) {
	const fewPages = 2 // so few go through the cache, because the caller will probably read their entries next
	first, end := n.pagesBelow(dir)
	counter := subdirectoryCounter{dir: dir}
	if end-first > fewPages {
		err := n.countByPaths(&counter, first, end)
		return counter.count, err
	}
	for page := first; page < end; page++ {
		items, err := n.cachedPage(page)
		if err != nil {
			return 0, err
		}
		start := sort.Search(len(items), func(i int) bool { return format.ComparePaths(items[i].Path, dir) > 0 })
		for i := start; i < len(items) && Inside(items[i].Path, dir); i++ {
			counter.add(items[i].Path, items[i].Type)
		}
	}
	return counter.count, nil
}

// countByPaths gives a counter the paths in a range of pages. It reads no page that lies inside one subdirectory.
func (n *Numbered) countByPaths(counter *subdirectoryCounter, first, end int) (err error) {
	isNeeded := func(page int) bool {
		start := n.pages[page].First
		return page+1 == end || !Inside(start, counter.dir) || !format.Below(n.pages[page+1].First, Child(start, counter.dir))
	}
	var head []byte
	for page, announced := first, first; page < end; page++ {
		if !isNeeded(page) {
			counter.add(n.pages[page].First, format.TypeDir)
			continue
		}
		if announced <= page {
			for announced = page + 1; announced < end && isNeeded(announced); {
				announced++
			}
			n.announcePages(page, announced)
		}
		var r format.Record
		if r, head, err = n.readPage(head, page); err != nil {
			return err
		}
		if err := frame.EachDirectoryPath(r, head, counter.add); err != nil {
			return err
		}
	}
	return nil
}

// announcePages tells the source that a range of pages, which is not empty, is about to be read.
func (n *Numbered) announcePages(first, end int) {
	n.File.PrefetchRecords(n.pages[first].Offset, n.pages[end-1].Offset)
}

// HardLinks counts the hard links to each entry, by one pass over the index when it is first asked. That decodes only
// the pages that have hard links, and keeps eight bytes for each link. It is safe for concurrent use.
type HardLinks struct {
	index   *Numbered
	damaged func(error)
	seed    maphash.Seed
	ready   atomic.Bool

	mu      sync.Mutex
	next    int      // the page at which the pass goes on after a failure
	targets []uint64 // the hash of each link's target; sorted once ready
}

// NewHardLinks returns the counts of an index. They leave out the links in damaged pages, of which damaged is told.
func NewHardLinks(x *Numbered, damaged func(error)) *HardLinks {
	return &HardLinks{index: x, damaged: damaged, seed: maphash.MakeSeed()}
}

// Ready reports whether [HardLinks.To] can answer without reading.
func (h *HardLinks) Ready() bool { return h.ready.Load() }

// To returns the number of hard links whose target is path.
func (h *HardLinks) To(path string) (int, error) {
	if !h.Ready() {
		if err := h.collect(); err != nil {
			return 0, err
		}
	}
	hash := maphash.String(h.seed, path)
	first, _ := slices.BinarySearch(h.targets, hash)
	rest := h.targets[first:]
	return sort.Search(len(rest), func(i int) bool { return rest[i] != hash }), nil
}

func (h *HardLinks) collect() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.Ready() {
		return nil
	}
	if h.next < h.index.Pages() {
		h.index.announcePages(h.next, h.index.Pages())
	}
	var scratch pageScratch
	for ; h.next < h.index.Pages(); h.next++ {
		if err := h.collectPage(&scratch); errors.Is(err, format.ErrDamaged) {
			h.damaged(err)
		} else if err != nil {
			return err
		}
	}
	slices.Sort(h.targets)
	h.ready.Store(true)
	return nil
}

// pageScratch is memory that serves one page after another.
type pageScratch struct {
	head  []byte
	items []format.Item
}

func (h *HardLinks) collectPage(s *pageScratch) (err error) {
	var r format.Record
	if r, s.head, err = h.index.readPage(s.head, h.next); err != nil {
		return err
	}
	if found, err := frame.HasType(r, s.head, format.TypeHardLink); !found {
		return err
	}
	if s.items, err = frame.DecodePage(s.items[:0], r, s.head); err != nil {
		return err
	}
	for i := range s.items {
		if it := &s.items[i]; it.Type == format.TypeHardLink {
			h.targets = append(h.targets, maphash.String(h.seed, it.Target))
		}
	}
	return nil
}
