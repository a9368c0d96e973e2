package unpack

import (
	"math"
	"sort"
)

// appendClassified appends d. If its part is unknown, it cuts it up at the landmarks.
func (l *damageLog) appendClassified(list []Damage, d Damage, allFrames bool) []Damage {
	if d.Part != PartUnknown {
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
		if d.Offset += d.Size; d.Offset == end {
			return list
		}
	}
}

// classify says what stood at offset, and up to which later offset at least.
func (l *damageLog) classify(offset int64, allFrames bool) (Part, int64) {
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
