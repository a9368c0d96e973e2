// Package records reads and writes the records of an archive (FORMAT.md section 4). A [Reader] takes them in
// sequence, a [File] at known offsets, and a [Writer] puts them in their places.
package records

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/harc-format/harc/archive/internal/buffer"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Reading ahead serves many small records with one system call. It grows while reading goes on in sequence.
const (
	firstReadAhead = 2 << 10
	maxReadAhead   = 64 << 10
)

// KnownFeatures are those that the readers of this module handle.
const KnownFeatures = format.FeatureCopies | format.FeatureNumbers | format.FeatureBases

// Record is a record whose header is valid, with what follows the header.
type Record struct {
	format.Record
	// Features are those that the archive requires, or all known ones if its header is damaged.
	Features format.Features
	// Head is nil unless it has passed its checksum. It lasts until the next record is read.
	Head []byte
	// Body is filled up with zero bytes if the archive ends inside it, and is nil if it is Deferred.
	Body []byte
	// Deferred says that the body has been left in the source, for [Record.Load].
	Deferred bool
	// Position is where the record stands in the source. That is its offset, unless damage has moved it.
	Position int64
	// Present is how many of the record's bytes the source has.
	Present int64
	// Err says what is wrong with the head or the body, as far as they have been checked.
	Err error
	// AfterGap says that records before this one may have been lost or passed over.
	AfterGap bool
}

// Load reads a deferred body into buf, which has its size.
func (r *Record) Load(src *source.Source, buf []byte) error {
	return ReadFull(src, buf, r.Position+int64(format.RecordHeaderSize+r.HeadSize))
}

// Reader reads an archive in sequence. An error that is not a [*format.Error] or a [*format.ForeignError] comes from
// the source.
type Reader struct {
	src       *source.Source
	position  int64  // in the source, of the next byte
	shift     int64  // the offset of the next byte, less its position
	ahead     []byte // the next bytes; it lies in room
	room      []byte
	readAhead int
	ended     bool // the source has no bytes after ahead

	features   format.Features
	head, body []byte
}

// NewReader returns a reader that stands at the start of src.
func NewReader(src *source.Source) *Reader {
	return &Reader{src: src, readAhead: firstReadAhead, head: []byte{}}
}

// NewReaderOf returns a reader that has no need to read the header, because the archive's features are known.
func NewReaderOf(src *source.Source, features format.Features) *Reader {
	r := NewReader(src)
	r.features = features
	return r
}

// Position returns how many bytes of the source lie before the next one.
func (r *Reader) Position() int64 { return r.position }

// Offset returns the offset that the next byte had when the archive was written.
func (r *Reader) Offset() int64 { return r.position + r.shift }

// SetOffset says that damage has moved the next byte, which was written at offset.
func (r *Reader) SetOffset(offset int64) { r.shift = offset - r.position }

// Jump goes on at offset. The source must be seekable.
func (r *Reader) Jump(offset int64) {
	if distance := offset - r.Offset(); distance >= 0 && distance <= int64(len(r.ahead)) {
		r.Discard(int(distance))
		return
	}
	r.position, r.ahead, r.ended, r.readAhead = offset-r.shift, nil, false, firstReadAhead
}

// fetch reads the bytes that follow those ahead into p, and notes the end of the source.
func (r *Reader) fetch(p []byte) (n int, err error) {
	const maxEmptyReads = 100 // as in package bufio
	for tries := 0; n == 0 && err == nil; tries++ {
		switch {
		case tries == maxEmptyReads:
			return 0, io.ErrNoProgress
		case r.src.Seekable():
			n, err = r.src.ReadAt(p, r.position+int64(len(r.ahead)))
		default:
			n, err = r.src.Read(p)
		}
	}
	if errors.Is(err, io.EOF) {
		r.ended, err = true, nil
	}
	return n, err
}

// Peek returns at least n of the next bytes, or else all that are left. They last until the next call of a method other
// than Discard.
func (r *Reader) Peek(n int) ([]byte, error) {
	for len(r.ahead) < n && !r.ended {
		wanted := max(n-len(r.ahead), r.readAhead)
		if r.src.Seekable() {
			wanted = int(max(1, min(int64(wanted), r.src.Size()-r.position-int64(len(r.ahead)))))
		}
		r.reserve(wanted)
		got, err := r.fetch(r.ahead[len(r.ahead):][:wanted])
		r.ahead = r.ahead[:len(r.ahead)+got]
		// A failure further ahead will come again if the source can seek, and those bytes may never be needed.
		if err != nil && (len(r.ahead) < n || !r.src.Seekable()) {
			return nil, err
		}
		if got == wanted {
			r.readAhead = min(2*r.readAhead, maxReadAhead)
		}
	}
	return r.ahead, nil
}

