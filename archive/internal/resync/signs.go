package resync

import (
	"bytes"
	"math"

	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/codec"
	"github.com/harc-format/harc/format"
)

// reach is how far a record of a stored archive can be from a sign of that archive. Between the record and the header of a
// full block, or the stored archive's trailer, lies at most the file's last block, whose header has no size to recognise.
const reach = 2*codec.MaxBlockSize + 64<<10

// The headers of a full block that is not the last of its piece, up to where they are always the same
// (FORMAT.md section 8), and the start of a trailer.
var (
	rawBlock     = []byte("\x00\x80\x80\x10\x00")
	matchesBlock = []byte("\x01\x80\x80\x10")
	trailerStart = []byte(format.SyncMark + "\x05\x00\x00\x00")
)

// signs looks in the bytes of one search for signs that they lie inside a stored archive: a second archive header,
// a trailer that does not end the input, or the header of a full block. It looks at each byte once.
type signs struct {
	scanned int64 // the position up to which it has looked
	latest  int64 // the position of the latest sign
	header  int64 // the position of the first intact archive header
}

const nowhere = math.MinInt64

func (s *signs) restart(position int64) {
	if position > s.scanned || s.scanned == 0 {
		*s = signs{scanned: position, latest: nowhere, header: nowhere}
	}
}

// near reports whether there is a sign within reach of where the reader stands.
func (s *signs) near(r *records.Reader, inArchive bool) (bool, error) {
	err := s.scan(r, reach, inArchive)
	return s.latest >= r.Position()-reach, err
}

// scan looks for signs that start in the reader's next n bytes. The header at the start of the input is the archive's own,
// even if it is damaged. So is the first intact one, unless the search is already in an archive.
func (s *signs) scan(r *records.Reader, n int, inArchive bool) error {
	from := int(s.scanned - r.Position())
	if from >= n {
		return nil
	}
	b, err := r.Peek(n + format.TrailerSize + 1)
	if n = min(n, len(b)); err != nil || from >= n {
		return err
	}
	each := func(pattern []byte, isSign func(at int) bool) {
		for at := from; ; at++ {
			skip := bytes.Index(b[at:min(len(b), n+len(pattern)-1)], pattern)
			if skip < 0 {
				return
			}
			at += skip
			if isSign(at) {
				s.latest = max(s.latest, r.Position()+int64(at))
			}
		}
	}
	always := func(int) bool { return true }
	each(rawBlock, always)
	each(matchesBlock, always)
	each(trailerStart, func(at int) bool { return at+format.TrailerSize < len(b) })
	each([]byte(format.Magic), func(at int) bool {
		_, err := format.ParseHeader(b[at:], records.KnownFeatures)
		isOwn := !inArchive && s.header == nowhere && err == nil
		if isOwn {
			s.header = r.Position() + int64(at)
		}
		return !isOwn && r.Position()+int64(at) > 0
	})
	s.scanned = r.Position() + int64(n)
	return nil
}
