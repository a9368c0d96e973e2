package edit

import (
	"slices"
	"sort"

	"github.com/harc-format/harc/archive"
	"github.com/harc-format/harc/format"
)

// touchedFrames says which frames cannot be copied as they are, and are encoded again.
func (p *Plan) touchedFrames(options archive.WriterOptions, frameSize int) []bool {
	frames := p.old.frames
	touched := make([]bool, len(frames))
	// Any frame may have blocks of numbers, which the new archive could not hold.
	dropsNumbers := p.old.features&format.FeatureNumbers != 0 && !options.Numbers
	for i, f := range frames {
		touched[i] = dropsNumbers || f.hasBases || slices.ContainsFunc(p.old.entries[f.first:f.last+1], func(e oldEntry) bool { return e.is(changed) })
	}
	growsAtEnd := false
	for _, a := range p.additions() {
		if i := sort.Search(len(frames), func(i int) bool { return frames[i].last >= a.place }); a.isLate || i == len(frames) {
			growsAtEnd = true
		} else {
			touched[i] = true
		}
	}
	p.old.touchCopiers(touched, options.Dedup)
	if !options.Independent {
		p.old.touchForMerging(touched, growsAtEnd, options.Dedup, frameSize)
		p.old.touchCopiers(touched, options.Dedup)
	}
	return touched
}

// touchCopiers adds the frames whose copies cannot stay as they are.
func (v *inventory) touchCopiers(touched []bool, withCopies bool) {
	for i, f := range v.frames {
		if len(f.sources) > 0 {
			touched[i] = touched[i] || f.heavy || !withCopies || slices.ContainsFunc(f.sources, func(n int32) bool { return touched[n] })
		}
	}
}

// touchForMerging adds the frames that should be merged with a change next to them.
//
// What overflows from a frame makes a small one, which compresses badly, and merging keeps those from piling up. With copies
// only the last frame is merged, since any other would take along the frames that copy from it.
//
// If no shared frame would stay, all neighbours are merged. The archive would otherwise look like one of independent files.
func (v *inventory) touchForMerging(touched []bool, growsAtEnd, withCopies bool, frameSize int) {
	hasChange := slices.Clone(touched)
	touchNeighbours := func(wanted func(isSmall, isLast bool) bool) (staysShared bool) {
		for i, f := range v.frames {
			isLast := i == len(v.frames)-1
			besideChange := i > 0 && hasChange[i-1] || !isLast && hasChange[i+1] || isLast && growsAtEnd
			touched[i] = touched[i] || besideChange && wanted(int(f.dataSize) < frameSize/2, isLast)
			staysShared = staysShared || f.shared && !touched[i]
		}
		return staysShared
	}
	if !touchNeighbours(func(isSmall, isLast bool) bool { return isSmall && (!withCopies || isLast && growsAtEnd) }) {
		touchNeighbours(func(_, _ bool) bool { return true })
	}
}
