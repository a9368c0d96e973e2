package unpack

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/harc-format/harc/archive/internal/stripe"
	"github.com/harc-format/harc/format"
)

// The parts of an archive that damage can lie in. Package archive describes them.
const (
	PartHeader  Part = "header"
	PartFrame   Part = "frame"
	PartIndex   Part = "index"
	PartParity  Part = "parity"
	PartExtra   Part = "extra"
	PartUnknown Part = "unknown"
)

// Part is a part of an archive.
type Part string

// Damage is a range of bytes in which something is wrong.
type Damage struct {
	Offset, Size int64
	Part         Part
	Err          error
}

// Loss is an entry that cannot be had.
type Loss struct {
	Path string
	Err  error
}

// Findings are what a salvage has learnt.
type Findings struct {
	Size      int64          // of the archive
	Totals    format.Trailer // of the wanted entries that the frames have, lost or not
	HasParity bool
	Damage    []Damage // by offset
	Lost      []Loss   // in path order, wanted or not
	Unnamed   bool     // entries may be lost whose names are lost too
}

// maxLostSize bounds the list of lost entries, because long paths can compress to almost
// nothing. It has room for about two million ordinary ones.
const maxLostSize = 256 << 20

var (
	errFrameLost  = fmt.Errorf("%w: a frame that holds it is lost", format.ErrDamaged)
	errTargetLost = fmt.Errorf("%w: the hard link's target is lost", format.ErrDamaged)
)

// destroyedHeader is the breach of A1 in what turns out to be an archive.
type destroyedHeader struct{}

func (destroyedHeader) Error() string {
	return format.ErrDamaged.Error() + ": the header is destroyed (offset 0, rule A1)"
}

func (destroyedHeader) Unwrap() []error {
	return []error{format.ErrDamaged, format.Errorf("A1", 0, "the header is destroyed")}
}

// A damageLog collects damage, and the landmarks that tell what a destroyed range held.
type damageLog struct {
	list     []Damage
	lost     map[string]error
	lostSize int // the memory that lost takes

	hasParity       bool
	parity          []extent // the records of each group
	framesEnd       int64    // of the last frame that was read
	filesCut        bool
	indexStart      int64 // no later than this, or 0
	indexStartKnown bool  // exactly there
	pageListEnd     int64
	trailer         int64  // its offset, or 0
	entries         *int64 // how many the archive should have
}

type extent struct{ start, end int64 }

func (l *damageLog) add(d Damage) {
	if n := len(l.list); n == 0 || l.list[n-1].Offset != d.Offset || l.list[n-1].Size != d.Size {
		l.list = append(l.list, d)
	}
}

func (l *damageLog) noteParity(r format.Record, head []byte) error {
	p, err := format.ParseParity(r, head)
	if err != nil {
		return err
	}
	if layout, ok := stripe.LayoutOf(p, r.Offset); ok && (len(l.parity) == 0 || layout.Records >= l.parity[len(l.parity)-1].end) {
		l.parity = append(l.parity, extent{layout.Records, layout.RecordsEnd()})
	}
	return nil
}

func (l *damageLog) noteIndex(r format.Record) {
	l.indexStart = cmp.Or(l.indexStart, r.Offset)
	switch r.Kind {
	case format.KindPageList:
		l.pageListEnd = r.End()
	case format.KindTrailer:
		l.trailer = r.Offset
	}
}

// tolerates reports whether the scan goes on past err.
func (s *Scanner) tolerates(err error) bool {
	return s.options.Salvage && errors.Is(err, format.ErrDamaged)
}

// fault logs d if the scan goes on past it, and otherwise returns its error, which
// may be nil.
func (s *Scanner) fault(d Damage) error {
	if d.Err == nil || !s.tolerates(d.Err) {
		return d.Err
	}
	s.damage.add(d)
	return nil
}

// lose notes that an entry cannot be had.
func (s *Scanner) lose(path string, cause error) {
	const overhead = 64
	if l := &s.damage; l.lostSize < maxLostSize && l.lost[path] == nil {
		l.lost[strings.Clone(path)] = cause
		l.lostSize += len(path) + overhead
	}
}

// Findings reports on a salvage, once Next has returned io.EOF.
func (s *Scanner) Findings() Findings {
	l := &s.damage
	f := Findings{Size: s.reader.Offset(), Totals: s.wanted, HasParity: l.hasParity}
	named := s.names.Len()
	for _, path := range slices.SortedFunc(maps.Keys(l.lost), format.ComparePaths) {
		f.Lost = append(f.Lost, Loss{path, l.lost[path]})
		if !s.names.Has(path) {
			named++
		}
	}
	allFrames := l.entries != nil && *l.entries == s.names.Len() && !l.filesCut
	slices.SortStableFunc(l.list, func(a, b Damage) int { return cmp.Compare(a.Offset, b.Offset) })
	for _, d := range l.list {
		f.Damage = l.appendClassified(f.Damage, d, allFrames)
	}
	if l.trailer == 0 && len(f.Damage) > 0 && f.Damage[len(f.Damage)-1].Part == PartParity {
		f.Damage = append(f.Damage, Damage{f.Size, 0, PartIndex, format.Errorf("A6", f.Size, "it ends before its trailer")})
	}
	switch {
	case l.lostSize >= maxLostSize:
		f.Unnamed = true
	case !s.index.Partial:
	case l.entries != nil:
		f.Unnamed = named < *l.entries
	default:
		f.Unnamed = l.indexStart == 0 || slices.ContainsFunc(f.Damage, func(d Damage) bool { return d.Part == PartFrame || d.Part == PartUnknown })
	}
	return f
}
