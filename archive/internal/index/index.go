// Package index builds, reads and checks an archive's index (FORMAT.md section 7).
package index

import (
	"bytes"
	"cmp"
	"errors"
	"sort"
	"unsafe"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/ledger"
	"github.com/harc-format/harc/archive/internal/lru"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

const (
	cacheSize = 16 << 20
	// tailSize is how far from the end Open looks for a trailer that bytes follow.
	tailSize = 64 << 10
	// An index takes less than likelyItemSize bytes an entry unless its names are unusual. Up to maxEagerPages bytes of
	// it cost about as much to fetch over a network as one more request does.
	likelyItemSize = 24
	maxEagerPages  = 512 << 10
)

// Index reads the index of a seekable archive. It is safe for concurrent use. The
// items that it returns must not be changed.
type Index struct {
	File     records.File
	Features format.Features
	Trailer  format.Trailer
	Night    *format.Night // nil unless the archive is one
	pages    []format.PageRef
	cache    *lru.Cache[int64, []format.Item]
}

// Open reads the header, the trailer and the page list.
func Open(src *source.Source) (*Index, error) {
	if !src.Seekable() {
		return nil, source.ErrNotSeekable
	}
	file := records.File{Source: src}
	start, err := file.Bytes(nil, 0, int(min(file.Size(), format.SniffSize)))
	if err != nil {
		return nil, err
	}
	x := &Index{File: file, cache: lru.New[int64, []format.Item](cacheSize)}
	if x.Features, err = format.ParseHeader(start, records.KnownFeatures); err != nil {
		return nil, err
	}
	if x.Trailer, err = ReadTrailer(file); err != nil {
		return nil, err
	}
	if err := x.readPageList(); err != nil {
		return nil, err
	}
	return x, nil
}

// ReadTrailer reads the trailer from the end of an archive.
func ReadTrailer(file records.File) (format.Trailer, error) {
	offset := max(file.Size()-format.TrailerSize, format.HeaderSize)
	file.Prefetch(max(file.Size()-tailSize, 0), tailSize) // without parity, it holds the page list and a small index
	r, err := file.Record(offset)
	if err != nil && !errors.Is(err, format.ErrDamaged) {
		return format.Trailer{}, err
	}
	if err != nil || r.Kind != format.KindTrailer {
		return format.Trailer{}, explainEnd(file, err)
	}
	head, err := file.Head(nil, r)
	if err != nil {
		return format.Trailer{}, err
	}
	return format.ParseTrailer(head, offset)
}

// explainEnd says why the last bytes are not a trailer. Parsing them gave parseErr.
func explainEnd(file records.File, parseErr error) error {
	var trailer *records.Record
	err := records.Scan(file.Source, max(file.Size()-tailSize, 0), file.Size(), func(r *records.Record) bool {
		if r.Kind == format.KindTrailer && r.End() <= file.Size() {
			trailer = r
		}
		return trailer == nil
	})
	if err != nil {
		return err
	}
	if trailer != nil {
		_, err := format.ParseTrailer(trailer.Head, trailer.Offset)
		return cmp.Or(trailer.Err, err, format.Errorf("A7", trailer.End(), "bytes follow the trailer"))
	}
	last, err := file.Bytes(nil, max(file.Size()-format.TrailerSize, 0), int(min(file.Size(), format.TrailerSize)))
	if err != nil {
		return err
	}
	// A cut can leave any record's sync mark in the trailer's place, but not its kind.
	if parseErr != nil && bytes.HasPrefix(last, append([]byte(format.SyncMark), byte(format.KindTrailer))) {
		return parseErr
	}
	return format.Errorf("A6", file.Size(), "it does not end with a trailer")
}

// prefetchSmallIndex announces the pages together with the page list, which they precede, if they are few.
func (x *Index) prefetchSmallIndex() {
	if t := x.Trailer; t.Entries <= maxEagerPages/likelyItemSize {
		x.File.PrefetchRecords(max(t.PageList-t.Entries*likelyItemSize, 0), t.PageList)
	}
}

func (x *Index) readPageList() error {
	x.prefetchSmallIndex()
	r, head, err := x.readHead(nil, x.Trailer.PageList, format.KindPageList, "I6")
	if err != nil {
		return err
	}
	if x.pages, x.Night, err = x.Features.ParsePageList(head, r.Offset); err != nil {
		return err
	}
	if r.End() != x.trailerOffset() {
		next, err := x.File.Record(r.End())
		if err != nil {
			return err
		}
		if next.Kind != format.KindParity {
			return format.Errorf("A5", next.Offset, "the %v stands after the page list", next.Kind)
		}
	}
	if entries := CountItems(x.pages); entries != x.Trailer.Entries {
		return format.Errorf("I6", x.trailerOffset(), "the trailer counts %d entries and the page list %d", x.Trailer.Entries, entries)
	}
	return nil
}

func (x *Index) trailerOffset() int64 { return x.File.Size() - format.TrailerSize }

// readHead reads the record that rule requires to be at offset and of the given kind.
func (x *Index) readHead(buf []byte, offset int64, kind format.Kind, rule string) (format.Record, []byte, error) {
	r, err := x.File.Record(offset)
	if err != nil {
		return r, buf, err
	}
	if r.Kind != kind {
		return r, buf, format.Errorf(rule, offset, "the %v is not where the index puts it", kind)
	}
	buf, err = x.File.Head(buf, r)
	return r, buf, err
}

// readPage reads the record of a page, with its head in buf if that has room.
func (x *Index) readPage(buf []byte, number int) (format.Record, []byte, error) {
	return x.readHead(buf, x.pages[number].Offset, format.KindPage, "I5")
}

// decodePage returns the items of a page, in buf if that has room.
func (x *Index) decodePage(buf []format.Item, number int, r format.Record, head []byte) ([]format.Item, error) {
	ref := x.pages[number]
	items, err := frame.DecodePage(buf[:0], r, head)
	if err != nil {
		return nil, err
	}
	if len(items) != ref.Items || items[0].Path != ref.First {
		return nil, format.Errorf("I5", r.Offset, "the page list does not describe this index page")
	}
	if number+1 < len(x.pages) {
		if err := checkSequence(&items[len(items)-1], x.pages[number+1].First, r.Offset); err != nil {
			return nil, err
		}
	}
	for i := range items {
		if items[i].Size > x.Trailer.Size {
			return nil, format.Errorf("I6", x.trailerOffset(), "%s: it is longer than the trailer allows", items[i].Path)
		}
	}
	return items, checkNesting(items, r.Offset)
}

func (x *Index) cachedPage(number int) ([]format.Item, error) {
	return x.cache.Get(x.pages[number].Offset, func() ([]format.Item, int, error) {
		r, head, err := x.readPage(nil, number)
		if err != nil {
			return nil, 0, err
		}
		items, err := x.decodePage(nil, number, r, head)
		return items, Footprint(items), err
	})
}

// Footprint estimates the memory that items take.
func Footprint(items []format.Item) int {
	const listElement = 16
	size := len(items) * int(unsafe.Sizeof(format.Item{}))
	for i := range items {
		it := &items[i]
		size += len(it.Path) + len(it.Target) + listElement*(len(it.SeekPoints)+len(it.Holes)+2*len(it.Copies))
		for _, x := range it.Xattrs {
			size += 2*listElement + len(x.Name) + len(x.Value)
		}
	}
	return size
}

// pagesUpTo returns how many pages start at or before path.
func (x *Index) pagesUpTo(path string) int {
	return sort.Search(len(x.pages), func(i int) bool { return format.ComparePaths(x.pages[i].First, path) > 0 })
}

// seek returns the items from path on in the page where path belongs, and the number
// of the next page.
func (x *Index) seek(path string) (items []format.Item, next int, err error) {
	next = x.pagesUpTo(path)
	if next == 0 {
		return nil, 0, nil
	}
	items, err = x.cachedPage(next - 1)
	if err != nil {
		return nil, 0, err
	}
	at := sort.Search(len(items), func(i int) bool { return format.ComparePaths(items[i].Path, path) >= 0 })
	return items[at:], next, nil
}

// Lookup returns the item with this path, or nil.
func (x *Index) Lookup(path string) (*format.Item, error) {
	items, _, err := x.seek(path)
	if len(items) == 0 || items[0].Path != path {
		return nil, err
	}
	return &items[0], nil
}

// Resolve returns the target of a hard link, and any other item as it is.
func (x *Index) Resolve(it *format.Item) (*format.Item, error) {
	if it.Type != format.TypeHardLink {
		return it, nil
	}
	target, err := x.Lookup(it.Target)
	if err != nil {
		return nil, err
	}
	if target == nil || target.Type == format.TypeDir || target.Type == format.TypeHardLink || target.Frame > it.Frame {
		return nil, format.Errorf("F12", it.Frame, "%s: %v: %s", it.Path, ledger.ErrLinkTarget, it.Target)
	}
	return target, nil
}
