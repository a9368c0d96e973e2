// Package numbers deals an array of tuples out into planes of bytes and back, as section 8.3 of FORMAT.md describes, and finds
// the shape that suits a block.
//
// All arithmetic is done on the planes, one byte of the numbers after another with a plane of carries between them. So the same few
// kernels serve every width, both byte orders and any number of channels.
package numbers

// Limits of the format.
const (
	MaxFields = 64
	MaxWidth  = 8
	MaxOrder  = 3
	MinRow    = 32
)

// Field says how one number of each tuple is stored. It is the byte that the format has for that.
type Field uint8

// The flags of a Field. Its other bits are the width less 1, and the order.
const (
	BigEndian Field = 1 << 3 // the highest byte comes first
	Above     Field = 1 << 6 // the number in the row above is subtracted
	Float     Field = 1 << 7 // the sign bit moves down, so that an exponent of 8 bits fills the highest byte

	widthMask  = MaxWidth - 1
	orderShift = 4
)

// NewField returns a field without flags.
func NewField(width, order int) Field { return Field(width - 1 | order<<orderShift) }

// Width returns the number of bytes.
func (f Field) Width() int { return int(f&widthMask) + 1 }

// Order returns how many times the number in the previous tuple is subtracted.
func (f Field) Order() int { return int(f>>orderShift) & MaxOrder }

// Has reports whether the field has a flag.
func (f Field) Has(flag Field) bool { return f&flag != 0 }

// Column returns where the byte with the weight 256^digit stands in the field.
func (f Field) Column(digit int) int {
	if f.Has(BigEndian) {
		return f.Width() - 1 - digit
	}
	return digit
}

// Shape says how a block is read as tuples of numbers.
type Shape struct {
	Fields []byte // each a Field
	Row    int    // the number of tuples in a row, if a field has the flag Above
}

// All yields the fields.
func (s Shape) All(yield func(Field) bool) {
	for _, f := range s.Fields {
		if !yield(Field(f)) {
			return
		}
	}
}

// Stride returns the number of bytes in a tuple, which is the number of planes.
func (s Shape) Stride() (stride int) {
	for f := range s.All {
		stride += f.Width()
	}
	return stride
}

// HasRows reports whether any field has the flag Above.
func (s Shape) HasRows() bool { return s.union().Has(Above) }

// HasDifferences reports whether any field has an order or the flag Above.
func (s Shape) HasDifferences() bool { return s.HasRows() || s.union().Order() > 0 }

// union returns the bits that any field has.
func (s Shape) union() (all Field) {
	for f := range s.All {
		all |= f
	}
	return all
}

// Split fills planes from as many bytes of whole tuples.
func (s Shape) Split(planes, tuples []byte) {
	stride := s.Stride()
	count := len(tuples) / stride
	split(planes, tuples, stride)
	for f := range s.All {
		n := f.digitsIn(planes, count)
		if f.Has(Float) {
			lowerSigns(n.planes[n.width-1], n.planes[n.width-2])
		}
		if f.Has(Above) {
			n.subtract(s.Row)
		}
		for range f.Order() {
			n.subtract(1)
		}
		planes = planes[f.Width()*count:]
	}
}

// Join undoes Split. It overwrites planes.
func (s Shape) Join(tuples, planes []byte) {
	stride := s.Stride()
	count, rest := len(tuples)/stride, planes
	for f := range s.All {
		n := f.digitsIn(rest, count)
		for range f.Order() {
			n.sum(1)
		}
		if f.Has(Above) {
			n.sum(s.Row)
		}
		if f.Has(Float) {
			raiseSigns(n.planes[n.width-1], n.planes[n.width-2])
		}
		rest = rest[f.Width()*count:]
	}
	join(tuples, planes, stride)
}

// digitsIn returns the field's planes, which have count bytes each and start planes.
func (f Field) digitsIn(planes []byte, count int) digits {
	n := digits{width: f.Width()}
	for digit := range n.width {
		n.planes[digit] = planes[f.Column(digit)*count:][:count]
	}
	return n
}
