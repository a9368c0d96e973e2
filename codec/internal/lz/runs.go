package lz

import "math/bits"

const (
	minRun  = 8 // the shortest match that is worth a sequence, against literals of about a bit
	runStep = 4 // between the places at which eight equal bytes are looked for
)

// RunParser finds only the runs of one byte. That is many times faster than a search for matches, and as good on differences
// of numbers, which are mostly zero but otherwise repeat only by chance. The zero value is ready.
type RunParser struct {
	sequences []sequence
	streams   Streams
}

// Parse returns the streams of window[start:end], which hold until the next call, or nil if it is better stored without
// matches: if it has few runs, or is all one.
func (p *RunParser) Parse(window []byte, start, end int) *Streams {
	block := window[start:end]
	sequences, anchor, covered := p.sequences[:0], 0, 0
	for at, limit := 8, min(len(block)-8, len(window)-start-readMargin); at < limit; at += runStep {
		word := load64(block, at)
		if word != bits.RotateLeft64(word, 8) {
			continue
		}
		// The first byte of a run is a literal, and the others match it.
		first := max(at-bits.LeadingZeros64(load64(block, at-8)^word)/8+1, anchor)
		stop := at + 8
		stop += matchLength(block, stop-1, stop, len(block))
		if stop-first < minRun {
			continue
		}
		sequences = append(sequences, sequence{uint32(first - anchor), uint32(stop - first), 1})
		covered += stop - first
		anchor, at = stop, stop
	}
	p.sequences = sequences
	if covered <= len(block)/256 || covered == len(block)-1 {
		return nil
	}
	p.streams.pack(window[start:], len(block), sequences)
	return &p.streams
}
