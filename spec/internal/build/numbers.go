package build

import (
	"math/big"
	"slices"
)

// FeatureNumbers is the bit in the header that allows blocks of numbers.
const FeatureNumbers = 1 << 2

// HasNumbers is the bit for that in a block's first byte.
const HasNumbers = 1 << 4

// Field describes one number of each tuple.
type Field struct {
	Width, Order      int
	Big, Above, Float bool
}

func (f Field) byte() byte {
	b := byte(f.Width - 1 + f.Order<<4)
	for bit, set := range map[int]bool{3: f.Big, 6: f.Above, 7: f.Float} {
		if set {
			b |= 1 << bit
		}
	}
	return b
}

// Numbers holds the parts of a block of numbers.
type Numbers struct {
	Data   []byte
	Fields []Field
	Row    int
	Planes [][]byte
}

// NewNumbers deals the whole tuples of data out into planes.
func NewNumbers(data []byte, row int, fields ...Field) *Numbers {
	n, stride := &Numbers{Data: data, Fields: fields, Row: row}, 0
	for _, f := range fields {
		stride += f.Width
	}
	for _, f := range fields {
		var values []*big.Int
		for rest := data; len(rest) >= stride; rest = rest[stride:] {
			values = append(values, new(big.Int).SetBytes(f.highestFirst(rest[len(n.Planes):][:f.Width])))
		}
		f.predict(values, row)
		planes := make([][]byte, f.Width)
		for _, v := range values {
			for i, b := range f.highestFirst(v.FillBytes(make([]byte, f.Width))) {
				planes[i] = append(planes[i], b)
			}
		}
		n.Planes = append(n.Planes, planes...)
	}
	return n
}

// highestFirst converts between the field's byte order and big-endian, in either direction.
func (f Field) highestFirst(number []byte) []byte {
	number = slices.Clone(number)
	if !f.Big {
		slices.Reverse(number)
	}
	return number
}

// predict replaces the numbers by what is stored for them.
func (f Field) predict(values []*big.Int, row int) {
	top := 8*f.Width - 1
	for i := 0; f.Float && f.Width > 1 && i < len(values); i++ {
		v, sign := values[i], values[i].Bit(top)
		for bit := top; bit > top-8; bit-- {
			v.SetBit(v, bit, v.Bit(bit-1))
		}
		v.SetBit(v, top-8, sign)
	}
	bias, modulus := new(big.Int).SetBytes(slices.Repeat([]byte{0x80}, f.Width)), new(big.Int).Lsh(big.NewInt(2), uint(top))
	subtract := func(distance int) {
		for i := len(values) - 1; i >= distance; i-- {
			v := values[i]
			v.Mod(v.Add(v.Sub(v, values[i-distance]), bias), modulus)
		}
	}
	if f.Above {
		subtract(row)
	}
	for range f.Order {
		subtract(1)
	}
}

// Block stores each plane as one block without matches.
func (n *Numbers) Block(coder Coder) Block {
	var planes [][]Block
	for _, plane := range n.Planes {
		planes = append(planes, []Block{Plain(plane, coder)})
	}
	return n.BlockOf(planes...)
}

// BlockOf stores the planes as the given blocks.
func (n *Numbers) BlockOf(planes ...[]Block) Block {
	content := Varints(uint64(len(n.Fields)))
	for _, f := range n.Fields {
		content = append(content, f.byte())
	}
	if slices.ContainsFunc(n.Fields, func(f Field) bool { return f.Above }) {
		content = append(content, Varints(uint64(n.Row))...)
	}
	for _, blocks := range planes {
		content = append(content, join(blocks)...)
	}
	return Block{Data: n.Data, Flags: HasNumbers, Content: content}
}
