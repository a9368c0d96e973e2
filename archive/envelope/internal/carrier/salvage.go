package carrier

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/resync"
	"github.com/harc-format/harc/archive/parity"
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
	if _, err := parsePiece(r, head); err != nil {
		return nil, err
	}
	return body[len(blockStart):], nil
}

// MendFirstPiece returns the cargo in a damaged first frame, which holds the key to all the rest. It uses the parity if that
// can repair the carrier, and otherwise takes the bytes from the place where the cargo's magic stands. If there is no such
// place either, it returns nil.
func MendFirstPiece(ctx context.Context, src *source.Source, start []byte, magic string) ([]byte, error) {
	var mended startWriter
	switch _, err := parity.Repair(ctx, &mended, src, src.Size()); {
	case err == nil || errors.Is(err, errEnough):
		return FirstPiece(mended)
	case !errors.Is(err, format.ErrDamaged) && !errors.Is(err, format.ErrNotArchive):
		return nil, err
	}
	at := bytes.Index(start, []byte(magic))
	if at < 0 {
		return nil, nil
	}
	piece := start[at:]
	if end := format.FindRecord(piece, int64(at)); end >= 0 {
		piece = piece[:end]
	}
	return piece[:min(len(piece), pieceSize)], nil
}

var errEnough = errors.New("the start has been written")

// A startWriter keeps the start of what it is given, and then fails.
type startWriter []byte

func (w *startWriter) Write(p []byte) (int, error) {
	if *w = append(*w, p...); len(*w) >= StartSize {
		return len(p), errEnough
	}
	return len(p), nil
}

// Salvage is what is left of the cargo of a damaged carrier. Each byte keeps its position: a damaged frame gives the bytes
// that it has, and a lost one gives zero bytes.
type Salvage struct {
	walker   *resync.Walker
	position int64 // of the byte after zeros and unread
	zeros    int64
	unread   []byte
	fault    error
}

// NewSalvage returns the cargo of src, whose first piece is given.
func NewSalvage(src *source.Source, first []byte) *Salvage {
	s := &Salvage{unread: first, position: int64(len(first))}
	s.walker = resync.NewWalker(src, resync.Options{Fault: func(f resync.Fault) { s.fault = cmp.Or(s.fault, f.Err) }})
	return s
}

// Fault returns the first damage that has been passed, or nil.
func (s *Salvage) Fault() error { return s.fault }

func (s *Salvage) Read(p []byte) (int, error) {
	for len(s.unread) == 0 {
		if err := s.nextRecord(); err != nil {
			return 0, err
		}
	}
	if s.zeros > 0 {
		n := min(int64(len(p)), s.zeros)
		clear(p[:n])
		s.zeros -= n
		return int(n), nil
	}
	n := copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

func (s *Salvage) nextRecord() error {
	r, err := s.walker.Next(nil)
	if errors.Is(err, format.ErrNotArchive) { // no record is left
		s.fault = cmp.Or(s.fault, records.AsDamage(err))
		return io.EOF
	}
	if s.fault = cmp.Or(s.fault, r.Err); err != nil || r.Kind != format.KindFrame {
		return err
	}
	it, err := parsePiece(r.Record, r.Head)
	position := it.Position
	if err != nil {
		if s.fault = cmp.Or(s.fault, err); r.AfterGap || r.Offset == format.HeaderSize {
			return nil
		}
		position = s.position // it follows the previous frame
	}
	cargo := r.Body[:max(0, r.BodySize-(r.Size()-int(r.Present)))] // the carrier may end inside it
	if len(cargo) > len(blockStart) && position >= s.position && position-s.walker.Position() <= maxMissing {
		s.zeros, s.unread = position-s.position, cargo[len(blockStart):]
		s.position = position + int64(len(s.unread))
	}
	return nil
}
