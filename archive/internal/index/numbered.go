package index

import (
	"sort"

	"github.com/harc-format/harc/archive/internal/lru"
	"github.com/harc-format/harc/format"
)

// SetCacheSize replaces the cache of decoded pages by one of about so many bytes. The index must not be in use.
func (x *Index) SetCacheSize(size int) { x.cache = lru.New[int64, []format.Item](size) }

// Numbered reads an index by the numbers of its entries, which count from 0 in path order. It is safe for concurrent use.
type Numbered struct {
	*Index
	starts []int64 // the number of each page's first entry, and then the number of entries
}

// Number numbers the entries of an index. It reads nothing.
func Number(x *Index) *Numbered {
	n := &Numbered{Index: x, starts: make([]int64, len(x.pages)+1)}
	for i, page := range x.pages {
		n.starts[i+1] = n.starts[i] + int64(page.Items)
	}
	return n
}

// Pages returns the number of pages.
func (n *Numbered) Pages() int { return len(n.pages) }

func (n *Numbered) pageOf(number int64) int {
	return sort.Search(len(n.pages), func(i int) bool { return n.starts[i+1] > number })
}

// At returns the entry with a number, which must exist.
func (n *Numbered) At(number int64) (*format.Item, error) {
	page := n.pageOf(number)
	items, err := n.cachedPage(page)
	if err != nil {
		return nil, err
	}
	return &items[number-n.starts[page]], nil
}

// NextPage returns the first number after the page of an entry.
func (n *Numbered) NextPage(number int64) int64 { return n.starts[n.pageOf(number)+1] }

// MayBeBelow reports whether there is an entry with this number that may lie below dir. It looks only at the page list.
// The empty dir has all entries below it.
func (n *Numbered) MayBeBelow(number int64, dir string) bool {
	page := n.pageOf(number)
	return page < len(n.pages) && (number > n.starts[page] || Inside(n.pages[page].First, dir))
}

// Inside is like [format.Below], and takes the empty dir for the root.
func Inside(path, dir string) bool { return dir == "" || format.Below(path, dir) }

// Search returns the number of the first entry that is not before path, and that entry if it has this very path.
// If the page where path belongs cannot be read, it returns the first number after that page together with the error.
func (n *Numbered) Search(path string) (number int64, exact *format.Item, err error) {
	items, next, err := n.seek(path)
	if err != nil {
		return n.starts[n.pagesUpTo(path)], nil, err
	}
	if len(items) > 0 && items[0].Path == path {
		exact = &items[0]
	}
	return n.starts[next] - int64(len(items)), exact, nil
}
