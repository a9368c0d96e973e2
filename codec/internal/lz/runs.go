package lz

import "math/bits"

// RunParser finds only the runs of one byte. That is many times faster than a search for matches, and as good on differences
// of numbers, which are mostly zero but otherwise repeat only by chance. The zero value is ready.
type RunParser struct {
	sequences []sequence
	streams   Streams
}

// Parse returns the streams of window[start:end], which hold until the next call, or nil if it is better stored without matches:
// if it has few runs, or is all one. Matches have at least minRun bytes, which is 4 to 8, and a few of the shortest are missed.
func (p *RunParser) Parse(window []byte, start, end, minRun int) *Streams {
	block := window[start:end]
	sequences, anchor, covered := p.sequences[:0], 0, 0
	equalBytes := uint64(1)<<(8*(minRun-1)) - 1
	for at, limit := 8, min(len(block)-8, len(window)-start-readMargin); at < limit; at += minRun / 2 {
		if word := load64(block, at); (word^word>>8)&equalBytes != 0 {
			continue
		}
		// The first byte of a run is a literal, and the others match it.
		before := bits.LeadingZeros64(load64(block, at-8)^uint64(block[at])*0x0101010101010101) / 8
		first, stop := max(at-before+1, anchor), at+minRun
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

// The greedy finders offer the latest occurrence of some bytes. For a run of one byte that is the very end of an earlier run, so
// they take two or three matches to cover it. This matters where runs are nearly all that there is, as in sparse tables and
// disk images. Such a block has few sequences, so it is quick to mend.
const fewSequences = 32 // bytes of a block for each sequence, at least

// joinRuns gives distance 1 to the matches that go on with a run, in a block with few sequences. Such a match takes the place
// of the one before it, unless that has more than a few other bytes.
func joinRuns(window []byte, b Block) Block {
	const fewBytes = 3
	if len(b.sequences) > b.Size/fewSequences {
		return b
	}
	joined := b.sequences[:0]
	anchor := b.Start
	for _, q := range b.sequences {
		start := anchor + int(q.run)
		stop := start + int(q.length)
		if q.run == 0 && len(joined) > 0 && matchLength(window, start-1, start, stop) == int(q.length) {
			last := joined[len(joined)-1]
			lastStart := start - int(last.length)
			if from := start - backLength(window, start, 1, lastStart); from-lastStart <= fewBytes {
				joined, q.run, q.length = joined[:len(joined)-1], last.run+uint32(from-lastStart), uint32(stop-from)
			}
			q.distance = 1
		}
		joined, anchor = append(joined, q), stop
	}
	b.sequences = joined
	return b
}
