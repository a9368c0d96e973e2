package spec

const featureNumbers = 1 << 2

// field is one number of each tuple.
type field struct {
	width, order      int
	big, above, float bool
}

// decodeNumbers follows section 8.3.
func decodeNumbers(f *fields, size int) []byte {
	fieldCount := f.varint()
	require(fieldCount >= 1 && fieldCount <= 64, "N2", "a tuple has no fields or too many")
	var shape []field
	stride, hasRows := 0, false
	for _, b := range f.bytes(fieldCount) {
		n := field{width: int(b&7) + 1, big: bit(b, 3), order: int(b >> 4 & 3), above: bit(b, 6), float: bit(b, 7)}
		require(!n.float || n.width >= 2, "N3", "a float has one byte")
		shape, stride, hasRows = append(shape, n), stride+n.width, hasRows || n.above
	}
	require(size%stride == 0, "N4", "a block of numbers ends inside a tuple")
	count, row := size/stride, uint64(0)
	if hasRows {
		row = f.varint()
		require(row >= 32 && row < uint64(count), "N5", "a row is too short or too long")
	}

	var planes []byte
	for range stride {
		planes, _ = appendBlocks(planes, f, uint64(count), inPlane)
	}
	tuples, first := make([]byte, size), 0
	for _, n := range shape {
		values := make([]uint64, count)
		for i := range values {
			for j := range n.width {
				values[i] |= uint64(planes[(first+j)*count+i]) << n.shift(j)
			}
		}
		n.restore(values, int(row))
		for i, v := range values {
			for j := range n.width {
				tuples[i*stride+first+j] = byte(v >> n.shift(j))
			}
		}
		first += n.width
	}
	return tuples
}

// shift returns the place in the number of the lowest bit of the field's byte j.
func (n field) shift(j int) int {
	if n.big {
		return 8 * (n.width - 1 - j)
	}
	return 8 * j
}

// restore turns what is stored into the numbers. Bits above the width mean nothing, and never affect those below.
func (n field) restore(values []uint64, row int) {
	sumUp := func(distance int) {
		for i := distance; i < len(values); i++ {
			values[i] += values[i-distance] - 0x8080808080808080
		}
	}
	for range n.order {
		sumUp(1)
	}
	if n.above {
		sumUp(row)
	}
	for i := 0; n.float && i < len(values); i++ {
		low := 8*n.width - 9
		sign, exponent, rest := values[i]>>low&1, values[i]>>(low+1)&0xFF, values[i]&(1<<low-1)
		values[i] = (sign<<8|exponent)<<low | rest
	}
}
