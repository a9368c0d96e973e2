package carrier

import (
	"cmp"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/source"
	"github.com/harc-format/harc/format"
)

// Stream is the cargo of a carrier that is read in one pass. It checks every record, and ends when the carrier does.
type Stream struct {
	walker *records.Walker
	rules  *Checker
	unread []byte
}

// NewStream returns the cargo of the carrier src.
func NewStream(src *source.Source) *Stream {
	return &Stream{walker: records.NewWalker(src), rules: NewChecker(src)}
}

func (s *Stream) Read(p []byte) (int, error) {
	for len(s.unread) == 0 {
		r, err := s.walker.Next(nil)
		if err != nil {
			return 0, err
		}
		s.rules.Record(&r)
		if err := cmp.Or(r.Err, s.rules.Err()); err != nil {
			return 0, err
		}
		if r.Kind == format.KindFrame {
			s.unread = r.Body[min(len(r.Body), len(blockStart)):]
		}
	}
	n := copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}
