package build

import (
	"math/bits"
	"slices"

	"github.com/harc-format/harc/spec"
)

// Coder turns bytes into a stream.
type Coder func(data []byte) []byte

// Raw is the Coder of the raw form.
func Raw(data []byte) []byte { return append([]byte{0}, data...) }

// Run is the Coder of the run form. It repeats the first byte.
func Run(data []byte) []byte { return []byte{1, data[0]} }

// Code holds the code length of each symbol, or 0 for none, and how the lengths are stored.
type Code struct {
	Lengths [256]int
	Top, K  int
	Groups  int  // at least this many bytes of groups
	Empty   byte // a group of the first byte that is listed although it has no symbols, as a bit
	Dirty   bool // sets a padding bit
}

// NewCode gives the symbols, in order, the given lengths.
func NewCode(symbols string, lengths ...int) Code {
	c := Code{Top: slices.Max(lengths)}
	for i, length := range lengths {
		c.Lengths[symbols[i]] = length
	}
	return c
}

func (c Code) bytes() []byte {
	var members [32]byte
	var remainders, quotients packedBits
	for symbol, length := range c.Lengths {
		if length == 0 {
			continue
		}
		members[symbol/8] |= 1 << (symbol % 8)
		below := c.Top - max(length, 0) // A negative length stands for a stored length of 0.
		remainders.put(uint64(below), c.K)
		quotients.put(1<<(below>>c.K), below>>c.K+1)
	}
	groups, listed := uint32(c.Empty), []byte{}
	for group, m := range members {
		if m != 0 {
			groups |= 1 << group
		}
		if groups>>group&1 == 1 {
			listed = append(listed, m)
		}
	}
	for i := range quotients.count {
		remainders.put(uint64(quotients.bytes[i/8]>>(i%8)), 1)
	}
	g := max(1, c.Groups, (bits.Len32(groups)+7)/8)
	first := byte(c.Top | c.K<<4 | (g-1)<<6)
	return slices.Concat([]byte{first}, le.AppendUint32(nil, groups)[:g], listed, remainders.padded(c.Dirty))
}

// Stream is a stream in one of the coded forms.
type Stream struct {
	Code  *Code // nil for the English lengths
	Lanes [][]byte
	Base  uint64
	Width int  // at least this
	Dirty bool // sets a padding bit after the lane sizes
}

// NewStream codes data in the given number of lanes. A nil code stands for the English lengths.
func NewStream(data []byte, code *Code, lanes int) Stream {
	var lengths [256]int
	if code != nil {
		lengths = code.Lengths
	} else {
		for symbol, digit := range spec.EnglishLengths {
			lengths[symbol] = slices.Index([]rune("0123456789AB"), digit)
		}
	}
	words := canonical(lengths)
	s := Stream{Code: code, Base: uint64(2 * len(data))}
	for number := range lanes {
		var lane packedBits
		for i := number; i < len(data); i += lanes {
			length := lengths[data[i]]
			lane.put(bits.Reverse64(words[data[i]])>>(64-length), length)
		}
		for i, b := range lane.bytes {
			lane.bytes[i] = bits.Reverse8(b)
		}
		s.Lanes = append(s.Lanes, lane.bytes)
		s.Base = min(s.Base, uint64(len(lane.bytes)))
	}
	return s
}

func canonical(lengths [256]int) (words [256]uint64) {
	var next uint64
	for length := 1; length <= 15; length++ {
		next <<= 1
		for symbol := range lengths {
			if lengths[symbol] == length {
				words[symbol] = next
				next++
			}
		}
	}
	return words
}

// Bytes returns the stream as it is stored.
func (s Stream) Bytes() []byte {
	form, lengths := 9, []byte(nil)
	if s.Code != nil {
		form, lengths = 2, s.Code.bytes()
	}
	for _, lane := range s.Lanes {
		s.Width = max(s.Width, bits.Len64(uint64(len(lane))-s.Base))
	}
	var sizes packedBits
	for _, lane := range s.Lanes {
		sizes.put(uint64(len(lane))-s.Base, s.Width)
	}
	first := byte(form + bits.TrailingZeros(uint(len(s.Lanes))) | s.Width<<4)
	return slices.Concat([]byte{first}, lengths, Varints(s.Base), sizes.padded(s.Dirty), slices.Concat(s.Lanes...))
}

// Coded returns the Coder that uses code, as [NewStream] does, and as many of the lanes as the data allows.
func Coded(code *Code, lanes int) Coder {
	return func(data []byte) []byte {
		return NewStream(data, code, min(lanes, 1<<(bits.Len(uint(len(data)))-1))).Bytes()
	}
}
