package records

import "github.com/harc-format/harc/archive/source"

// stopsAhead is how many stops have their first record's header on its way. Only a header tells how long its record is.
const stopsAhead = 8

// An Itinerary lists the records that a reader is going to visit, so that a source on a network can fetch them early, and
// nothing else. The zero value is empty.
type Itinerary struct {
	stops     []stop // those that are left, in order
	announced int    // how many of them have been announced, at least by their start
	entered   bool   // the first of them has been announced whole
}

// A stop is the offsets of the first and the last of some records that lie close together.
type stop struct{ first, last int64 }

// Add appends the records from the one at offset first to the one at offset last. The calls must come in order of first.
func (t *Itinerary) Add(first, last int64) {
	if n := len(t.stops) - 1; n >= 0 && first-t.stops[n].last <= likelyFront {
		t.stops[n].last = max(t.stops[n].last, last)
		return
	}
	t.stops = append(t.stops, stop{first, last})
}

// Approach says that the record at offset is the next to be read from src.
func (t *Itinerary) Approach(src *source.Source, offset int64) {
	for len(t.stops) > 0 && t.stops[0].last < offset {
		t.stops, t.announced, t.entered = t.stops[1:], max(t.announced-1, 0), false
	}
	if len(t.stops) > 0 && !t.entered {
		t.entered = true
		File{src}.PrefetchRecords(offset, t.stops[0].last)
	}
	for ; t.announced < min(len(t.stops), stopsAhead); t.announced++ {
		File{src}.PrefetchRecords(t.stops[t.announced].first, t.stops[t.announced].first)
	}
}
