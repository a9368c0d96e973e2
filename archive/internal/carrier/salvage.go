package carrier

import (
	"bytes"
	"cmp"
	"errors"
	"io"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/resync"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

const (
	// StartSize is enough of a carrier to hold its first frame, and the header of the next record.
	StartSize = format.HeaderSize + 2*format.RecordHeaderSize + maxFrameHead + len(blockStart) + pieceSize
	// maxMissing bounds the zero bytes that stand in for cargo that has been deleted, so that a false position cannot make
	// a salvage endless.
	maxMissing = 1 << 30
)

// FirstPiece returns the cargo in the first frame, given [StartSize] bytes. Its error says that the frame is damaged.
func FirstPiece(start []byte) ([]byte, error) {
	first := start[min(len(start), format.HeaderSize):]
	r, err := format.ParseRecord(first, format.HeaderSize)
	if err != nil {
		return nil, err
	}
	if len(first) < r.Size() {
		return nil, format.Errorf("A6", r.Offset, "it ends inside the %v", r.Kind)
	}
	head, body := first[format.RecordHeaderSize:][:r.HeadSize], first[r.Size()-r.BodySize:r.Size()]
	if err := cmp.Or(r.CheckHead(head), r.CheckBody(body)); err != nil {
		return nil, err
	}
	return body[min(len(body), len(blockStart)):], nil
}

// GuessFirstPiece is [FirstPiece] for a damaged frame. It takes the bytes from the place where the cargo's magic stands,
// and returns nil if there is none.
func GuessFirstPiece(start []byte) []byte {
	at := bytes.Index(start, []byte(CargoMagic))
	if at < 0 {
		return nil
	}
	piece := start[at:]
	if end := format.FindRecord(piece, int64(at)); end >= 0 {
		piece = piece[:end]
	}
	return piece[:min(len(piece), pieceSize)]
}

// Salvage is what is left of the cargo of a damaged carrier. Each byte keeps its position. A frame whose record header is
// destroyed gives the bytes that stand where its cargo should be, and what is not there reads as zero bytes.
type Salvage struct {
	walker *resync.Walker
	rules  *Checker
	filler *filler
	fault  error

	// The cargo is delivered in this order.
	unread []byte
	gap    gap
	piece  []byte // of the frame that follows the gap

	position  int64 // in the cargo, of the byte after unread
	pieceEnd  int64 // in the cargo, of the latest frame that was found
	frameEnd  int64 // in the source, of that frame
	lastFound bool  // the end of the cargo is known
}

// NewSalvage returns the cargo of src, whose first piece is given.
func NewSalvage(src *source.Source, first []byte) *Salvage {
	s := &Salvage{rules: NewChecker(src), unread: first, position: int64(len(first)), frameEnd: format.HeaderSize}
	s.filler, src = newFiller(src)
	s.walker = resync.NewWalker(src, resync.Options{Fault: func(f resync.Fault) { s.fault = cmp.Or(s.fault, f.Err) }})
	return s
}

// Fault returns the first damage that has been passed, or nil.
func (s *Salvage) Fault() error { return s.fault }

func (s *Salvage) Read(p []byte) (n int, err error) {
	for len(s.unread) == 0 {
		switch {
		case s.position < s.gap.to:
			s.unread, err = s.filler.fill(s.gap, s.position)
		case s.position < s.pieceEnd:
			s.unread = s.piece[len(s.piece)-int(s.pieceEnd-s.position):]
		default:
			err = s.findFrame()
		}
		if err != nil {
			return 0, err
		}
		s.position += int64(len(s.unread))
	}
	n = copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

// findFrame goes to the next record that says where in the cargo it belongs, and describes the gap before it.
func (s *Salvage) findFrame() error {
	s.gap = gap{start: s.frameEnd, end: s.frameEnd, from: s.pieceEnd}
	expected, seamless := s.frameEnd, true // seamless means that only parity has been passed
	for {
		r, err := s.nextRecord()
		if errors.Is(err, io.EOF) && !s.lastFound && s.walker.Position() > expected {
			s.gap.to, s.lastFound = s.gap.from+s.walker.Position()-s.gap.start, true // The cargo is no longer than that.
			return nil
		}
		if err != nil {
			return err
		}
		if r.Position != expected || r.AfterGap {
			s.gap.end, seamless = r.Position, false
		}
		expected = r.Position + r.Present
		switch {
		case s.lastFound:
		case r.Kind == format.KindParity && seamless:
			s.gap.start = expected
		case r.Kind == format.KindParity:
		case r.Kind == format.KindFrame && s.takeFrame(&r, seamless), r.Kind != format.KindFrame && s.takeSize(&r):
			return nil
		case r.Kind == format.KindFrame:
			s.gap.end, seamless = expected, false
		}
	}
}

func (s *Salvage) nextRecord() (records.Record, error) {
	r, err := s.walker.Next(nil)
	if errors.Is(err, format.ErrNotArchive) { // No record is left.
		s.fault = cmp.Or(s.fault, records.AsDamage(err))
		return r, io.EOF
	}
	if err == nil {
		s.rules.Record(&r)
		s.fault = cmp.Or(s.fault, r.Err, s.rules.Err())
	}
	return r, err
}

// takeFrame ends the gap with a frame, and reports whether its place in the cargo is known. A frame that has lost its head
// can be placed only if it directly follows the previous one.
func (s *Salvage) takeFrame(r *records.Record, follows bool) bool {
	it, err := parsePiece(r.Record, r.Head)
	if err != nil {
		it = format.Item{Position: s.pieceEnd, Unfinished: r.BodySize == len(blockStart)+pieceSize}
	}
	body := r.Body[:max(0, r.BodySize-(r.Size()-int(r.Present)))] // The carrier may end inside it.
	if err != nil && !follows || len(body) <= len(blockStart) || !s.isPlausible(it.Position) {
		return false
	}
	s.gap.to, s.gap.endsPiece = it.Position, true
	s.piece, s.lastFound = body[len(blockStart):], !it.Unfinished
	s.pieceEnd, s.frameEnd = it.Position+int64(len(s.piece)), r.Position+r.Present
	return true
}

// takeSize ends the gap with the page or the trailer, and reports whether the record gives the size of the cargo.
func (s *Salvage) takeSize(r *records.Record) bool {
	size := int64(-1)
	if r.Kind == format.KindTrailer {
		if trailer, err := format.ParseTrailer(r.Head, r.Offset); err == nil {
			size = trailer.Size
		}
	} else if it, err := parseItem(r.Record, r.Head); err == nil && r.Kind == format.KindPage {
		size = it.Size
	}
	if !s.isPlausible(size) {
		return false
	}
	s.gap.to, s.gap.endsCargo, s.gap.endsPiece, s.lastFound = size, true, r.Kind == format.KindPage, true
	return true
}

func (s *Salvage) isPlausible(position int64) bool {
	return position >= s.pieceEnd && position-s.walker.Position() <= maxMissing
}
