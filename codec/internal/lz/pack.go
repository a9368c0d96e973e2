package lz

import "encoding/binary"

// Streams is a parsed block, ready for Huffman coding.
type Streams struct {
	Bytes     [streamCount][]byte
	ExtraBits []byte
}

// Counts returns the numbers that the block states before its streams.
func (s *Streams) Counts() Counts {
	return Counts{
		Sequences: len(s.Bytes[TokenStream]),
		Literals:  len(s.Bytes[LiteralStream]),
		Lengths:   len(s.Bytes[LengthStream]),
	}
}

// packJob is the writing of one block's sequences as streams. The kernels know its layout.
type packJob struct {
	source                                      []byte // from the block's start; readMargin bytes follow each run
	sequences                                   []sequence
	literals, tokens, codes, lengths, extraBits []byte // with room for stores that run over

	sourceUsed, literalCount, lengthCount, bitCount int
}

// pack writes the sequences of a block of the given size that starts source.
func (s *Streams) pack(source []byte, size int, sequences []sequence) {
	// A length byte stands for at least 7 bytes of the block, and an offset has at most 22 extra bits.
	j := packJob{
		source:    source,
		sequences: sequences,
		literals:  sized(s.Bytes[LiteralStream], size+readMargin),
		tokens:    sized(s.Bytes[TokenStream], len(sequences)),
		codes:     sized(s.Bytes[OffsetStream], len(sequences)),
		lengths:   sized(s.Bytes[LengthStream], size/runEscape+8),
		extraBits: sized(s.ExtraBits, 3*len(sequences)+8),
	}
	if len(sequences) > 0 {
		packBulk(&j)
	}
	s.Bytes[LiteralStream] = append(j.literals[:j.literalCount], source[j.sourceUsed:size]...)
	s.Bytes[TokenStream], s.Bytes[OffsetStream] = j.tokens, j.codes
	s.Bytes[LengthStream] = j.lengths[:j.lengthCount]
	s.ExtraBits = j.extraBits[:(j.bitCount+7)/8]
}

// packTokensPortable writes the literals, tokens and length bytes. It is the twin of packTokensAVX2.
func packTokensPortable(j *packJob) {
	tokens, lengths := j.tokens[:len(j.sequences)], j.lengths[:0]
	from, to := 0, 0
	for i, q := range j.sequences {
		if q.run <= 16 {
			copy16(j.literals, to, j.source, from)
		} else {
			copy(j.literals[to:], j.source[from:from+int(q.run)])
		}
		to += int(q.run)
		from += int(q.run + q.length)

		tokens[i] = token(q.run, q.length)
		if q.run >= runEscape {
			lengths = appendExtraLength(lengths, q.run-runEscape)
		}
		if q.length >= MinMatch+lengthEscape {
			lengths = appendExtraLength(lengths, q.length-MinMatch-lengthEscape)
		}
	}
	j.sourceUsed, j.literalCount, j.lengthCount = from, to, len(lengths)
}

// packOffsetsPortable writes the offset codes and their extra bits. It is the twin of packOffsetsAVX2.
func packOffsetsPortable(j *packJob) {
	codes := j.codes[:len(j.sequences)]
	first, second := uint32(initialFirst), uint32(initialSecond)
	var bit, pending uint32 // pending holds the bits of the last, unfinished byte
	for i, q := range j.sequences {
		switch q.distance {
		case first:
			codes[i] = 0
			continue
		case second:
			codes[i] = 1
		default:
			code, n := offsetCode(q.distance)
			codes[i] = byte(code)
			pending |= (q.distance + 3) & (1<<(n&31) - 1) << (bit & 7)
			binary.LittleEndian.PutUint32(j.extraBits[bit>>3:], pending)
			pending >>= (bit&7 + n) & 24
			bit += n
		}
		first, second = q.distance, first
	}
	j.bitCount = int(bit)
}

func token(run, length uint32) byte {
	return byte(min(run, runEscape)<<runShift | min(length-MinMatch, lengthEscape))
}

func appendExtraLength(lengths []byte, n uint32) []byte {
	if n < longEscape {
		return append(lengths, byte(n))
	}
	return binary.LittleEndian.AppendUint32(lengths, (n-longEscape)<<8|longEscape)
}
