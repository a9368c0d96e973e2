package salvage

import (
	"cmp"
	"math"
	"sort"

	"github.com/harc-format/harc/archive/internal/index"
	"github.com/harc-format/harc/archive/internal/records"
	"github.com/harc-format/harc/archive/internal/stripe"
	"github.com/harc-format/harc/format"
)

// landmarks are what the surviving records say about the layout of an archive. They tell what a destroyed range held.
type landmarks struct {
	hasParity       bool
	parity          []extent // the records of each group
	framesEnd       int64    // of the last frame that was read
	indexStart      int64    // the index starts here or earlier; 0 if nothing is known
	indexStartKnown bool     // it starts exactly there
	pageListEnd     int64
	trailer         int64  // its offset, or 0
	entries         *int64 // how many the archive should have
}

type extent struct{ start, end int64 }

// note takes the next record. It returns an error only for the fields of a parity record, since the scan checks all else.
func (l *landmarks) note(r *records.Record) error {
	switch r.Kind {
	case format.KindFrame:
		l.framesEnd = r.End()
		return nil
	case format.KindParity:
		return l.noteParity(r)
	}
	l.indexStart = cmp.Or(l.indexStart, r.Offset)
	switch r.Kind {
	case format.KindPageList:
		l.notePageList(r)
	case format.KindTrailer:
		l.noteTrailer(r)
	}
	return nil
}

func (l *landmarks) noteParity(r *records.Record) error {
	l.hasParity = true
	if r.Head == nil {
		return nil
	}
	p, err := format.ParseParity(r.Record, r.Head)
	if err != nil {
		return err
	}
	if layout, ok := stripe.LayoutOf(p, r.Offset); ok && (len(l.parity) == 0 || layout.Records >= l.parity[len(l.parity)-1].end) {
		l.parity = append(l.parity, extent{layout.Records, layout.RecordsEnd()})
	}
	return nil
}

func (l *landmarks) notePageList(r *records.Record) {
	l.pageListEnd = r.End()
	if pages, _, err := r.Features.ParsePageList(r.Head, r.Offset); err == nil {
		l.entries, l.indexStartKnown = new(index.CountItems(pages)), true
		if len(pages) > 0 {
			l.indexStart = pages[0].Offset
		}
	}
}

func (l *landmarks) noteTrailer(r *records.Record) {
	l.trailer = r.Offset
	if trailer, err := format.ParseTrailer(r.Head, r.Offset); err == nil {
		l.entries, l.indexStart = &trailer.Entries, min(l.indexStart, trailer.PageList)
	}
}

// appendClassified appends d. If its part is unknown, it cuts it up at the landmarks.
func (l *landmarks) appendClassified(list []Damage, d Damage, allFrames bool) []Damage {
	if d.Part != PartUnknown || isDisagreement(d.Err) {
		return append(list, d)
	}
	for end, first := d.Offset+d.Size, len(list); ; {
		part, limit := l.classify(d.Offset, allFrames)
		d.Part, d.Size = part, min(limit, end)-d.Offset
		if n := len(list); n > first && list[n-1].Part == part {
			list[n-1].Size += d.Size
		} else {
			list = append(list, d)
		}
		d.Offset += d.Size
		if d.Offset == end {
			return list
		}
	}
}

// classify says what stood at offset, and up to which later offset at least.
// With allFrames, every frame is known to have been read, so the range cannot have held one.
func (l *landmarks) classify(offset int64, allFrames bool) (Part, int64) {
	limit := int64(math.MaxInt64)
	if i := sort.Search(len(l.parity), func(i int) bool { return l.parity[i].end > offset }); i < len(l.parity) {
		if l.parity[i].start <= offset {
			return PartParity, l.parity[i].end
		}
		limit = l.parity[i].start
	}
	switch {
	case l.pageListEnd != 0 && offset >= l.pageListEnd && offset < l.trailer:
		return PartParity, limit
	case l.indexStart != 0 && offset >= l.indexStart:
		return PartIndex, limit
	case l.indexStart != 0:
		limit = min(limit, l.indexStart)
	}
	switch amongFrames := offset < l.framesEnd || l.indexStartKnown; {
	case amongFrames && allFrames:
		return PartParity, limit
	case amongFrames:
		return PartFrame, limit
	case allFrames:
		return PartIndex, limit
	}
	return PartUnknown, limit
}
