package lz

const (
	// A parse is weighed in up to maxChunks chunks of at least minChunk sequences. Blocks are made of whole chunks.
	maxChunks = 32
	minChunk  = 128
)

// splitter cuts a block where its statistics change so much that new code lengths pay for themselves.
type splitter struct {
	packed Streams
	chunks [maxChunks + 1]struct {
		start, sequence int          // where the chunk begins
		before          symbolCounts // of all earlier chunks
		// The cheapest way to store all earlier chunks takes so many bits, and its last block begins at this chunk.
		bits, lastBlock int
	}
}

// split appends the blocks into which whole is best cut.
func (s *splitter) split(dst []Block, window []byte, whole Block, mayCut bool) []Block {
	count := min(len(whole.sequences)/minChunk, maxChunks)
	if count < 2 || !mayCut {
		return append(dst, whole)
	}
	s.chunks[0].start = whole.Start
	for i := 1; i <= count; i++ {
		previous, c := &s.chunks[i-1], &s.chunks[i]
		c.start, c.sequence = previous.start, len(whole.sequences)*i/count
		for _, q := range whole.sequences[previous.sequence:c.sequence] {
			c.start += int(q.run + q.length)
		}
		if i == count {
			c.start = whole.Start + whole.Size
		}
		s.packed.pack(window[previous.start:], c.start-previous.start, whole.sequences[previous.sequence:c.sequence])
		c.before = previous.before
		c.before.add(&s.packed)

		for k := range i {
			if total := s.chunks[k].bits + blockBits(&s.chunks[k].before, &c.before); k == 0 || total < c.bits {
				c.bits, c.lastBlock = total, k
			}
		}
	}
	return s.appendBlocks(dst, whole.sequences, count)
}

// appendBlocks appends the best blocks for the chunks before end.
func (s *splitter) appendBlocks(dst []Block, sequences []sequence, end int) []Block {
	if end == 0 {
		return dst
	}
	to := &s.chunks[end]
	from := &s.chunks[to.lastBlock]
	dst = s.appendBlocks(dst, sequences, to.lastBlock)
	return append(dst, Block{from.start, to.start - from.start, sequences[from.sequence:to.sequence]})
}

// blockBits estimates the size of a block, without its extra bits, from the counts before and after it.
func blockBits(before, after *symbolCounts) int {
	const (
		codeLengthBits = 4 // for each symbol that occurs
		// This is more than the headers of a block and its streams take, since each block also costs a decoder time.
		headerBits = 400
	)
	total := headerBits
	for i := range after {
		n := sum(after[i][:]) - sum(before[i][:])
		if n == 0 {
			continue
		}
		whole, coded := log2(n), 0
		for symbol := range after[i] {
			if count := after[i][symbol] - before[i][symbol]; count > 0 {
				coded += int(count)*int(max(whole-log2(count), logUnit)) + codeLengthBits*logUnit
			}
		}
		laneBits := min(int(n)/10+10, 640) // A lane has about a hundred symbols, until there are 64.
		total += min(coded/logUnit+laneBits, 8*int(n))
	}
	return total
}
