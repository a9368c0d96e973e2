package carrier

import (
	"cmp"
	"errors"
	"io"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/resync"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// The functions in this file return the percentage of parity of a carrier, and 0 for anything else.

// ByStart looks at the first [format.SniffSize] bytes. If they lack an intact first record, known is false.
func ByStart(start []byte) (percent int, known bool) {
	first := start[min(len(start), format.HeaderSize):]
	r, err := format.ParseRecord(first, format.HeaderSize)
	if err != nil {
		return 0, false
	}
	if !mayStartCarrier(r) {
		return 0, true
	}
	head := first[format.RecordHeaderSize:]
	if len(head) < r.HeadSize || r.CheckHead(head[:r.HeadSize]) != nil {
		return 0, false
	}
	return frame.CarrierMark(head[:r.HeadSize]), true
}

func mayStartCarrier(r format.Record) bool {
	return r.Kind == format.KindFrame && r.HeadSize <= maxFrameHead
}

// markOfFirst looks at the first record of an archive.
func markOfFirst(r format.Record, head []byte) int {
	if !mayStartCarrier(r) {
		return 0
	}
	return frame.CarrierMark(head)
}

// ByIndex looks at the index of a source that can seek. If the index is damaged, known is false.
func ByIndex(src *source.Source) (percent int, known bool, err error) {
	file := records.File{Source: src}
	trailer, err := index.ReadTrailer(file)
	if err == nil && trailer.Entries == 1 {
		var head []byte
		_, head, err = readPage(file, trailer)
		percent = frame.CarrierMark(head)
	}
	if errors.Is(err, format.ErrDamaged) {
		return 0, false, nil
	}
	return percent, true, err
}

// readPage returns the only index page of an archive.
func readPage(file records.File, trailer format.Trailer) (format.Record, []byte, error) {
	_, list, err := readHead(file, trailer.PageList, format.KindPageList)
	if err != nil {
		return format.Record{}, nil, err
	}
	pages, err := format.ParsePageList(list, trailer.PageList)
	if err != nil || len(pages) != 1 {
		return format.Record{}, nil, cmp.Or(err, secondEntryError(trailer.PageList))
	}
	return readHead(file, pages[0].Offset, format.KindPage)
}

func readHead(file records.File, offset int64, kind format.Kind) (format.Record, []byte, error) {
	r, err := file.Record(offset)
	if err != nil || r.Kind != kind {
		return r, nil, cmp.Or(err, format.Errorf("I5", offset, "the index leads to a %v in place of a %v", r.Kind, kind))
	}
	head, err := file.Head(nil, r)
	return r, head, err
}

// BySearch looks for the first frame or page whose head is intact.
func BySearch(src *source.Source) (percent int, err error) {
	walker := resync.NewWalker(src, resync.Options{SearchLimit: format.MaxGroupSize})
	for bodies := []byte(nil); ; bodies = bodies[:0] {
		switch r, err := walker.Next(&bodies); {
		case errors.Is(err, io.EOF), errors.Is(err, format.ErrNotArchive), errors.Is(err, format.ErrUnsupported):
			return 0, nil
		case err != nil:
			return 0, err
		case r.Head != nil && (r.Kind == format.KindFrame || r.Kind == format.KindPage):
			return frame.CarrierMark(r.Head), nil
		}
	}
}
