package carrier

import (
	"cmp"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Stream is the cargo of a carrier that is read in one pass. It checks every record, and ends when the carrier does.
type Stream struct {
	walker   *records.Walker
	position int64 // of the next piece
	unread   []byte
}

// NewStream returns the cargo of src.
func NewStream(src *source.Source) *Stream { return &Stream{walker: records.NewWalker(src)} }

func (s *Stream) Read(p []byte) (int, error) {
	for len(s.unread) == 0 {
		r, err := s.walker.Next(nil)
		if err != nil || r.Err != nil {
			return 0, cmp.Or(err, r.Err)
		}
		if r.Kind != format.KindFrame {
			continue
		}
		it, err := parsePiece(r.Record, r.Head)
		if err != nil || it.Position != s.position {
			return 0, cmp.Or(err, irregular(r.Offset))
		}
		s.unread, s.position = r.Body[len(blockStart):], s.position+it.Size
	}
	n := copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}
