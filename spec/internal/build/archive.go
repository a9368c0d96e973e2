package build

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/harc-format/harc/spec"
)

// Archive is an archive under construction. Its methods append to Bytes and return the receiver.
type Archive struct {
	Bytes []byte
	Index []Item // in the order of the frames, until Pages sorts it

	// Each hook, if set, may change a part just before it is stored.
	OnIndex    func(sorted []Item) []Item
	OnTable    func(kind byte, t *Table)
	OnSources  func([]Source) []Source
	OnPageList func([]PageSummary) []PageSummary
	OnParity   func([]Cell) []Cell
	OnRecord   func(*Record)

	// Night follows the pages in the page list.
	Night []byte

	// PageItems is the number of items in a page, and 0 stands for the most allowed.
	PageItems int

	entries  []spec.Entry // in the order of the frames
	frames   []earlierFrame
	pages    []PageSummary
	pageList int
	covered  int // the end of the last parity group
}

// PageSummary is what the page list says of a page.
type PageSummary struct {
	Offset, Items uint64
	FirstPath     string
}

// New returns an archive that has its header.
func New() *Archive { return &Archive{Bytes: Header(1, 0)} }

// Entries returns what a reader should find, provided that the archive is valid.
func (a *Archive) Entries() []spec.Entry { return a.entries }

// Record appends any record.
func (a *Archive) Record(r Record) *Archive {
	a.Bytes = append(a.Bytes, a.stored(r, len(a.Bytes))...)
	return a
}

func (a *Archive) stored(r Record, offset int) []byte {
	if a.OnRecord != nil {
		a.OnRecord(&r)
	}
	return r.At(offset)
}

func (a *Archive) table(kind byte, sources []byte, items []Item, body []byte) *Archive {
	t := NewTable(kind, items)
	t.Sources = sources
	if a.OnTable != nil {
		a.OnTable(kind, t)
	}
	return a.Record(Record{Kind: kind, Head: t.Bytes(), Body: body})
}

// Frame appends a frame and notes its items for the index. A continued item extends the last entry.
func (a *Archive) Frame(items ...Item) *Archive { return a.FrameWithSources(nil, items...) }

// FrameWithSources is like Frame for items that copy from the frames with these numbers, counted from 0.
func (a *Archive) FrameWithSources(sources []int, items ...Item) *Archive {
	return a.FrameWithBases(nil, sources, items...)
}

// FrameWithBases is like FrameWithSources for items whose first sources are in other archives.
func (a *Archive) FrameWithBases(bases []Base, sources []int, items ...Item) *Archive {
	windows := baseWindows(bases)
	for _, n := range sources {
		windows = append(windows, a.frames[n].window)
	}
	items = slices.Clone(items)
	a.Index, a.entries = slices.Grow(a.Index, len(items)), slices.Grow(a.entries, len(items))
	var body, window []byte
	for i := range items {
		it := &items[i]
		if it.Flags&Continued == 0 || len(a.Index) == 0 {
			a.Index, a.entries = append(a.Index, Item{}), append(a.entries, spec.Entry{})
		}
		indexed, entry := &a.Index[len(a.Index)-1], &a.entries[len(a.entries)-1]
		entry.Data = append(entry.Data, withCopies(it, windows)...)
		it.derive(indexed.Size, entry.Data)
		indexed.extend(*it, uint64(len(a.Bytes)))
		expect(entry, *indexed, *it)
		body, window = append(body, it.Blocks...), append(window, it.Data...)
	}
	a.frames = append(a.frames, earlierFrame{uint64(len(a.Bytes)), window})
	return a.table(Frame, a.listSources(bases, sources), items, body)
}

func (it *Item) derive(position uint64, dataSoFar []byte) {
	if it.Blocks == nil {
		it.Blocks = plainBlocks(it.Data)
	}
	if it.Holes != nil {
		it.Flags |= HasHoles
	}
	if it.Copies != nil {
		it.Flags |= HasCopies
	}
	if it.Xattrs != nil {
		it.Flags |= HasXattrs
	}
	it.Size, it.Stored, it.Position = uint64(len(it.Data)), uint64(len(it.Blocks)), position
	if it.Type == spec.File && it.Flags&Unfinished == 0 {
		it.Checksum = xxhash.Sum64(dataSoFar)
	}
	if it.Edit != nil {
		it.Edit(it)
	}
}

