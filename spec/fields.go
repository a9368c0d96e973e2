package spec

import "math"

const (
	kiB = 1 << 10
	miB = 1 << 20
)

// sum adds without wrapping: a total that does not fit stays at the largest value, which no rule allows.
func sum(a, b uint64) uint64 {
	if a > math.MaxUint64-b {
		return math.MaxUint64
	}
	return a + b
}

// fields is the unread rest of a head, column or piece. Its methods take the fields of section 2.
type fields []byte

func (f *fields) bytes(n uint64) []byte {
	require(n <= uint64(len(*f)), "G2", "a field runs past the end of what holds it")
	taken := (*f)[:n:n]
	*f = (*f)[n:]
	return taken
}

func (f *fields) u8() byte { return f.bytes(1)[0] }

// uint takes a little-endian integer of the given number of bytes.
func (f *fields) uint(size uint64) (value uint64) {
	for i, b := range f.bytes(size) {
		value |= uint64(b) << (8 * i)
	}
	return value
}

func (f *fields) varint() (value uint64) {
	for shift := 0; ; shift += 7 {
		b := f.u8()
		require(shift < 63 || b <= 1, "G1", "a varint has more than 64 bits")
		value |= uint64(b&0x7F) << shift
		if b < 0x80 {
			require(b != 0 || shift == 0, "G1", "a varint is not in its shortest form")
			return value
		}
	}
}

// delta takes a difference and returns the value that it leads to.
func (f *fields) delta(previous uint64) uint64 {
	z := f.varint()
	if z%2 == 0 {
		return previous + z/2
	}
	return previous - z/2 - 1
}

func (f *fields) string() string { return string(f.bytes(f.varint())) }

// packedBits takes packed bits from the front of some fields.
type packedBits struct {
	from    *fields
	current byte // the unread bits of the byte taken last
	left    int  // how many they are
}

func (p *packedBits) take(count int) (value int) {
	for i := range count {
		if p.left == 0 {
			p.current, p.left = p.from.u8(), 8
		}
		value |= int(p.current&1) << i
		p.current >>= 1
		p.left--
	}
	return value
}

func (p *packedBits) end() {
	require(p.current == 0, "G3", "packed bits have padding that is not zero")
}
