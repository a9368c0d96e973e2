package index

import (
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/format"
)

// Checker parses the records of an index as they pass by, and checks them against
// each other. The zero value expects the first page.
type Checker struct {
	// Partial says that records may have been lost, so that totals prove nothing.
	Partial bool

	items    []format.Item
	last     format.Item
	pages    []format.PageRef
	listSize int // what the page list needs for the pages' first paths
	totals   format.Trailer
	pageList int64
}

// Record takes any record, and returns its items if it is a page.
func (c *Checker) Record(r format.Record, head []byte) (items []format.Item, err error) {
	switch r.Kind {
	case format.KindPage:
		items, err = c.Page(r, head)
	case format.KindPageList:
		_, err = c.PageList(r, head)
	case format.KindTrailer:
		_, err = c.Trailer(r, head)
	}
	return items, err
}

// Page returns the items of a page, which last until the next call. They may come
// together with an error.
func (c *Checker) Page(r format.Record, head []byte) ([]format.Item, error) {
	items, err := frame.DecodeTable(c.items[:0], r, head)
	if err != nil {
		return nil, err
	}
	c.items = items
	if c.listSize = min(c.listSize, format.MaxPartSize) + len(items[0].Path); c.listSize > format.MaxPartSize {
		return items, format.Errorf("I5", r.Offset, "no page list can describe this many index pages")
	}
	c.pages = append(c.pages, format.PageRef{Offset: r.Offset, Items: len(items), First: strings.Clone(items[0].Path)})
	for i := range items {
		c.totals.Add(items[i].Size)
	}
	previous := c.last
	c.last = items[len(items)-1]
	if err := checkSequence(&previous, items[0].Path, r.Offset); err != nil {
		return items, err
	}
	return items, checkNesting(items, r.Offset)
}

// PageList returns what the page list says.
func (c *Checker) PageList(r format.Record, head []byte) ([]format.PageRef, error) {
	c.pageList = r.Offset
	pages, err := format.ParsePageList(head, r.Offset)
	if err == nil && !c.Partial && !slices.Equal(pages, c.pages) {
		return nil, format.Errorf("I5", r.Offset, "the page list does not describe the index pages")
	}
	return pages, err
}

// Trailer returns what the trailer says.
func (c *Checker) Trailer(r format.Record, head []byte) (format.Trailer, error) {
	trailer, err := format.ParseTrailer(head, r.Offset)
	if err != nil || c.Partial {
		return trailer, err
	}
	if trailer.PageList != c.pageList {
		return trailer, format.Errorf("I6", r.Offset, "the page list is not where the trailer puts it")
	}
	return trailer, checkTotals(trailer, c.totals, r.Offset)
}

// CountItems returns the number of entries that a page list stands for.
func CountItems(pages []format.PageRef) int64 {
	var entries int64
	for _, page := range pages {
		entries += int64(page.Items)
	}
	return entries
}

func checkTotals(stated, counted format.Trailer, offset int64) error {
	if stated.Entries != counted.Entries || stated.Size != counted.Size {
		return format.Errorf("I6", offset, "the trailer counts %d entries with %d bytes, and the index %d with %d",
			stated.Entries, stated.Size, counted.Entries, counted.Size)
	}
	return nil
}

// checkSequence checks that the path next may follow it in the index.
func checkSequence(it *format.Item, next string, offset int64) error {
	if format.ComparePaths(it.Path, next) >= 0 {
		return format.Errorf("I1", offset, "%s: the index has it out of order or twice", next)
	}
	return checkParent(it, next, offset)
}

// checkNesting enforces F11 on sorted items, where the first entry below another
// follows it directly.
func checkNesting(items []format.Item, offset int64) error {
	for i := 1; i < len(items); i++ {
		if err := checkParent(&items[i-1], items[i].Path, offset); err != nil {
			return err
		}
	}
	return nil
}

func checkParent(it *format.Item, next string, offset int64) error {
	if it.Type != format.TypeDir && format.Below(next, it.Path) {
		return format.Errorf("F11", offset, "%s: %v: %s is a %v", next, ledger.ErrNotDirectory, it.Path, it.Type)
	}
	return nil
}