// extend adds a piece to an item of the index.
func (it *Item) extend(piece Item, frame uint64) {
	if it.Frame == 0 {
		*it = piece
		it.Flags &^= Continued | Unfinished | HasXattrs
		if piece.Copies != nil {
			it.Flags &^= HasCopies
		}
		it.Size, it.Stored, it.Frame = 0, 0, frame
	} else {
		it.Points = append(it.Points, Point{frame, piece.Position})
	}
	it.Flags |= piece.Flags & HasHoles
	it.Size, it.Stored, it.Checksum = it.Size+piece.Size, it.Stored+piece.Stored, piece.Checksum
	for _, c := range piece.Copies {
		it.Size += c.Length
	}
	for _, h := range piece.Holes {
		it.Size += h.Length
	}
}

// expect brings an expected entry up to date with its index item and its latest piece.
func expect(e *spec.Entry, it, piece Item) {
	e.Metadata = spec.Metadata{
		Path: it.Path, Type: it.Type, Mode: uint32(it.Mode), UID: uint32(it.UID), GID: uint32(it.GID),
		User: it.User, Group: it.Group, Seconds: it.Seconds, Nanoseconds: uint32(it.Nanoseconds),
		Target: it.Target, Major: uint32(it.Major), Minor: uint32(it.Minor),
		Length: it.Size, Stored: it.Stored, Checksum: it.Checksum, Sparse: it.Flags&HasHoles != 0,
	}
	e.Xattrs = it.Xattrs
	position := piece.Position
	for _, h := range piece.Holes {
		e.Holes = append(e.Holes, spec.Hole{Position: position + h.DataBefore, Length: h.Length})
		position += h.DataBefore + h.Length
	}
}

// Page appends one page.
func (a *Archive) Page(items ...Item) *Archive {
	summary := PageSummary{Offset: uint64(len(a.Bytes)), Items: uint64(len(items))}
	if len(items) > 0 {
		summary.FirstPath = items[0].Path
	}
	a.pages = append(a.pages, summary)
	return a.table(Page, nil, items, nil)
}

// Pages sorts the index and appends its pages.
func (a *Archive) Pages() *Archive {
	slices.SortStableFunc(a.Index, func(x, y Item) int {
		return slices.Compare(strings.Split(x.Path, "/"), strings.Split(y.Path, "/"))
	})
	if a.OnIndex != nil {
		a.Index = a.OnIndex(a.Index)
	}
	for items := range slices.Chunk(a.Index, cmp.Or(a.PageItems, 65536)) {
		a.Page(items...)
	}
	return a
}

// PageList appends the list of the pages so far.
func (a *Archive) PageList() *Archive {
	if a.OnPageList != nil {
		a.pages = a.OnPageList(a.pages)
	}
	head, previous := Varints(uint64(len(a.pages))), uint64(0)
	for _, p := range a.pages {
		head = appendString(append(head, Varints(p.Offset-previous, p.Items)...), p.FirstPath)
		previous = p.Offset
	}
	a.pageList = len(a.Bytes)
	return a.Record(Record{Kind: PageList, Head: append(head, a.Night...)})
}

// Trailer appends the trailer.
func (a *Archive) Trailer() *Archive { return a.Record(a.trailer()) }

func (a *Archive) trailer() Record {
	var total uint64
	for _, it := range a.Index {
		total += min(it.Size, math.MaxInt64-total)
	}
	var head []byte
	for _, field := range []uint64{uint64(a.pageList), uint64(len(a.Index)), total} {
		head = le.AppendUint64(head, field)
	}
	return Record{Kind: Trailer, Head: head}
}

// Finish appends the index and the trailer.
func (a *Archive) Finish() *Archive { return a.Pages().PageList().Trailer() }
