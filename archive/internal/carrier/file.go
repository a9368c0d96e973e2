package carrier

import (
	"cmp"
	"context"
	"io"
	"slices"
	"sync/atomic"

	"github.com/harc-format/harc/archive/internal/frame"
	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// File is the cargo of a carrier that can seek. It is safe for concurrent use.
//
// The cargo authenticates itself, so a File checks no body, and reads on past a record header or a head that fails its
// checksum. One that passes must keep the rules, so that a carrier which is refused on a pipe is refused here too.
type File struct {
	src       *source.Source
	size      int64
	entry     format.Item
	points    []format.SeekPoint // the first frame, and then the seek points; so the last is the last frame
	lastFront int64
	stepped   atomic.Pointer[format.SeekPoint] // the latest frame that was found by stepping
}

// OpenFile reads the index of a carrier.
func OpenFile(src *source.Source) (*File, error) {
	file := records.File{Source: src}
	trailer, err := index.ReadTrailer(file)
	if err != nil {
		return nil, err
	}
	// What is read next lies just before the page list: the page, and the last frame with the index of the cargo.
	const likelyPage = 8 << 10
	file.PrefetchRecords(max(0, trailer.PageList-pieceSize-likelyPage), trailer.PageList)
	page, head, err := readPage(file, trailer)
	if err != nil {
		return nil, err
	}
	entry, err := parseItem(page, head)
	if err != nil {
		return nil, err
	}
	f := &File{src: src, size: entry.Size, entry: entry}
	f.points = slices.Concat([]format.SeekPoint{{Frame: entry.Frame}}, entry.SeekPoints)
	last, frames := f.points[len(f.points)-1], (f.size+pieceSize-1)/pieceSize
	unaligned := slices.ContainsFunc(f.points, func(p format.SeekPoint) bool { return p.Position%pieceSize != 0 })
	switch {
	case trailer.Entries != 1 || trailer.Size != f.size:
		return nil, format.Errorf("I6", src.Size()-format.TrailerSize, "the trailer and the index disagree")
	case entry.Frame != format.HeaderSize:
		return nil, secondEntryError(format.HeaderSize)
	case unaligned || f.size > src.Size() || last.Position != (frames-1)*pieceSize || entry.Stored != f.size+frames*int64(len(blockStart)):
		return nil, piecesError(page.Offset)
	}
	f.lastFront = frontSize(f.pieceAt(last.Position))
	if err := f.checkFront(src, last.Position, last.Frame+f.lastFront); err != nil {
		return nil, err
	}
	next, err := file.NextRecord(last.Frame + f.lastFront + f.size - last.Position)
	if err == nil && next.Offset != page.Offset {
		return nil, secondEntryError(next.Offset)
	}
	return f, ignoreDamage(err)
}

// pieceAt returns the item of the frame that starts at a position.
func (f *File) pieceAt(position int64) format.Item {
	return pieceAt(position, min(pieceSize, f.size-position), f.size-position <= pieceSize)
}

// checkFront checks the frame whose cargo has a position and an offset, unless its record header or head is damaged.
func (f *File) checkFront(src *source.Source, position, offset int64) error {
	want := f.pieceAt(position)
	offset -= frontSize(want)
	front := make([]byte, format.RecordHeaderSize+maxFrameHead) // The index and the trailer are longer than the excess.
	if err := records.ReadFull(src, front, offset); err != nil {
		return err
	}
	r, err := format.ParseRecord(front, offset)
	if err != nil {
		return nil //nolint:nilerr // the cargo may still be whole
	}
	head := front[format.RecordHeaderSize:][:min(r.HeadSize, maxFrameHead)]
	switch {
	case r.Kind != format.KindFrame:
		return format.Errorf("I4", offset, "the index leads to a %v in place of a frame", r.Kind)
	case r.HeadSize > maxFrameHead:
		return format.Errorf("K4", offset, "a frame of the carrier has too large a table")
	case r.CheckHead(head) != nil:
		return nil //nolint:nilerr // as above
	}
	it, err := parsePiece(r, head)
	if err != nil {
		return err
	}
	if it.Position != position {
		return frame.DisagreementError(cargoPath, offset)
	}
	return frame.CheckAgainstIndex(&it, &f.entry)
}

// Size returns the size of the cargo.
func (f *File) Size() int64 { return f.size }

// Prefetch passes on the announcement of [source.Source.Prefetch].
func (f *File) Prefetch(position, size int64) {
	from, _ := f.compute(position)
	to, _ := f.compute(position + size - 1)
	f.src.Prefetch(from, to+1-from)
}

// ReadAt implements [io.ReaderAt].
func (f *File) ReadAt(p []byte, position int64) (int, error) {
	return f.ReadAtContext(context.Background(), p, position)
}

// ReadAtContext is what [source.NewAt] calls.
func (f *File) ReadAtContext(ctx context.Context, p []byte, position int64) (n int, err error) {
	src := source.NewAt(ctx, f.src, f.src.Size())
	for n < len(p) && position < f.size {
		offset, certain := f.compute(position)
		if !certain {
			if offset, err = f.step(records.File{Source: src}, position); err != nil {
				return n, err
			}
		}
		if position%pieceSize == 0 {
			if err := f.checkFront(src, position, offset); err != nil {
				return n, err
			}
		}
		part := p[n:][:min(int64(len(p)-n), pieceSize-position%pieceSize, f.size-position)]
		if err := records.ReadFull(src, part, offset); err != nil {
			return n, err
		}
		n, position = n+len(part), position+int64(len(part))
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// pointBefore returns the index of the last point that is not after a position.
func (f *File) pointBefore(position int64) int {
	next, _ := slices.BinarySearchFunc(f.points, position+1, func(p format.SeekPoint, position int64) int {
		return cmp.Compare(p.Position, position)
	})
	return next - 1
}

// compute returns the offset that a byte of the cargo has if no parity stands between it and the point before it, and
// whether the points prove that. They do, unless the carrier is so large that the writer had to leave some out.
func (f *File) compute(position int64) (offset int64, certain bool) {
	i := f.pointBefore(position)
	point := f.points[i]
	if i == len(f.points)-1 {
		return point.Frame + f.lastFront + position - point.Position, true
	}
	next, rest := f.points[i+1], pieceSize-position%pieceSize
	certain = position-point.Position < pieceSize || next.Frame == extrapolate(point, next.Position)
	return extrapolate(point, position+rest) - rest, certain
}

// extrapolate returns the offset of the frame that starts at a position, if only full frames lie between it and a point.
func extrapolate(point format.SeekPoint, position int64) int64 {
	return point.Frame + framesSize(position) - framesSize(point.Position)
}

// step finds a byte of a full frame by going from record to record.
func (f *File) step(file records.File, position int64) (int64, error) {
	at := f.points[f.pointBefore(position)]
	if latest := f.stepped.Load(); latest != nil && latest.Position > at.Position && latest.Position <= position {
		at = *latest
	}
	for position-at.Position >= pieceSize {
		r, err := file.NextRecord(extrapolate(at, at.Position+pieceSize))
		if err != nil {
			return 0, err
		}
		at = format.SeekPoint{Frame: r.Offset, Position: at.Position + pieceSize}
	}
	f.stepped.Store(&at)
	return extrapolate(at, at.Position+pieceSize) - (at.Position + pieceSize - position), nil
}
