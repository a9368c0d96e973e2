package lz

import "math/bits"

// lazyFinder, for levels 4 to 6, takes a match only if none of the next few positions has a better one.
type lazyFinder struct {
	rows      rowSearch
	lookahead int

	window        []byte
	first, second int // the recent distances
	found         []match
}

// choice is a match with a score: about the bits that it saves.
type choice struct {
	start, length, distance int
	score                   int
}

const (
	lazyByteScore    = 4 // for each byte matched, in the unit of one bit of distance
	lazyLiteralScore = 3 // against each literal that waiting leaves
	lazySkipLog      = 8 // the step grows by one for each 2^8 bytes without a match
)

func (f *lazyFinder) reset(window []byte) {
	f.window = window
	f.rows.reset(window)
}

func (f *lazyFinder) parse(dst []sequence, start, end int) []sequence {
	f.first, f.second = initialFirst, initialSecond
	limit := min(end-MinMatch, len(f.window)-readMargin)
	anchor := start
	for at := max(start, initialSecond); at < limit; {
		best := f.bestAt(at, end)
		if best.length == 0 {
			at += 1 + (at-anchor)>>lazySkipLog
			continue
		}
		for at++; at <= best.start+f.lookahead && at < limit && best.length < f.rows.enough; at++ {
			if c := f.bestAt(at, end); c.score > best.score+lazyLiteralScore*(at-best.start) {
				best = c
			}
		}
		at = best.start + best.length
		dst = f.appendChoice(dst, best, anchor)
		anchor = at
	}
	return dst
}

// bestAt returns the best match for window[at:end]. Its length is 0 if none is worth its cost.
func (f *lazyFinder) bestAt(at, end int) choice {
	best := choice{start: at}
	for i, distance := range [...]int{f.first, f.second} {
		if (load32(f.window, at)^load32(f.window, at-distance))<<8 != 0 {
			continue
		}
		length := matchLength(f.window, at-distance, at, end)
		if score := lazyByteScore*length - i; score > best.score {
			best = choice{at, length, distance, score}
		}
	}
	f.found = f.rows.find(f.found[:0], at, end)
	for _, m := range f.found {
		if score := lazyByteScore*int(m.length) - bits.Len32(m.distance) + 1; score > best.score {
			best = choice{at, int(m.length), int(m.distance), score}
		}
	}
	return best
}

// appendChoice extends a match backwards, in place of the previous match if it then covers nearly all of that.
func (f *lazyFinder) appendChoice(dst []sequence, c choice, anchor int) []sequence {
	start := c.start - backLength(f.window, c.start, c.distance, min(anchor, c.start-probeWidth))
	if n := len(dst) - 1; n >= 0 && start <= anchor-int(dst[n].length)+probeSlack {
		anchor -= int(dst[n].run + dst[n].length)
		dst = dst[:n]
	}
	start = max(start, anchor)
	if c.distance != f.first {
		f.first, f.second = c.distance, f.first
	}
	return append(dst, sequence{uint32(start - anchor), uint32(c.start + c.length - start), uint32(c.distance)})
}
