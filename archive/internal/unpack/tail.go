package unpack

import (
	"cmp"
	"io"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/format"
)

// readIndex reads a page, the page list or the trailer. It returns io.EOF after the
// trailer.
func (s *Scanner) readIndex(b *Batch, r format.Record) error {
	if s.open != nil && !s.adrift {
		if err := s.fault(Damage{s.damage.framesEnd, 0, PartFrame, s.open.unfinished(r.Offset)}); err != nil {
			return err
		}
	}
	s.cutOpenFile(b)
	s.damage.noteIndex(r)

	head, err := s.readHead(r)
	if err = cmp.Or(err, r.CheckBody(nil)); err == nil {
		switch r.Kind {
		case format.KindPage:
			err = s.checkPage(r, head)
		case format.KindPageList:
			err = s.checkPageList(r, head)
		default:
			err = s.checkTrailer(r, head)
		}
	}
	if err != nil {
		s.index.Partial = true
		err = s.spoiled(r, PartIndex, err)
	}
	if err != nil || r.Kind != format.KindTrailer {
		return err
	}
	return s.readEnd()
}

// checkPage compares a page with the frames. It names the entries that they lack.
func (s *Scanner) checkPage(r format.Record, head []byte) error {
	items, first := s.index.Page(r, head)
	for i := range items {
		it := &items[i]
		found, err := s.names.Match(it, r.Offset)
		switch {
		case found:
			s.indexed++
		case s.index.Partial:
			s.lose(it.Path, errFrameLost)
		}
		if err != nil && s.damage.lost[it.Path] == nil {
			first = cmp.Or(first, err)
		}
	}
	return first
}

func (s *Scanner) checkPageList(r format.Record, head []byte) error {
	if !s.index.Partial && s.indexed != s.names.Len() {
		return format.Errorf("I2", r.Offset, "the index has only %d of the %d entries in the frames", s.indexed, s.names.Len())
	}
	pages, err := s.index.PageList(r, head)
	if err != nil {
		return err
	}
	s.damage.entries = new(index.CountItems(pages))
	if s.damage.indexStartKnown = true; len(pages) > 0 {
		s.damage.indexStart = pages[0].Offset
	}
	return nil
}

func (s *Scanner) checkTrailer(r format.Record, head []byte) error {
	trailer, err := s.index.Trailer(r, head)
	if err == nil {
		s.damage.entries = &trailer.Entries
		s.damage.indexStart = min(s.damage.indexStart, trailer.PageList)
	}
	return err
}

// readEnd returns io.EOF if the scan can end after the trailer.
func (s *Scanner) readEnd() error {
	end := s.reader.Offset()
	if err := s.reader.End(); err != nil {
		if !s.tolerates(err) {
			return err
		}
		if err := s.reader.Drain(s.proceed); err != nil {
			return err
		}
		s.damage.add(Damage{end, s.reader.Offset() - end, PartExtra, err})
	}
	return cmp.Or(s.proceed(), io.EOF)
}
