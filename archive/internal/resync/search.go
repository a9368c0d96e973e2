package resync

import (
	"bytes"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// A searcher finds the next record of a damaged archive.
//
// A record header that passes its checksum at its position is accepted at once. Any other is a candidate: either it has
// moved, or it belongs to an archive that is stored in a frame whose own header is lost. A stored file is cut into
// blocks, with a few bytes between them, so a run of records that follow each other exactly, for longer than a block,
// is not stored inside anything. Nor is one that ends the input with a trailer. A shorter run is trusted only if
// there is no sign of a stored archive near it.
type searcher struct {
	reader   *records.Reader
	size     int64 // of the source, if that is known
	progress func(position int64)

	inArchive  bool // the archive's own header has been passed
	signs      signs
	work       int64 // spent on candidates, in units of one seed tried
	refusedEnd int64 // the position up to which candidates belong to a run that was refused
}

// A searchResult describes the record at which a search has ended.
type searchResult struct {
	exists      bool
	moved       int64 // the bytes that were deleted before it, less those inserted, since the previous record
	afterHeader bool  // it is the first record, and an intact header stands before it
}

// find goes to the next record that has at least the given offset or stands at its own, or else to the end of the source. A limit other than 0
// is the position at which it gives up.
func (s *searcher) find(least, limit int64) (searchResult, error) {
	s.signs.restart(s.reader.Position())
	for limit == 0 || s.reader.Position() <= limit {
		b, err := s.reader.Peek(format.RecordHeaderSize)
		if len(b) < format.RecordHeaderSize {
			s.skip(len(b))
			return searchResult{}, err
		}
		if at := bytes.Index(b, []byte(format.SyncMark)); at != 0 {
			if at < 0 {
				at = len(b) - len(format.SyncMark) + 1
			}
			if err := s.pass(at); err != nil {
				return searchResult{}, err
			}
			continue
		}
		here := s.reader.Offset()
		offset, err := s.identify(header(b), least)
		if err != nil {
			return searchResult{}, err
		}
		if offset >= least || offset == here {
			s.reader.SetOffset(offset)
			afterHeader := offset == format.HeaderSize && s.signs.header == s.reader.Position()-format.HeaderSize
			return searchResult{exists: true, moved: offset - here, afterHeader: afterHeader}, nil
		}
		if err := s.pass(1); err != nil {
			return searchResult{}, err
		}
	}
	return searchResult{}, nil
}

// pass consumes n bytes in which no record starts.
func (s *searcher) pass(n int) error {
	if err := s.signs.scan(s.reader, n, s.inArchive); err != nil {
		return err
	}
	s.skip(n)
	return nil
}

func (s *searcher) skip(n int) {
	s.reader.Discard(n)
	if s.progress != nil {
		s.progress(s.reader.Position())
	}
}

// unknown is the offset of what is no record of the archive.
const unknown = -1

// identify returns the offset of the header h, at which the reader stands.
func (s *searcher) identify(h header, least int64) (int64, error) {
	record, ok := h.parse()
	here := s.reader.Offset()
	switch {
	case !ok:
		return unknown, nil
	case h.passes(here):
		return here, nil
	case h.passes(least) && !mayBeStored(record, here, least):
		return least, nil
	case s.reader.Position() < s.refusedEnd || s.budget() <= 0:
		return unknown, nil
	}
	r, err := s.follow()
	if err != nil || r.inPlace {
		return unknown, err
	}
	if !r.outermost {
		if suspect, err := s.signs.near(s.reader, s.inArchive); suspect || err != nil {
			s.refusedEnd = s.reader.Position() + int64(r.last)
			return unknown, err
		}
	}
	tries := s.budget() / 2
	if r.last == 0 {
		tries = min(tries, nearSeeds) // most likely it is a damaged header, which no seed fits
	}
	offset, tried := h.findSeed(here, least, tries)
	s.work += tried
	return offset, nil
}

// mayBeStored reports whether a record may belong to an archive that is stored in a frame, although it passes its checksum
// at the offset of the record that should come next. That happens if the stored archive has the same files, and so the same
// offsets. Its record then follows all earlier bytes of both archives, so it stands at about twice that offset. Parity
// records are exempt.
func mayBeStored(record format.Record, here, offset int64) bool {
	return record.Kind != format.KindParity && here >= offset+offset/4
}

// budget returns how many more seeds may be tried: about a second's worth, and one for each byte of the input.
func (s *searcher) budget() int64 {
	const start = 1 << 27
	return start + max(s.size, s.reader.Position()) - s.work
}

// A run is record headers of which each stands where the one before it ends.
type run struct {
	last      int  // the distance of its last header from the first
	inPlace   bool // one of them passes at its position, so the first has not moved but is damaged
	outermost bool // it cannot be inside a stored file
}

// follow examines the run that starts where the reader stands.
func (s *searcher) follow() (r run, err error) {
	const stepWork = 16
	for at := 0; !r.outermost; s.work += stepWork {
		b, err := s.reader.Peek(at + format.RecordHeaderSize)
		if len(b) < at+format.RecordHeaderSize {
			return r, err
		}
		h := header(b[at:])
		record, ok := h.parse()
		if !ok {
			break
		}
		if r.inPlace = h.passes(s.reader.Offset() + int64(at)); r.inPlace {
			break
		}
		r.last, r.outermost = at, at > codec.MaxBlockSize
		at += record.Size()
		if record.Kind == format.KindTrailer {
			b, err = s.reader.Peek(at + 1)
			r.outermost = r.outermost || len(b) == at
			return r, err
		}
	}
	return r, nil
}
