package index

import (
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

// Checker parses the records of an index as they pass by, and checks them against
// each other. The zero value expects the first record of an archive.
type Checker struct {
	// Partial says that records may have been lost, so the totals cannot be checked.
	Partial bool
	// Night is what the page list has said of one, if anything.
	Night format.Night

	latest   format.Kind // of the latest record that was not parity
	items    []format.Item
	last     format.Item
	pages    []format.PageRef
	listSize int // what the page list needs for the pages' first paths
	totals   format.Trailer
	pageList int64
}

// Record checks the next record of an archive. For a page it returns the items, which last until the next call.
func (c *Checker) Record(r *records.Record) (items []format.Item, err error) {
	if err := c.Follow(r.Record); err != nil {
		return nil, err
	}
	if r.Kind != format.KindPage {
		return nil, c.Ending(r)
	}
	if c.items, err = frame.DecodePage(c.items[:0], r.Record, r.Head); err != nil {
		return nil, err
	}
	return c.items, c.Page(r.Record, c.items)
}

// Follow enforces the order of records (rule A5) on the next one.
func (c *Checker) Follow(r format.Record) error {
	switch {
	case r.Kind == format.KindParity:
		return nil
	case r.Kind < c.latest || r.Kind == format.KindPageList && c.latest == r.Kind:
		return format.Errorf("A5", r.Offset, "the %v stands after the %v", r.Kind, c.latest)
	case r.Kind == format.KindTrailer && c.latest != format.KindPageList && !c.Partial:
		return format.Errorf("A5", r.Offset, "no page list stands before the trailer")
	}
	c.latest = r.Kind
	return nil
}

// Ending checks the head of the page list or the trailer. It ignores other records.
func (c *Checker) Ending(r *records.Record) error {
	switch r.Kind {
	case format.KindPageList:
		return c.checkPageList(r)
	case format.KindTrailer:
		return c.checkTrailer(r.Record, r.Head)
	}
	return nil
}

// Page checks the items of the next page.
func (c *Checker) Page(r format.Record, items []format.Item) error {
	c.listSize = min(c.listSize, format.MaxPartSize) + len(items[0].Path)
	if c.listSize > format.MaxPartSize {
		return format.Errorf("I5", r.Offset, "no page list can describe this many index pages")
	}
	c.pages = append(c.pages, format.PageRef{Offset: r.Offset, Items: len(items), First: strings.Clone(items[0].Path)})
	for i := range items {
		c.totals.Add(items[i].Size)
	}
	previous := c.last
	c.last = items[len(items)-1]
	if err := checkSequence(&previous, items[0].Path, r.Offset); err != nil {
		return err
	}
	return checkNesting(items, r.Offset)
}

func (c *Checker) checkPageList(r *records.Record) error {
	c.pageList = r.Offset
	pages, night, err := r.Features.ParsePageList(r.Head, r.Offset)
	if night != nil {
		c.Night = *night
	}
	if err == nil && !c.Partial && !slices.Equal(pages, c.pages) {
		return format.Errorf("I5", r.Offset, "the page list does not describe the index pages")
	}
	return err
}

func (c *Checker) checkTrailer(r format.Record, head []byte) error {
	trailer, err := format.ParseTrailer(head, r.Offset)
	if err != nil || c.Partial {
		return err
	}
	if trailer.PageList != c.pageList {
		return format.Errorf("I6", r.Offset, "the page list is not where the trailer puts it")
	}
	return checkTotals(trailer, c.totals, r.Offset)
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
