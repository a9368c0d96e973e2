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

// packed is how much pack has read and written. The kernel knows its layout.
type packed struct {
	source, literals, lengths, bits int
}

// pack writes the sequences of a block of the given size that starts src. At least readMargin bytes of src follow each run.
func (s *Streams) pack(src []byte, size int, sequences []sequence) {
	// A length byte stands for at least 7 bytes of the block, an offset has at most 22 extra bits, and stores run over.
	s.Bytes[LiteralStream] = sized(s.Bytes[LiteralStream], size+readMargin)
	s.Bytes[TokenStream] = sized(s.Bytes[TokenStream], len(sequences))
	s.Bytes[OffsetStream] = sized(s.Bytes[OffsetStream], len(sequences))
	s.Bytes[LengthStream] = sized(s.Bytes[LengthStream], size/runEscape+8)
	s.ExtraBits = sized(s.ExtraBits, 3*len(sequences)+8)

	p := s.packBulk(src, sequences)
	s.Bytes[LiteralStream] = append(s.Bytes[LiteralStream][:p.literals], src[p.source:size]...)
	s.Bytes[LengthStream] = s.Bytes[LengthStream][:p.lengths]
	s.ExtraBits = s.ExtraBits[:(p.bits+7)/8]
}

// packPortable is the twin of the kernel behind packBulk.
func (s *Streams) packPortable(src []byte, sequences []sequence) (p packed) {
	literals, lengths := s.Bytes[LiteralStream], s.Bytes[LengthStream][:0]
	tokens, codes := s.Bytes[TokenStream][:len(sequences)], s.Bytes[OffsetStream][:len(sequences)]
	first, second := uint32(initialFirst), uint32(initialSecond)
	var pending uint32 // the bits of the last, unfinished byte
	for i, q := range sequences {
		if q.run <= 16 {
			*(*[16]byte)(literals[p.literals:]) = *(*[16]byte)(src[p.source:])
		} else {
			copy(literals[p.literals:], src[p.source:p.source+int(q.run)])
		}
		p.literals += int(q.run)
		p.source += int(q.run + q.length)

		tokens[i] = token(q.run, q.length)
		if q.run >= runEscape {
			lengths = appendExtraLength(lengths, q.run-runEscape)
		}
		if q.length >= MinMatch+lengthEscape {
			lengths = appendExtraLength(lengths, q.length-MinMatch-lengthEscape)
		}

		switch q.distance {
		case first:
			codes[i] = 0
			continue
		case second:
			codes[i] = 1
		default:
			code, n := offsetCode(q.distance)
			codes[i] = byte(code)
			pending |= (q.distance + 3) & (1<<n - 1) << (p.bits & 7)
			binary.LittleEndian.PutUint32(s.ExtraBits[p.bits>>3:], pending)
			pending >>= (uint32(p.bits&7) + n) &^ 7
			p.bits += int(n)
		}
		first, second = q.distance, first
	}
	p.lengths = len(lengths)
	return p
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
