package format

import "math"

// The trailer (section 7.3).
const (
	TrailerSize     = RecordHeaderSize + trailerHeadSize // of the whole record
	MaxEntries      = math.MaxUint32
	trailerHeadSize = 24
)

// Trailer is the head of an archive's last record.
type Trailer struct {
	PageList int64 // offset of the page list
	Entries  int64
	Size     int64 // sum of the lengths of all files, at most math.MaxInt64
}

// Add counts an entry of the given length.
func (t *Trailer) Add(length int64) {
	t.Entries++
	t.Size += min(length, math.MaxInt64-t.Size)
}

// Append appends the trailer's head.
func (t Trailer) Append(dst []byte) []byte {
	dst = le.AppendUint64(dst, uint64(t.PageList))
	dst = le.AppendUint64(dst, uint64(t.Entries))
	return le.AppendUint64(dst, uint64(t.Size))
}

// ParseTrailer parses the head of the trailer at offset.
func ParseTrailer(head []byte, offset int64) (Trailer, error) {
	if len(head) != trailerHeadSize {
		return Trailer{}, Errorf("I6", offset, "the trailer's head has %d bytes, not %d", len(head), trailerHeadSize)
	}
	pageList, entries, size := le.Uint64(head), le.Uint64(head[8:]), le.Uint64(head[16:])
	switch {
	case pageList < HeaderSize || pageList >= uint64(offset):
		return Trailer{}, Errorf("I6", offset, "the trailer puts the page list at offset %d", pageList)
	case entries > MaxEntries:
		return Trailer{}, Errorf("I7", offset, "the trailer counts %d entries; the limit is %d", entries, uint64(MaxEntries))
	case size > math.MaxInt64:
		return Trailer{}, Errorf("I6", offset, "the trailer counts %d bytes of content", size)
	}
	return Trailer{PageList: int64(pageList), Entries: int64(entries), Size: int64(size)}, nil
}
