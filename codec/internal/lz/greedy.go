package lz

import (
	"encoding/binary"
	"math/bits"
)

// The finders of levels 1 to 3 are greedy: each step takes one of two candidates, and goes on where that match ends. A match is
// extended backwards, and replaces the previous one if it then covers nearly all of that, which undoes many early choices.
//
// An entry of their hash tables is a tag, which is eight more bits of the hash, above a position. Subtracting the old entry from
// the new one gives the distance if the tags agree, and MaxWindowSize or more if not. So a false candidate costs no look at
// the window.

const (
	greedyMinMatch = 4
	// A replacement may leave one byte of the previous match as a literal for each 2^greedySlackLog bits of that match's distance.
	greedySlackLog = 2
)

// greedyJob is the parse of one block, and how far it has come. The kernels know its layout.
type greedyJob struct {
	window    []byte
	sequences []sequence
	count     int // sequences found
	at, limit int // steps start at at, which is at least initialSecond, and stop before limit
	end       int // of the block

	anchor, previousAnchor int // the end of the last match, and of the one before
	first, second          int // the recent distances
	replaceUpTo            int // a match that starts here or before replaces the last one
}

// newGreedyJob returns the job of finding the sequences of window[start:end], and writing them to dst.
func newGreedyJob(dst []sequence, window []byte, start, end int) greedyJob {
	return greedyJob{
		window: window, sequences: dst[:cap(dst)],
		at: max(start, initialSecond), limit: min(end-greedyMinMatch+1, len(window)-readMargin), end: end,
		anchor: start, first: initialFirst, second: initialSecond, replaceUpTo: -1,
	}
}

// take writes the sequence of a match and moves to its end, unless the match is too short. It is given the shortLength.
func (j *greedyJob) take(start, distance, length int) bool {
	stop := min(start+length, j.end)
	if length == compareWidth {
		stop += matchLength(j.window, stop-distance, stop, j.end)
	}
	if stop-start < greedyMinMatch {
		return false
	}
	start = matchStart(j.window, start, distance)
	if start <= j.replaceUpTo {
		j.count, j.anchor = j.count-1, j.previousAnchor
	}
	start = max(start, j.anchor)
	j.sequences[j.count] = sequence{uint32(start - j.anchor), uint32(stop - start), uint32(distance)}
	j.count++
	if distance != j.first {
		j.first, j.second = distance, j.first
	}
	j.at, j.anchor, j.previousAnchor = stop, stop, j.anchor
	j.replaceUpTo = start + bits.Len32(uint32(distance))>>greedySlackLog
	return true
}

// recentMatches reports whether the last match resumes after one literal at j.at, and whether the distance before it returns
// right there. Each takes four equal bytes.
func (j *greedyJob) recentMatches() (resumes, returns bool) {
	here := load64(j.window, j.at)
	return uint32(here>>8) == load32(j.window, j.at+1-j.first), uint32(here) == load32(j.window, j.at-j.second)
}

// shortLength returns the length of a match, up to compareWidth.
func shortLength(window []byte, at, distance int) int {
	here, there := (*[compareWidth]byte)(window[at:]), (*[compareWidth]byte)(window[at-distance:])
	for n := 0; n <= compareWidth-8; n += 8 {
		if x := binary.LittleEndian.Uint64(here[n:]) ^ binary.LittleEndian.Uint64(there[n:]); x != 0 {
			return n + bits.TrailingZeros64(x)>>3
		}
	}
	return compareWidth
}