// reserve makes room for n more bytes ahead. When it has to move them, it doubles their room, which keeps the cost linear.
func (r *Reader) reserve(n int) {
	if cap(r.ahead)-len(r.ahead) >= n {
		return
	}
	if size := 2*len(r.ahead) + n; cap(r.room) < size {
		r.room = slices.Grow([]byte(nil), size)
	}
	r.ahead = append(r.room[:0], r.ahead...)
}

// Discard consumes n bytes that have been peeked.
func (r *Reader) Discard(n int) {
	r.ahead = r.ahead[n:]
	r.position += int64(n)
}

// Unread goes back to the end of the header of record, which must be the one that was read last.
func (r *Reader) Unread(record *Record) {
	if r.src.Seekable() {
		r.Jump(record.Offset + format.RecordHeaderSize)
		return
	}
	read := int(record.Present) - format.RecordHeaderSize
	r.room = slices.Concat(r.head, record.Body[:read-len(r.head)], r.ahead)
	r.ahead, r.position = r.room, r.position-int64(read)
}

// appendNext appends the next n bytes to dst, or all that are left. Large amounts go there directly.
func (r *Reader) appendNext(dst []byte, n int) ([]byte, error) {
	if n < maxReadAhead {
		if _, err := r.Peek(n); err != nil {
			return dst, err
		}
	}
	end, buffered := len(dst)+n, min(n, len(r.ahead))
	dst = append(buffer.Grow(dst, n), r.ahead[:buffered]...)
	r.Discard(buffered)
	for len(dst) < end && !r.ended {
		got, err := r.fetch(dst[len(dst):end])
		dst, r.position = dst[:len(dst)+got], r.position+int64(got)
		if err != nil {
			return dst, err
		}
	}
	return dst, nil
}

// PeekHeader checks the archive's header, at which the reader must stand.
func (r *Reader) PeekHeader() error {
	b, err := r.Peek(format.HeaderSize)
	if err == nil && errors.Is(format.CheckHeader(b), format.ErrNotArchive) {
		b, err = r.Peek(format.SniffSize)
	}
	if err != nil {
		return err
	}
	if r.features, err = format.ParseHeader(b, KnownFeatures); err != nil {
		r.features = KnownFeatures
	}
	return err
}

// PeekRecord parses the record header at which the reader stands.
func (r *Reader) PeekRecord() (format.Record, error) {
	b, err := r.Peek(format.RecordHeaderSize)
	if err != nil {
		return format.Record{}, err
	}
	return format.ParseRecord(b, r.Offset())
}

// Next consumes a record if its header is valid, and checks its head and body.
//
// If bodies is not nil, a frame's body is left for the caller to check, perhaps on another core. It is appended to
// bodies or, if it is large and the source can seek, deferred. Any other body lasts until the next call.
func (r *Reader) Next(bodies *[]byte) (Record, error) {
	header, err := r.PeekRecord()
	if err != nil {
		return Record{}, err
	}
	record := Record{Record: header, Features: r.features, Position: r.position}
	r.Discard(format.RecordHeaderSize)
	if r.head, err = r.appendNext(r.head[:0], record.HeadSize); err != nil {
		return record, err
	}
	if len(r.head) < record.HeadSize {
		record.Err = endsInside(header)
	} else if record.Err = record.CheckHead(r.head); record.Err == nil {
		record.Head = r.head
	}

	checksBody := bodies == nil || record.Kind != format.KindFrame
	if checksBody {
		r.body, bodies = r.body[:0], &r.body
	}
	if !checksBody && record.BodySize >= maxReadAhead && r.position+int64(record.BodySize) <= r.src.Size() {
		record.Deferred = true
		r.Jump(record.End())
	} else if record.Body, err = r.appendBody(bodies, record.BodySize); err != nil {
		return record, err
	}
	if record.Present = r.position - record.Position; record.Present < int64(record.Size()) {
		record.Err = cmp.Or(record.Err, endsInside(header))
	} else if checksBody {
		record.Err = cmp.Or(record.Err, record.CheckBody(record.Body))
	}
	return record, nil
}

// appendBody appends size bytes to bodies, and returns them. Those that the source lacks are zero.
func (r *Reader) appendBody(bodies *[]byte, size int) ([]byte, error) {
	start := len(*bodies)
	grown, err := r.appendNext(*bodies, size)
	if err != nil {
		return nil, err
	}
	*bodies = grown[:start+size]
	clear((*bodies)[len(grown):])
	return (*bodies)[start:], nil
}

func endsInside(r format.Record) error {
	return format.Errorf("A6", r.Offset, "it ends inside the %v", r.Kind)
}

// End checks that nothing is left.
func (r *Reader) End() error {
	b, err := r.Peek(1)
	if len(b) > 0 {
		return format.Errorf("A7", r.Offset(), "bytes follow the trailer")
	}
	return err
}
