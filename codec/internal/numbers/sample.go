package numbers

import (
	"bytes"
	"slices"

	"github.com/harc-format/harc/codec/internal/sample"
)

const (
	// A sample is a few stretches of neighbouring tuples.
	stretchSize = 32
	maxSampled  = 32 * stretchSize
	// The first tuples of a stretch only serve to predict the others, and the last only lends its first byte to the one before.
	countedInStretch = stretchSize - MaxOrder - 1
)

// sampledPlane is one byte of each tuple of a sample.
type sampledPlane [maxSampled]byte

// tupleSample is a sample of a block, which is read as tuples from its first byte on.
//
// It has one plane more than the stride, with the first byte of each next tuple, because the block may start inside a number.
type tupleSample struct {
	block             []byte
	stride, stretches int
	planes, above     []sampledPlane
	counted           []uint16 // the tuples that have a part in a cost
	gathered, dealt   []byte
	low, high         sampledPlane // copies that are worked on
}

func (s *tupleSample) tuples() int { return len(s.block) / s.stride }
func (s *tupleSample) length() int { return s.stretches * stretchSize }

// sizeOf returns the bytes that the block takes if the sample has that cost.
func (s *tupleSample) sizeOf(cost int) int {
	return int(int64(cost) * int64(s.tuples()) / int64(8*bitCost*s.stretches*countedInStretch))
}

// take samples a block, and reports whether it has enough tuples that differ.
func (s *tupleSample) take(block []byte, stride int) bool {
	s.block, s.stride = block, stride
	s.stretches = min(max(s.tuples()/4/stretchSize, 4), maxSampled/stretchSize, max(256/stride, 12))
	if s.length() > s.tuples() {
		return false
	}
	s.planes = s.gather(s.planes, 0)

	s.counted = s.counted[:0]
	for first := MaxOrder; first < s.length(); first += stretchSize {
		for i := first; i < first+countedInStretch; i++ {
			if !s.isFill(i) {
				s.counted = append(s.counted, uint16(i))
			}
		}
	}
	return len(s.counted) >= 16
}

// isFill reports whether a gathered tuple repeats those before it, as a fill value does. It will be part of a run,
// which costs next to nothing.
func (s *tupleSample) isFill(i int) bool {
	recent := s.gathered[(i-MaxOrder)*s.stride : (i+1)*s.stride]
	return recent[0] == recent[s.stride] && bytes.Equal(recent[s.stride:], recent[:len(recent)-s.stride])
}

// takeAbove samples the tuples that stand a row before those of the sample.
func (s *tupleSample) takeAbove(row int) { s.above = s.gather(s.above, row) }

// gather returns the planes of the tuples that stand so many before those of the sample.
func (s *tupleSample) gather(planes []sampledPlane, back int) []sampledPlane {
	s.gathered = s.gathered[:0]
	for i := range s.stretches {
		if start := sample.Offset(i, s.stretches, stretchSize, s.tuples()) - back; start >= 0 {
			s.gathered = append(s.gathered, s.block[start*s.stride:][:stretchSize*s.stride]...)
			continue
		}
		for range stretchSize * s.stride {
			s.gathered = append(s.gathered, bias) // Subtracting this changes nothing, as in the first row of a block.
		}
	}
	s.dealt = slices.Grow(s.dealt[:0], len(s.gathered))[:len(s.gathered)]
	split(s.dealt, s.gathered, s.stride)
	planes = slices.Grow(planes[:0], s.stride+1)[:s.stride+1]
	for column := range s.stride {
		copy(planes[column][:], s.dealt[column*s.length():][:s.length()])
	}
	copy(planes[s.stride][:], planes[0][1:])
	return planes
}

// prediction holds the cost of each plane when its numbers are predicted in one way.
type prediction struct {
	field Field // the order and the flag Above
	// A byte costs alone if it is the lowest of its number. Otherwise the cost depends on the side on which the next lower byte
	// stands, but hardly on the bytes below that. Without any prediction, little and big are the costs of both bytes as a Float.
	alone, little, big [maxStride]int
}

// passes returns how often a decoder has to sum.
func (p *prediction) passes() int {
	if p.field.Has(Above) {
		return p.field.Order() + 1
	}
	return p.field.Order()
}

// passCost is added for each pass over a plane, which takes the decoder time. It also outweighs what a sample favours by chance.
func (s *tupleSample) passCost() int { return len(s.counted) * bitCost / 32 }

// isNoise reports whether a plane of that cost is close to 8 bits a byte.
func (s *tupleSample) isNoise(cost int) bool { return 2*cost > 15*bitCost*len(s.counted) }

// measurePairs fills in little and big.
func (s *tupleSample) measurePairs(p *prediction, cost func(low, high int) int) {
	for column := range s.stride {
		p.little[(column+1)%s.stride], p.big[column] = cost(column, column+1), cost(column+1, column)
	}
}

// measurePlain fills in the costs without any prediction.
func (s *tupleSample) measurePlain(p *prediction) {
	for column := range s.stride {
		p.alone[column] = planeCost(&s.planes[column], s.counted)
	}
	s.measurePairs(p, func(low, high int) int {
		if exponent := p.alone[high%s.stride]; s.isNoise(exponent) || exponent >= p.alone[low%s.stride] {
			return impossible
		}
		s.low, s.high = s.planes[low], s.planes[high]
		lowerSigns(s.high[:s.length()], s.low[:s.length()])
		return planeCost(&s.low, s.counted) + planeCost(&s.high, s.counted) + s.passCost()
	})
}

// measure fills in the costs of a prediction.
func (s *tupleSample) measure(p *prediction) {
	passes := p.passes() * s.passCost()
	for column := range s.stride {
		s.predict(p.field, column)
		p.alone[column] = planeCost(&s.low, s.counted) + passes
	}
	s.measurePairs(p, func(low, high int) int {
		// Carries make no order out of noise.
		if alone := p.alone[high%s.stride]; s.isNoise(alone-passes) || s.stride == 1 {
			return alone + 1
		}
		s.predict(p.field, low, high)
		return planeCost(&s.high, s.counted) + passes
	})
}

// predict sets s.low, and with two columns s.high, to what is stored for the numbers that consist of those columns.
func (s *tupleSample) predict(f Field, columns ...int) {
	n := digits{planes: [MaxWidth][]byte{s.low[:s.length()], s.high[:s.length()]}, width: len(columns)}
	var carries [maxSampled]int8
	for i, column := range columns {
		copy(n.planes[i], s.planes[column][:])
		if f.Has(Above) {
			subtractPlane(n.planes[i], s.above[column][:], carries[:])
		}
	}
	for range f.Order() {
		n.subtract(1)
	}
}

// mixedCost returns the cost of the sample with one code for all its planes.
func (s *tupleSample) mixedCost() int {
	column := 0
	for _, i := range s.counted {
		s.low[i] = s.planes[column][i]
		column++
		if column == s.stride {
			column = 0
		}
	}
	return s.stride * planeCost(&s.low, s.counted)
}
