package index

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/format"
)

const (
	// A lookup decodes one page, so pages are small. The bound on their memory keeps
	// long paths within the limits of a table.
	pageItems     = 1024
	pageFootprint = 4 << 20
	// mergeWidth is the number of runs merged at once, each with one page decoded.
	mergeWidth = 16
)

// Catalog collects a writer's entries and sorts them into an index. The zero value
// is empty.
//
// It keeps them as finished, compressed pages, which take some 20 bytes for an entry.
// Entries that come in path order are encoded once. Others form several sorted runs
// of pages, which are merged at the end.
type Catalog struct {
	encoder   frame.TableEncoder
	head      []byte
	pending   []format.Item
	footprint int // of pending
	runs      []run
	last      string // the greatest path in the last run
	totals    format.Trailer
}

// unplacedPage stands for the record of a page that is not yet written.
var unplacedPage = format.Record{Kind: format.KindPage, Offset: math.MaxInt64}

// A run is pages in path order.
type run []page

type page struct {
	head  []byte
	items int
	first string
}

// Add takes the item that the index is to have for an entry. Its path must be new.
func (c *Catalog) Add(it format.Item) {
	c.totals.Add(it.Size)
	it.SeekPoints = limitSeekPoints(it.SeekPoints)
	c.collect(&it)
}

// limitSeekPoints leaves out seek points evenly until they fit the format. It keeps the last.
func limitSeekPoints(points []format.SeekPoint) []format.SeekPoint {
	if len(points) <= format.MaxSeekPoints {
		return points
	}
	stride := (len(points) + format.MaxSeekPoints - 1) / format.MaxSeekPoints
	var kept []format.SeekPoint
	for i := (len(points) - 1) % stride; i < len(points); i += stride {
		kept = append(kept, points[i])
	}
	return kept
}

func (c *Catalog) collect(it *format.Item) {
	c.pending = append(c.pending, *it)
	c.footprint += Footprint(c.pending[len(c.pending)-1:])
	if len(c.pending) == pageItems || c.footprint >= pageFootprint {
		c.flush()
	}
}

// flush makes a page of the pending items.
func (c *Catalog) flush() {
	if len(c.pending) == 0 {
		return
	}
	slices.SortFunc(c.pending, func(a, b format.Item) int { return format.ComparePaths(a.Path, b.Path) })
	c.head = c.encoder.Append(c.head[:0], format.KindPage, c.pending)
	p := page{head: bytes.Clone(c.head), items: len(c.pending), first: strings.Clone(c.pending[0].Path)}
	if len(c.runs) == 0 || format.ComparePaths(c.last, p.first) > 0 {
		c.runs = append(c.runs, nil)
	}
	c.runs[len(c.runs)-1] = append(c.runs[len(c.runs)-1], p)
	c.last = c.pending[len(c.pending)-1].Path
	c.pending, c.footprint = c.pending[:0], 0
}

// Finish writes the pages, the page list and the trailer. The night may be nil.
func (c *Catalog) Finish(ctx context.Context, sink *records.Writer, night *format.Night) error {
	c.flush()
	for len(c.runs) > 1 {
		runs := c.runs
		c.runs = nil
		for some := range slices.Chunk(runs, mergeWidth) {
			if err := c.merge(ctx, some); err != nil {
				return err
			}
		}
	}
	var refs []format.PageRef
	for _, p := range slices.Concat(c.runs...) {
		offset, err := sink.WriteRecord(format.NewRecord(format.KindPage, p.head, nil), p.head, nil)
		if err != nil {
			return err
		}
		refs = append(refs, format.PageRef{Offset: offset, Items: p.items, First: p.first})
	}
	list := format.AppendPageList(nil, refs)
	if night != nil {
		list = night.Append(list)
	}
	if len(list) > format.MaxPartSize {
		return fmt.Errorf("%w: %d entries with such long paths do not fit in the index", format.ErrLimit, c.totals.Entries)
	}
	var err error
	if c.totals.PageList, err = sink.WriteRecord(format.NewRecord(format.KindPageList, list, nil), list, nil); err != nil {
		return err
	}
	return sink.Close(c.totals)
}

// merge collects the items of runs in path order, which adds at most one run.
func (c *Catalog) merge(ctx context.Context, runs []run) error {
	readers := make([]*runReader, len(runs))
	for i := range runs {
		readers[i] = &runReader{pages: runs[i]}
		if err := readers[i].nextPage(ctx); err != nil {
			return err
		}
	}
	slices.SortFunc(readers, compareReaders)
	for len(readers) > 0 {
		least := readers[0]
		c.collect(&least.items[least.next])
		least.next++
		if least.next == len(least.items) {
			if len(least.pages) == 0 {
				readers = readers[1:]
				continue
			}
			if err := least.nextPage(ctx); err != nil {
				return err
			}
		}
		place, _ := slices.BinarySearchFunc(readers[1:], least, compareReaders)
		copy(readers, readers[1:place+1])
		readers[place] = least
	}
	c.flush()
	return nil
}

type runReader struct {
	pages run // not yet decoded
	items []format.Item
	next  int
}

func compareReaders(a, b *runReader) int {
	return format.ComparePaths(a.items[a.next].Path, b.items[b.next].Path)
}

// nextPage decodes a page and lets go of its bytes.
func (r *runReader) nextPage(ctx context.Context) (err error) {
	if err := ctx.Err(); err != nil {
		return err
	}
	r.items, err = frame.DecodePage(r.items[:0], unplacedPage, r.pages[0].head)
	r.pages[0] = page{}
	r.pages, r.next = r.pages[1:], 0
	return err
}

// RepeatedFiles counts the files that have the size and the checksum of another, and the bytes that they take.
// Of each set of equal files, the one that takes the most is not counted.
func (c *Catalog) RepeatedFiles() (files, stored int64) {
	largest := map[uint64]int64{}
	var items []format.Item
	for _, p := range slices.Concat(c.runs...) {
		items, _ = frame.DecodePage(items[:0], unplacedPage, p.head) // the catalog has encoded it
		for i := range items {
			it := &items[i]
			if it.Stored == 0 {
				continue
			}
			key := it.Checksum ^ uint64(it.Size)
			other, seen := largest[key]
			largest[key] = max(other, it.Stored)
			if seen {
				files, stored = files+1, stored+min(other, it.Stored)
			}
		}
	}
	return files, stored
}
