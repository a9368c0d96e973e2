package records

import "github.com/harc-format/harc/archive/source"

// rangesAhead is how many ranges have their first record's header requested early. Only a header tells how long its record is.
const rangesAhead = 8

// A Prefetcher lists the records that a reader is going to visit, so that a source on a network can fetch them early, and
// nothing else. The zero value is empty.
type Prefetcher struct {
	ranges    []recordRange // those that are left, in order
	announced int           // how many of them have been announced, at least by their start
	entered   bool          // the first of them has been announced whole
}

// A recordRange is the offsets of the first and the last of some records that lie close together.
type recordRange struct{ first, last int64 }

// Add appends the records from the one at offset first to the one at offset last. The calls must come in order of first.
func (p *Prefetcher) Add(first, last int64) {
	if n := len(p.ranges) - 1; n >= 0 && first-p.ranges[n].last <= likelyFront {
		p.ranges[n].last = max(p.ranges[n].last, last)
		return
	}
	p.ranges = append(p.ranges, recordRange{first, last})
}

// Approach says that the record at offset is the next to be read from src.
func (p *Prefetcher) Approach(src *source.Source, offset int64) {
	for len(p.ranges) > 0 && p.ranges[0].last < offset {
		p.ranges, p.announced, p.entered = p.ranges[1:], max(p.announced-1, 0), false
	}
	if len(p.ranges) > 0 && !p.entered {
		p.entered = true
		File{src}.PrefetchRecords(offset, p.ranges[0].last)
	}
	for ; p.announced < min(len(p.ranges), rangesAhead); p.announced++ {
		File{src}.PrefetchRecords(p.ranges[p.announced].first, p.ranges[p.announced].first)
	}
}
